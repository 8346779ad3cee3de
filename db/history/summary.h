/* Exact minimum, maximum and sum of the counts in fixed intervals of UTC, at three resolutions. */
#pragma once

#include "columns.h"
#include "db/history/tally.h"
#include "row.h"

enum {
    LEVEL_COUNT = 3
};

/* A row of `summaries` holds the intervals of one span. */
extern const struct level {
    int64_t interval_ms;
    int64_t span_ms;
} levels[LEVEL_COUNT];

/* Nothing but 64-bit cells, in their stored order. */
struct summary {
    int64_t start_ms;
    struct activity activity;

    struct counts {
        int64_t count;
        int64_t min;
        int64_t max;
        int64_t sum;
        double scale;
    } values[QUANTITY_COUNT];
};

/* In order of time. An interval has more than one summary if a scale changed within it. */
struct summaries {
    struct summary *items;
    size_t count;
    size_t capacity;
};

void activity_add_record(struct activity *activity, const struct record *record);
void activity_add(struct activity *activity, const struct activity *more);

void summaries_add_record(struct summaries *list, int64_t interval_ms, const struct record *record);
void summaries_add(struct summaries *list, int64_t interval_ms, const struct summary *summary);

void summaries_encode(const struct summaries *list, struct codec *codec, struct bytes *out);

/* The next summary of an opened blob. False after the last. */
bool summary_next(struct column_reader *reader, struct summary *summary);
