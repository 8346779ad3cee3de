/* What a stretch of one drive's history adds up to. */
#pragma once

#include "core/reading.h"

struct activity {
    int64_t readings; /* good ones */
    int64_t gaps;
    int64_t states;      /* a bit per enum drive_state seen */
    int64_t fault_code;  /* the first seen */
    int64_t unconfirmed; /* a bit per quantity */
    int64_t observed_ms; /* the time since the reading before counts towards each reading */
    int64_t running_ms;
    int64_t starts;
    int64_t trips;
    int64_t energy_j;
};

/* Zeroed, it is empty. */
struct tally {
    struct activity activity;
    int64_t observed_from_ms; /* where the observed time begins, which may be before the stretch */
    int64_t last_ms;          /* of the latest reading, or the end of its summary */

    struct spread {
        int64_t count;
        double min;
        double max;
        double sum;
        double scale; /* the finest */
    } values[QUANTITY_COUNT];
};

/* In the quantity's unit, rounded as a reading is; the mean has one more decimal. NaN if empty. */
double spread_min(const struct spread *spread);
double spread_mean(const struct spread *spread);
double spread_max(const struct spread *spread);

/* The state that matters most: fault, then running, then stopped. NULL if nothing was recorded,
 * and "offline" if there were only gaps. */
const char *activity_state_name(const struct activity *activity);
