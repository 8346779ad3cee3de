/* The signal that the history's size and speed are stated for. Six values a reading, with times
 * that jitter by a millisecond: status and fault are constant; the setpoint jumps to 20-50 Hz about
 * every ten minutes and the frequency follows at 5 Hz/s; current and torque follow the frequency
 * plus noise x = 0.8x + N(0,1) counts (three times that for torque); the bus is 540 V plus x = 0.9x
 * + N(0,2) counts. The setpoint is stored too, but is not counted as a value. */
#pragma once

#include <math.h>
#include <stdlib.h>

#include "core/memory.h"
#include "core/reading.h"

enum {
    SIGNAL_VALUES = 6
};

struct signal {
    uint32_t drive_id;
    int64_t next_ms;
    int64_t period_ms;
    unsigned short seed[3];
    int32_t setpoint;
    int32_t frequency;
    double noise[3];
};

static inline struct signal signal_start(uint32_t drive_id, int64_t from_ms, int64_t period_ms)
{
    return (struct signal){drive_id, from_ms, period_ms, {drive_id, 0x5EED, drive_id * 7},
                           3500,     3500,    {0}};
}

static inline int32_t signal_noise(struct signal *signal, int which, double memory,
                                   double deviation)
{
    double normal =
        sqrt(-2 * log(1 - erand48(signal->seed))) * cos(2 * M_PI * erand48(signal->seed));
    signal->noise[which] = memory * signal->noise[which] + deviation * normal;
    return (int32_t)lround(signal->noise[which]);
}

static inline struct reading signal_next(struct signal *signal)
{
    if (erand48(signal->seed) < (double)signal->period_ms / 600000) {
        signal->setpoint = 2000 + (int32_t)(nrand48(signal->seed) % 3001);
    }
    int32_t step = (int32_t)(signal->period_ms / 2);
    signal->frequency += MAX(-step, MIN(step, signal->setpoint - signal->frequency));
    struct reading reading = {.time_ms = signal->next_ms + nrand48(signal->seed) % 3,
                              .drive_id = signal->drive_id,
                              .state = STATE_RUNNING,
                              .direction = DIRECTION_FORWARD,
                              .status_word = 0x0503};
    reading_set(&reading, QUANTITY_FREQUENCY, signal->frequency, 0.01);
    reading_set(&reading, QUANTITY_SETPOINT, signal->setpoint, 0.01);
    reading_set(&reading, QUANTITY_CURRENT,
                signal->frequency / 40 + signal_noise(signal, 0, 0.8, 1), 0.1);
    reading_set(&reading, QUANTITY_TORQUE, signal->frequency / 6 + signal_noise(signal, 1, 0.8, 3),
                0.1);
    reading_set(&reading, QUANTITY_BUS_VOLTAGE, 5400 + signal_noise(signal, 2, 0.9, 2), 0.1);
    signal->next_ms += signal->period_ms;
    return reading;
}
