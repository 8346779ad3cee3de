/* What the simulator tells a test, as JSON. Times are CLOCK_MONOTONIC milliseconds. */
#pragma once

#include "sim/plant.h"

json_t *report_addresses(const struct sim_plant *plant);
json_t *report_state(const struct sim_drive *drive);
json_t *report_wire(const struct sim_drive *drive);
json_t *report_gaps(const struct gaps *gaps);

/* null for 0, which stands for "never". */
json_t *report_time(int64_t time_us);
