#include "core/reading.h"

#include <math.h>
#include <stddef.h>

const char *const quantity_names[QUANTITY_COUNT] = {
    [QUANTITY_FREQUENCY] = "frequency_hz",
    [QUANTITY_CURRENT] = "current_a",
    [QUANTITY_BUS_VOLTAGE] = "bus_voltage_v",
    [QUANTITY_SETPOINT] = "setpoint_hz",
    [QUANTITY_TORQUE] = "torque_pct",
    [QUANTITY_OUTPUT_VOLTAGE] = "output_voltage_v",
    [QUANTITY_POWER] = "power_kw",
    [QUANTITY_MOTOR_POWER] = "motor_power_pct",
    [QUANTITY_SPEED] = "speed_rpm",
    [QUANTITY_MAINS_VOLTAGE] = "mains_voltage_v",
    [QUANTITY_TEMPERATURE] = "temperature_c",
    [QUANTITY_DIGITAL_INPUTS] = "digital_inputs",
    [QUANTITY_DIGITAL_INPUTS_2] = "digital_inputs_2",
    [QUANTITY_DIGITAL_OUTPUTS] = "digital_outputs",
};

const char *const quality_names[] = {"offline", "stale", "good"};
const char *const drive_state_names[] = {"unknown", "stopped", "running", "fault"};
const char *const direction_names[] = {NULL, "forward", "reverse"};

static const double powers_of_ten[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6};

int scale_decimals(double scale)
{
    for (int decimals = 0; decimals < 6; decimals++) {
        double step = fabs(scale) * powers_of_ten[decimals];
        bool exact = step > 0.5 && fabs(step - round(step)) < 1e-9;
        /* A scale such as 1/30 is never exact; two digits of it tell all counts apart. */
        if (exact || step >= 10) {
            return decimals;
        }
    }
    return 6;
}

double scaled_value(double counts, double scale)
{
    double power = powers_of_ten[scale_decimals(scale)];
    return round(counts * scale * power) / power;
}

double reading_value(const struct reading *reading, enum quantity quantity)
{
    if (!reading_has(reading, quantity)) {
        return NAN;
    }
    return scaled_value(reading->raw[quantity], reading->scale[quantity]);
}

void reading_set(struct reading *reading, enum quantity quantity, int32_t raw, double scale)
{
    reading->raw[quantity] = raw;
    reading->scale[quantity] = scale;
    reading->known |= 1U << quantity;
}
