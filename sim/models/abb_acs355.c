/* ABB ACS355 on Modbus with the ABB Drives profile. A parameter's key is its number, 1105. */
#include <math.h>

#include "sim/modbus/slave.h"
#include "sim/models/models.h"

enum {
    CONTROL,
    REFERENCE_1,
    REFERENCE_2,
    STATUS
};

enum {
    REFERENCE_MAX = 1105,
    LOSS_ACTION = 3018,
    LOSS_TIME = 3019,
    UNIT = 5302,
    FAULT_LINK = 28
};

enum {
    ON_BIT = 1 << 0,
    NO_COAST_BIT = 1 << 1,
    NO_QUICK_STOP_BIT = 1 << 2,
    ENABLE_BIT = 1 << 3,
    RESET_BIT = 1 << 7
};

/* It leaves INHIBITED only on a word with bit 0 clear, so a run that is merely held never starts
 * it. */
enum {
    INHIBITED,
    READY,
    ON
};

static const struct store_row parameters[] = {
    {NULL, 1001, 1, 2, 0, 26, STORE_WHEN_STOPPED},
    {NULL, 1103, 1, 1, 0, 32, STORE_WHEN_STOPPED},
    {NULL, REFERENCE_MAX, 1, 500, 0, 6000, 0},
    {NULL, 2202, 2, 50, 0, 18000, 0},
    {NULL, LOSS_ACTION, 1, 0, 0, 3, 0},
    {NULL, LOSS_TIME, 1, 30, 0, 6000, 0},
    {NULL, UNIT, 1, 1, 0, 255, STORE_ADDRESS},
    {NULL, 5305, 1, 0, 0, 2, 0},
    {NULL, 9904, 1, 3, 1, 3, STORE_WHEN_STOPPED},
    {0},
};

static const struct sim_setting settings[] = {
    {SETTING_COMMANDS, 1001, 10, 0},
    {SETTING_REFERENCE, 1103, 8, 0},
    {0},
};

static uint16_t status_word(struct sim_drive *drive)
{
    const struct sim_volatile *live = &drive->live;
    drive->status_read = true;
    return bit_if(live->stage != INHIBITED, 0) | bit_if(drive->motor.mode == MOTOR_RUNNING, 1) |
           bit_if(sim_drive_running(drive), 2) | bit_if(live->fault, 3) |
           bit_if(live->control & NO_COAST_BIT, 4) | bit_if(live->control & NO_QUICK_STOP_BIT, 5) |
           bit_if(live->stage == INHIBITED, 6) | bit_if(live->warning, 7) |
           bit_if(sim_drive_at_speed(drive), 8) | bit_if(!drive->local, 9);
}

static uint16_t actual_signal(const struct sim_drive *drive, int number)
{
    switch (number) {
    case 103:
        return sim_counts(drive->motor.frequency_hz, 0.1);
    case 104:
        return sim_counts(drive->values.current_a, 0.1);
    case 107:
        return sim_counts(drive->values.bus_v, 1);
    case 109:
        return sim_counts(drive->values.output_v, 1);
    case 111:
        return sim_counts(fabs(sim_drive_setpoint_hz(drive)), 0.1);
    case 401:
        return (uint16_t)drive->last_fault;
    default:
        return 0;
    }
}

static enum refusal read_register(struct sim_drive *drive, uint16_t address, uint32_t *value)
{
    int number = address + 1;
    if (address == STATUS) {
        *value = status_word(drive);
    } else if (address < STATUS) {
        *value = address == CONTROL       ? drive->live.control
                 : address == REFERENCE_1 ? (uint16_t)drive->live.reference
                                          : 0;
    } else if ((number > 100 && number <= 115) || number == 401) {
        *value = actual_signal(drive, number);
    } else {
        return store_read(&drive->store, (uint32_t)number, value);
    }
    return ACCEPTED;
}

static void take_control(struct sim_drive *drive, uint16_t word)
{
    int *stage = &drive->live.stage;
    if (sim_drive_take_control(drive, word) & RESET_BIT) {
        sim_drive_bus_reset(drive);
    }
    if (!(word & NO_COAST_BIT) || !(word & NO_QUICK_STOP_BIT)) {
        *stage = INHIBITED;
        sim_drive_bus_stop(drive, word & NO_COAST_BIT ? STOP_QUICK : STOP_COAST);
    } else if (!(word & ON_BIT)) {
        *stage = drive->live.fault ? INHIBITED : READY;
        sim_drive_bus_stop(drive, STOP_RAMP);
    } else if (!(word & ENABLE_BIT)) {
        sim_drive_bus_stop(drive, STOP_COAST);
    } else if (*stage != INHIBITED) {
        *stage = ON;
        sim_drive_bus_run(drive, false);
    }
}

static enum refusal write_register(struct sim_drive *drive, uint16_t address, uint16_t value)
{
    if (address == CONTROL) {
        take_control(drive, value);
    } else if (address == REFERENCE_1) {
        sim_drive_bus_setpoint(drive, (int16_t)value);
    } else {
        return sim_drive_bus_parameter(drive, address + 1U, value, false);
    }
    sim_drive_feed(drive);
    return ACCEPTED;
}

static void follow(struct sim_drive *drive)
{
    drive->live.stage = drive->motor.mode == MOTOR_RUNNING ? ON : INHIBITED;
    /* Its direction is the reference's sign. */
    if (drive->live.reverse) {
        drive->live.reverse = false;
        drive->live.reference = -drive->live.reference;
    }
}

static double hz_per_count(const struct sim_drive *drive)
{
    return store_get(&drive->store, REFERENCE_MAX) * 0.1 / 20000;
}

static double watchdog_s(const struct sim_drive *drive)
{
    return store_get(&drive->store, LOSS_ACTION) ? store_get(&drive->store, LOSS_TIME) * 0.1 : 0;
}

static void link_lost(struct sim_drive *drive)
{
    sim_drive_trip(drive, FAULT_LINK);
}

static const struct modbus_face face = {
    .max_registers = 125,
    .only_control_feeds_watchdog = true,
    .read = read_register,
    .write = write_register,
};

const struct sim_model sim_abb_acs355 = {
    .name = "abb-acs355",
    .parameters = parameters,
    .settings = {[SIM_MODBUS] = settings},
    .station_key = {[SIM_MODBUS] = UNIT},
    .has_local_key = true,
    .modbus = &face,
    .hz_per_count = hz_per_count,
    .watchdog_s = watchdog_s,
    .link_lost = link_lost,
    .follow = follow,
};
