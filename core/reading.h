/* What one poll of one drive found, in terms that are the same for every make and bus. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The history stores these numbers: add at the end, never reorder. */
enum quantity {
    QUANTITY_FREQUENCY, /* a magnitude; the direction is separate */
    QUANTITY_CURRENT,
    QUANTITY_BUS_VOLTAGE,
    QUANTITY_SETPOINT, /* a magnitude */
    QUANTITY_TORQUE,
    QUANTITY_OUTPUT_VOLTAGE,
    QUANTITY_POWER,
    QUANTITY_MOTOR_POWER,
    QUANTITY_SPEED,
    QUANTITY_MAINS_VOLTAGE,
    QUANTITY_TEMPERATURE,
    QUANTITY_DIGITAL_INPUTS,
    QUANTITY_DIGITAL_INPUTS_2,
    QUANTITY_DIGITAL_OUTPUTS,
    QUANTITY_COUNT,
};

enum quality {
    QUALITY_OFFLINE,
    QUALITY_STALE,
    QUALITY_GOOD
};
enum drive_state {
    STATE_UNKNOWN,
    STATE_STOPPED,
    STATE_RUNNING,
    STATE_FAULT
};
enum direction {
    DIRECTION_UNKNOWN,
    DIRECTION_FORWARD,
    DIRECTION_REVERSE
};

/* The names used in the API, in exports and in profiles. An unknown direction's is NULL. */
extern const char *const quantity_names[QUANTITY_COUNT];
extern const char *const quality_names[QUALITY_GOOD + 1];
extern const char *const drive_state_names[STATE_FAULT + 1];
extern const char *const direction_names[DIRECTION_REVERSE + 1];

enum reading_flag {
    READING_GAP = 1 << 0,               /* the poll failed: only the drive and time are set */
    READING_WARNING = 1 << 1,           /* the drive warns; `warning_code` may say of what */
    READING_STOPPING = 1 << 2,          /* still turning, but it has taken a stop */
    READING_LOCAL = 1 << 3,             /* it says that it takes no commands from the bus */
    READING_STATE_UNCONFIRMED = 1 << 4, /* `state` rests on an unconfirmed fact */
    READING_FAULT_UNCONFIRMED = 1 << 5, /* so do the fault and warning codes */
};

struct reading {
    int64_t time_ms; /* UTC */
    uint32_t drive_id;
    uint8_t state;     /* enum drive_state */
    uint8_t direction; /* enum direction */
    uint16_t flags;    /* enum reading_flag */
    uint32_t status_word;
    uint32_t fault_code; /* 0 unless tripped, and 0 if the drive does not say why */
    uint32_t warning_code;
    uint16_t known;       /* a bit per quantity that was read */
    uint16_t unconfirmed; /* a bit per quantity that is only a lead: it raises no alarm */
    int32_t raw[QUANTITY_COUNT];
    double scale[QUANTITY_COUNT]; /* units per count, as applied to this reading */
};

static inline bool reading_has(const struct reading *reading, enum quantity quantity)
{
    return (reading->known >> quantity) & 1U;
}

/* `counts` in units, rounded to the decimals that the scale can resolve, so that 82 counts of 0.1
 * are 8.2 and not 8.200000000000001. */
double scaled_value(double counts, double scale);

/* Decimals worth printing for values of this scale: 0 to 6. */
int scale_decimals(double scale);

/* In the quantity's unit. NaN if it was not read. */
double reading_value(const struct reading *reading, enum quantity quantity);

void reading_set(struct reading *reading, enum quantity quantity, int32_t raw, double scale);
