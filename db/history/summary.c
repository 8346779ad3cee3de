#include <math.h>

#include "summary.h"

enum {
    SUMMARY_CELLS = sizeof(struct summary) / sizeof(uint64_t)
};

_Static_assert((int)SUMMARY_CELLS <= (int)COLUMNS_MAX, "a summary must fit the codec");

/* Every time zone's midnight falls on a quarter of an hour. */
const struct level levels[LEVEL_COUNT] = {
    {MINUTE_MS, 2 * HOUR_MS}, {15 * MINUTE_MS, DAY_MS}, {3 * HOUR_MS, 8 * DAY_MS}};

/* Wraps, so that no stored number can make the arithmetic undefined. */
static void add(int64_t *sum, int64_t more)
{
    *sum = (int64_t)((uint64_t)*sum + (uint64_t)more);
}

void activity_add_record(struct activity *activity, const struct record *record)
{
    const struct reading *reading = &record->reading;
    if (reading->flags & READING_GAP) {
        add(&activity->gaps, 1);
        return;
    }
    double energy_j = reading_has(reading, QUANTITY_POWER)
                          ? reading->raw[QUANTITY_POWER] * reading->scale[QUANTITY_POWER] *
                                (double)record->observed_ms
                          : 0;
    activity_add(activity,
                 &(struct activity){
                     .readings = 1,
                     .states = 1 << reading->state,
                     .fault_code = reading->fault_code,
                     .unconfirmed = reading->unconfirmed & reading->known,
                     .observed_ms = record->observed_ms,
                     .running_ms = reading->state == STATE_RUNNING ? record->observed_ms : 0,
                     .starts = record->started,
                     .trips = record->tripped,
                     .energy_j = energy_j != 0 && fabs(energy_j) < 1e15 ? llround(energy_j) : 0});
}

void activity_add(struct activity *activity, const struct activity *more)
{
    add(&activity->readings, more->readings);
    add(&activity->gaps, more->gaps);
    activity->states |= more->states;
    activity->fault_code = activity->fault_code ? activity->fault_code : more->fault_code;
    activity->unconfirmed |= more->unconfirmed;
    add(&activity->observed_ms, more->observed_ms);
    add(&activity->running_ms, more->running_ms);
    add(&activity->starts, more->starts);
    add(&activity->trips, more->trips);
    add(&activity->energy_j, more->energy_j);
}

static void add_counts(struct counts *counts, struct counts more)
{
    if (!counts->count) {
        *counts = more;
        return;
    }
    add(&counts->count, more.count);
    add(&counts->sum, more.sum);
    counts->min = MIN(counts->min, more.min);
    counts->max = MAX(counts->max, more.max);
}

static bool scales_agree(const struct summary *summary, unsigned known,
                         const double scales[QUANTITY_COUNT])
{
    for (; known; known &= known - 1) {
        int quantity = __builtin_ctz(known);
        if (summary->values[quantity].count &&
            summary->values[quantity].scale != scales[quantity]) {
            return false;
        }
    }
    return true;
}

static struct summary *summary_for(struct summaries *list, int64_t start_ms, unsigned known,
                                   const double scales[QUANTITY_COUNT])
{
    size_t place = list->count;
    while (place > 0 && list->items[place - 1].start_ms > start_ms) {
        place--;
    }
    for (size_t i = place; i > 0 && list->items[i - 1].start_ms == start_ms; i--) {
        if (scales_agree(&list->items[i - 1], known, scales)) {
            return &list->items[i - 1];
        }
    }
    list->items = must_grow(list->items, &list->capacity, list->count + 1, sizeof *list->items);
    memmove(list->items + place + 1, list->items + place,
            (list->count++ - place) * sizeof *list->items);
    list->items[place] = (struct summary){.start_ms = start_ms};
    return &list->items[place];
}

void summaries_add_record(struct summaries *list, int64_t interval_ms, const struct record *record)
{
    const struct reading *reading = &record->reading;
    struct summary *summary = summary_for(list, round_down(reading->time_ms, interval_ms),
                                          reading->known, reading->scale);
    activity_add_record(&summary->activity, record);
    for (unsigned known = reading->known; known; known &= known - 1) {
        int quantity = __builtin_ctz(known);
        int64_t raw = reading->raw[quantity];
        add_counts(&summary->values[quantity],
                   (struct counts){1, raw, raw, raw, reading->scale[quantity]});
    }
}

void summaries_add(struct summaries *list, int64_t interval_ms, const struct summary *summary)
{
    unsigned known = 0;
    double scales[QUANTITY_COUNT];
    for (int quantity = 0; quantity < QUANTITY_COUNT; quantity++) {
        known |= summary->values[quantity].count ? 1U << quantity : 0;
        scales[quantity] = summary->values[quantity].scale;
    }
    struct summary *into =
        summary_for(list, round_down(summary->start_ms, interval_ms), known, scales);
    activity_add(&into->activity, &summary->activity);
    for (; known; known &= known - 1) {
        add_counts(&into->values[__builtin_ctz(known)], summary->values[__builtin_ctz(known)]);
    }
}

/* The maximum and the sum are stored as their excess over the minimum, which is a small number. */
static void rebase(struct summary *summary, int sign)
{
    for (int quantity = 0; quantity < QUANTITY_COUNT; quantity++) {
        struct counts *counts = &summary->values[quantity];
        uint64_t base = (uint64_t)counts->min * (uint64_t)sign;
        add(&counts->max, (int64_t)base);
        add(&counts->sum, (int64_t)(base * (uint64_t)counts->count));
    }
}

void summaries_encode(const struct summaries *list, struct codec *codec, struct bytes *out)
{
    size_t count = MIN(list->count, (size_t)COLUMNS_MAX_ROWS);
    uint64_t *cells = must_calloc(count, sizeof(struct summary));
    for (size_t i = 0; i < count; i++) {
        struct summary summary = list->items[i];
        rebase(&summary, -1);
        memcpy(cells + i * SUMMARY_CELLS, &summary, sizeof summary);
    }
    columns_encode(codec, cells, count, SUMMARY_CELLS, out);
    free(cells);
}

bool summary_next(struct column_reader *reader, struct summary *summary)
{
    if (!columns_next(reader)) {
        return false;
    }
    memcpy(summary, reader->row, sizeof *summary);
    summary->start_ms = limit_time_ms(summary->start_ms);
    rebase(summary, 1);
    return true;
}
