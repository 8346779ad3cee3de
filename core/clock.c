#include "core/clock.h"

#include <ctype.h>
#include <string.h>
#include <time.h>

#include "core/text.h"

static int64_t read_us(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int64_t clock_monotonic_us(void)
{
    return read_us(CLOCK_MONOTONIC);
}

int64_t clock_monotonic_ms(void)
{
    return clock_monotonic_us() / 1000;
}

int64_t clock_utc_ms(void)
{
    return read_us(CLOCK_REALTIME) / 1000;
}

const char *time_to_text(int64_t utc_ms, char out[TIME_TEXT_SIZE])
{
    int milliseconds = (int)((utc_ms % 1000 + 1000) % 1000);
    time_t seconds = (utc_ms - milliseconds) / 1000;
    struct tm day = {0};
    gmtime_r(&seconds, &day);
    text_format(out, TIME_TEXT_SIZE, "%04d-%02d-%02dT%02d:%02d:%02d.%03dZ", day.tm_year + 1900,
                day.tm_mon + 1, day.tm_mday, day.tm_hour, day.tm_min, day.tm_sec, milliseconds);
    return out;
}

/* Takes exactly `count` digits, no greater than `max`, then one of `separators` if there are any.
 */
static bool take_field(const char **text, int count, int max, const char *separators, int *out)
{
    *out = 0;
    for (int i = 0; i < count; i++, (*text)++) {
        if (!isdigit((unsigned char)**text)) {
            return false;
        }
        *out = *out * 10 + (**text - '0');
    }
    if (*separators && (**text == '\0' || !strchr(separators, *(*text)++))) {
        return false;
    }
    return *out <= max;
}

static int take_fraction_ms(const char **text)
{
    int milliseconds = 0;
    if ((*text)[0] == '.' && isdigit((unsigned char)(*text)[1])) {
        (*text)++;
        for (int weight = 100; isdigit((unsigned char)**text); weight /= 10, (*text)++) {
            milliseconds += weight * (**text - '0');
        }
    }
    return milliseconds;
}

static bool read_offset_s(const char *text, int *offset_s)
{
    if (*text == 'Z' || *text == 'z') {
        *offset_s = 0;
        return text[1] == '\0';
    }
    if (*text != '+' && *text != '-' && *text != ' ') {
        return false;
    }
    int sign = *text++ == '-' ? -1 : 1;
    int hours = 0;
    int minutes = 0;
    if (!take_field(&text, 2, 23, ":", &hours) || !take_field(&text, 2, 59, "", &minutes)) {
        return false;
    }
    *offset_s = sign * (hours * 3600 + minutes * 60);
    return *text == '\0';
}

bool time_from_text(const char *text, int64_t *utc_ms)
{
    struct tm day = {0};
    int second = 0;
    if (!text || !take_field(&text, 4, 9999, "-", &day.tm_year) ||
        !take_field(&text, 2, 12, "-", &day.tm_mon) ||
        !take_field(&text, 2, 31, "Tt ", &day.tm_mday) ||
        !take_field(&text, 2, 23, ":", &day.tm_hour) ||
        !take_field(&text, 2, 59, ":", &day.tm_min) || !take_field(&text, 2, 60, "", &second)) {
        return false;
    }
    int milliseconds = take_fraction_ms(&text);
    int offset_s = 0;
    if (!read_offset_s(text, &offset_s)) {
        return false;
    }
    day.tm_year -= 1900;
    int month = --day.tm_mon;
    int64_t minute_s = timegm(&day);
    if (day.tm_mon != month) { /* timegm() rolled a date such as 30 February over */
        return false;
    }
    *utc_ms = (minute_s + second - offset_s) * 1000 + milliseconds;
    return true;
}
