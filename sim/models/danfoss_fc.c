/* Danfoss VLT FC on Modbus with the FC profile. The start bit is a level, so a reset while it is
 * set restarts the motor. A parameter's key is its number, 303 for 3-03. */
#include "core/memory.h"
#include "sim/modbus/slave.h"
#include "sim/models/models.h"

/* Register numbers, which are one more than addresses. */
enum {
    CONTROL = 50000,
    REFERENCE = 50010,
    STATUS = 50200,
    ACTUAL = 50210
};

enum {
    SPEED_UNIT = 2,
    REFERENCE_MIN = 302,
    REFERENCE_MAX = 303,
    RAMP_UP = 341,
    LOSS_TIME = 803,
    LOSS_ACTION = 804,
    FREQUENCY = 1613,
    CURRENT = 1614,
    DC_LINK = 1630,
    ALARM_WORD = 1690
};

enum {
    NO_BRAKE_BIT = 1 << 2,
    NO_COAST_BIT = 1 << 3,
    NO_QUICK_STOP_BIT = 1 << 4,
    START_BIT = 1 << 6,
    RESET_BIT = 1 << 7,
    VALID_BIT = 1 << 10,
    REVERSE_BIT = 1 << 15
};

enum {
    LOSS_STOP = 2,
    ALARM_LINK = 17
};

static const struct store_row parameters[] = {
    {"0-02", SPEED_UNIT, 1, 1, 0, 1, STORE_WHEN_STOPPED},
    {"3-02", REFERENCE_MIN, 1, 0, 0, 9999999, 0},
    {"3-03", REFERENCE_MAX, 1, 50000, 0, 9999999, 0},
    {"3-41", RAMP_UP, 1, 300, 1, 360000, 0},
    {"8-03", LOSS_TIME, 1, 600, 1, 180000, 0},
    {"8-04", LOSS_ACTION, 1, 0, 0, 5, 0},
    {"8-10", 810, 1, 0, 0, 7, 0},
    {0},
};

static bool is_wide(uint32_t number)
{
    return number == REFERENCE_MIN || number == REFERENCE_MAX || number == RAMP_UP ||
           number == LOSS_TIME || number == CURRENT || number == ALARM_WORD;
}

static double hz_per_count(const struct sim_drive *drive)
{
    double full_scale = store_get(&drive->store, REFERENCE_MAX) * 0.001;
    return full_scale / (store_get(&drive->store, SPEED_UNIT) ? 1 : MOTOR_RPM_PER_HZ) / 16384;
}

static uint32_t alarm_word(uint32_t alarm)
{
    static const uint8_t alarms[] = {[2] = 14, [4] = 17, [5] = 13,  [7] = 11, [8] = 10, [9] = 9,
                                     [10] = 8, [11] = 7, [12] = 16, [14] = 4, [30] = 68};
    for (size_t bit = 0; alarm && bit < COUNT_OF(alarms); bit++) {
        if (alarms[bit] == alarm) {
            return 1U << bit;
        }
    }
    return 0;
}

static uint16_t status_word(struct sim_drive *drive)
{
    drive->status_read = true;
    return bit_if(!drive->live.fault, 0) | bit_if(true, 1) |
           bit_if(drive->live.control & NO_COAST_BIT, 2) | bit_if(drive->live.fault, 3) |
           bit_if(drive->live.warning, 7) | bit_if(sim_drive_at_speed(drive), 8) |
           bit_if(!drive->local, 9) | bit_if(sim_drive_running(drive), 11);
}

static enum refusal read_number(struct sim_drive *drive, uint32_t number, uint32_t *value)
{
    switch (number) {
    case CONTROL / 10:
        *value = drive->live.control;
        break;
    case REFERENCE / 10:
        *value = (uint16_t)drive->live.reference;
        break;
    case STATUS / 10:
        *value = status_word(drive);
        break;
    case ACTUAL / 10:
        *value = sim_counts(drive->motor.frequency_hz, hz_per_count(drive));
        break;
    case FREQUENCY:
        *value = sim_counts(drive->values.frequency_hz, 0.1);
        break;
    case CURRENT:
        *value = (uint32_t)(drive->values.current_a * 100 + 0.5);
        break;
    case DC_LINK:
        *value = sim_counts(drive->values.bus_v, 1);
        break;
    case ALARM_WORD:
        *value = alarm_word(drive->live.fault);
        break;
    default:
        return store_read(&drive->store, number, value);
    }
    return ACCEPTED;
}

static enum refusal read_register(struct sim_drive *drive, uint16_t address, uint32_t *value)
{
    uint32_t number = (address + 1U) / 10, word = (address + 1U) % 10;
    enum refusal refusal =
        word > is_wide(number) ? REFUSED_NO_OBJECT : read_number(drive, number, value);
    *value = is_wide(number) && word == 0 ? *value >> 16 : *value & 0xFFFF;
    return refusal;
}

static void take_control(struct sim_drive *drive, uint16_t word)
{
    drive->pending.kind = "control";
    if (!(word & VALID_BIT)) {
        return;
    }
    sim_drive_feed(drive);
    if (sim_drive_take_control(drive, word) & RESET_BIT) {
        sim_drive_bus_reset(drive);
    }
    if (!(word & NO_COAST_BIT)) {
        sim_drive_bus_stop(drive, STOP_COAST);
    } else if (!(word & NO_QUICK_STOP_BIT) || !(word & NO_BRAKE_BIT)) {
        sim_drive_bus_stop(drive, STOP_QUICK);
    } else if (word & START_BIT) {
        sim_drive_bus_run(drive, word & REVERSE_BIT);
    } else {
        sim_drive_bus_stop(drive, STOP_RAMP);
    }
}

static enum refusal write_register(struct sim_drive *drive, uint16_t address, uint16_t value)
{
    uint32_t number = (address + 1U) / 10, word = (address + 1U) % 10;
    uint16_t *high_word = &drive->live.words[0];
    if (word > is_wide(number)) {
        return REFUSED_NO_OBJECT;
    }
    if (number == CONTROL / 10) {
        take_control(drive, value);
    } else if (number == REFERENCE / 10) {
        sim_drive_bus_setpoint(drive, (int16_t)value);
    } else if (is_wide(number) && word == 0) {
        *high_word = value;
    } else {
        return sim_drive_bus_parameter(drive, number,
                                       (word ? (uint32_t)*high_word << 16 : 0) | value, false);
    }
    return ACCEPTED;
}

static double watchdog_s(const struct sim_drive *drive)
{
    return store_get(&drive->store, LOSS_ACTION) ? store_get(&drive->store, LOSS_TIME) * 0.1 : 0;
}

static void link_lost(struct sim_drive *drive)
{
    if (store_get(&drive->store, LOSS_ACTION) == LOSS_STOP) {
        sim_drive_halt(drive, STOP_RAMP);
    } else {
        sim_drive_trip(drive, ALARM_LINK);
    }
}

static const struct modbus_face face = {
    .max_registers = 2,
    .only_control_feeds_watchdog = true,
    .read = read_register,
    .write = write_register,
};

const struct sim_model sim_danfoss_fc = {
    .name = "danfoss-fc",
    .parameters = parameters,
    .has_local_key = true,
    .modbus = &face,
    .hz_per_count = hz_per_count,
    .watchdog_s = watchdog_s,
    .link_lost = link_lost,
};
