#include <math.h>

#include "core/alarm_limit.h"

/* 82 counts of 0.1 are not above 8.2, although their product is. */
static const double rounding = 1e-9;

size_t limits_add_default(struct limit limits[LIMITS_PER_DRIVE], size_t count,
                          const struct drive_config *drive)
{
    bool wanted = drive->rated_a > 0;
    for (size_t i = 0; i < count; i++) {
        wanted =
            wanted && !(limits[i].quantity == QUANTITY_CURRENT && limits[i].side == ALARM_HIGH);
    }
    if (wanted) {
        limits[count++] = (struct limit){
            .drive_id = drive->id,
            .quantity = QUANTITY_CURRENT,
            .side = ALARM_HIGH,
            .threshold = round(drive->rated_a * 1100) / 1000,
            .deadband = round(drive->rated_a * 50) / 1000,
            .on_delay_ms = 5000,
            .off_delay_ms = 2000,
            .priority = PRIORITY_MEDIUM,
            .enabled = true,
            .is_default = true,
        };
    }
    return count;
}

static bool condition_holds(const struct limit *limit, bool active, const struct reading *reading)
{
    if (reading->flags & READING_GAP) {
        return active;
    }
    if (limit->only_running) {
        if (reading->state == STATE_UNKNOWN || (reading->flags & READING_STATE_UNCONFIRMED)) {
            return active;
        }
        if (reading->state != STATE_RUNNING || (reading->flags & READING_STOPPING)) {
            return false;
        }
    }
    if (!reading_has(reading, limit->quantity) ||
        ((reading->unconfirmed >> limit->quantity) & 1U)) {
        return active;
    }
    double value = reading->raw[limit->quantity] * reading->scale[limit->quantity];
    double excess = limit->side == ALARM_HIGH ? value - limit->threshold : limit->threshold - value;
    return excess + (active ? limit->deadband : 0) > rounding;
}

bool limit_disagrees(const struct limit *limit, struct limit_state *state,
                     const struct reading *reading)
{
    bool disagrees = condition_holds(limit, state->active, reading) != state->active;
    state->timing = state->timing && disagrees;
    return disagrees;
}

bool limit_turns(const struct limit *limit, struct limit_state *state, int64_t now_ms)
{
    if (!state->timing) {
        state->timing = true;
        state->since_ms = now_ms;
    }
    if (now_ms - state->since_ms < (state->active ? limit->off_delay_ms : limit->on_delay_ms)) {
        return false;
    }
    *state = (struct limit_state){.active = !state->active};
    return true;
}
