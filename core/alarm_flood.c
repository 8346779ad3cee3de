#include <string.h>

#include "core/alarm_flood.h"
#include "core/clock.h"

void flood_note(struct flood *flood, int64_t time_ms)
{
    flood_expire(flood, time_ms);
    memmove(flood->times_ms + 1, flood->times_ms, FLOOD_STARTS_ABOVE * sizeof *flood->times_ms);
    flood->times_ms[0] = time_ms;
    if (flood->count < FLOOD_STARTS_ABOVE) {
        flood->count++;
    } else if (time_ms - flood->times_ms[FLOOD_STARTS_ABOVE] < FLOOD_WINDOW_MS) {
        flood->active = true;
    }
}

int64_t flood_end_ms(const struct flood *flood)
{
    return flood->active ? flood->times_ms[FLOOD_ENDS_BELOW - 1] + FLOOD_WINDOW_MS : NEVER_MS;
}

bool flood_expire(struct flood *flood, int64_t now_ms)
{
    bool ends = now_ms >= flood_end_ms(flood);
    flood->active = flood->active && !ends;
    return ends;
}
