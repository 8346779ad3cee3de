/* Deadlines use the monotonic clock; records use UTC, which can step. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define NEVER_MS INT64_MAX

enum {
    TIME_TEXT_SIZE = 32
};

int64_t clock_monotonic_us(void);
int64_t clock_monotonic_ms(void);
int64_t clock_utc_ms(void);

/* RFC 3339 in UTC with milliseconds. Returns `out`. */
const char *time_to_text(int64_t utc_ms, char out[TIME_TEXT_SIZE]);

/* Reads RFC 3339. The offset is required; a space may stand for its '+', as it does once an
 * unescaped query string has been decoded. */
bool time_from_text(const char *text, int64_t *utc_ms);

static inline int64_t earlier_ms(int64_t a_ms, int64_t b_ms)
{
    return a_ms < b_ms ? a_ms : b_ms;
}

static inline int64_t later_ms(int64_t a_ms, int64_t b_ms)
{
    return a_ms > b_ms ? a_ms : b_ms;
}
