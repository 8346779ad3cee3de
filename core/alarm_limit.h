/* A limit on one of a drive's values, with deadband and delays. */
#pragma once

#include <stddef.h>

#include "core/alarm.h"
#include "core/reading.h"

enum {
    LIMIT_QUANTITY_COUNT = QUANTITY_DIGITAL_INPUTS, /* those before it are measurements */
    LIMITS_PER_DRIVE = 2 * LIMIT_QUANTITY_COUNT,
    LIMIT_DELAY_MAX_MS = 3600 * 1000,
};

struct limit {
    uint32_t drive_id;
    enum quantity quantity;
    enum alarm_kind side; /* ALARM_HIGH or ALARM_LOW */
    double threshold;
    double deadband; /* how far back the value must come */
    int64_t on_delay_ms;
    int64_t off_delay_ms;
    enum alarm_priority priority;
    bool only_running;
    bool enabled;
    bool is_default; /* derived from the rated current */
};

struct limit_state {
    bool active;
    bool timing; /* the readings have disagreed with `active` since `since_ms` */
    int64_t since_ms;
};

/* Adds the default limit to a drive's `count` stored ones, unless one of them replaces it. Returns
 * the new count. */
size_t limits_add_default(struct limit limits[LIMITS_PER_DRIVE], size_t count,
                          const struct drive_config *drive);

/* Whether the reading speaks for leaving the present state. One that lacks the value never does,
 * and restarts the delay like one that agrees. */
bool limit_disagrees(const struct limit *limit, struct limit_state *state,
                     const struct reading *reading);

/* After a reading that disagrees: true, with `active` turned over, once the delay has passed. */
bool limit_turns(const struct limit *limit, struct limit_state *state, int64_t now_ms);
