/* A flood starts above 10 new alarms in 10 minutes, and ends below 5. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    FLOOD_WINDOW_MS = 10 * 60 * 1000,
    FLOOD_STARTS_ABOVE = 10,
    FLOOD_ENDS_BELOW = 5
};

/* Zeroed, it has seen no alarm. */
struct flood {
    bool active;
    int count;
    int64_t times_ms[FLOOD_STARTS_ABOVE + 1]; /* of the latest alarms, newest first */
};

/* Times must not decrease. */
void flood_note(struct flood *flood, int64_t time_ms);

/* When it ends if no more alarms come; NEVER_MS unless it is active. */
int64_t flood_end_ms(const struct flood *flood);

/* True if this ended it. */
bool flood_expire(struct flood *flood, int64_t now_ms);
