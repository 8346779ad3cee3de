/* Delta MS300 on Modbus. Its control word is a momentary command: 0 in a field changes nothing. */
#include <math.h>

#include "sim/modbus/slave.h"
#include "sim/models/models.h"

enum {
    FREQUENCY_SOURCE = GROUPED(0, 20),
    COMMAND_SOURCE = GROUPED(0, 21),
    MAX_FREQUENCY = GROUPED(1, 0),
    UNIT = GROUPED(9, 0),
    LINK_LOSS_ACTION = GROUPED(9, 2),
    LINK_LOSS_TIME = GROUPED(9, 3),
};

enum {
    CONTROL = 0x2000,
    SETPOINT = 0x2001,
    FAULT_CONTROL = 0x2002,
    FIRST_MONITOR = 0x2100,
    LAST_MONITOR = 0x211F,
};

enum {
    EXTERNAL_FAULT_BIT = 1 << 0,
    RESET_BIT = 1 << 1,
    BASE_BLOCK_BIT = 1 << 2,
    FIRE_MODE_BIT = 1 << 5,
};

enum {
    LOSS_WARN,
    LOSS_RAMP,
    LOSS_COAST,
    LOSS_IGNORE,
};

enum {
    FAULT_EXTERNAL = 49,
    FAULT_LINK = 58,
    WARNING_LINK = 5,
};

enum {
    WORD_FAULT_CONTROL,
    WORD_BLOCKED_WHILE_RUNNING,
};

static const struct store_row parameters[] = {
    {NULL, GROUPED(0, 0), 2, 304, 0, 0xFFFF, STORE_READ_ONLY},
    {NULL, FREQUENCY_SOURCE, 1, 0, 0, 9, 0},
    {NULL, COMMAND_SOURCE, 1, 0, 0, 5, 0},
    {NULL, MAX_FREQUENCY, 1, 6000, 0, 59900, STORE_WHEN_STOPPED},
    {NULL, GROUPED(1, 12), 2, 1000, 0, 60000, 0},
    {NULL, UNIT, 1, 1, 1, 254, STORE_ADDRESS},
    {NULL, LINK_LOSS_ACTION, 1, LOSS_IGNORE, 0, 3, 0},
    {NULL, LINK_LOSS_TIME, 1, 0, 0, 1000, 0},
    WHOLE_GROUP(0, 51),
    WHOLE_GROUP(1, 53),
    WHOLE_GROUP(2, 84),
    WHOLE_GROUP(3, 75),
    WHOLE_GROUP(4, 70),
    WHOLE_GROUP(5, 44),
    WHOLE_GROUP(6, 91),
    WHOLE_GROUP(7, 85),
    WHOLE_GROUP(8, 69),
    WHOLE_GROUP(9, 93),
    WHOLE_GROUP(10, 54),
    WHOLE_GROUP(11, 43),
    {0},
};

/* The alternatives are the values for an option card. */
static const struct sim_setting settings[] = {
    {SETTING_COMMANDS, COMMAND_SOURCE, 2, 5},
    {SETTING_REFERENCE, FREQUENCY_SOURCE, 1, 8},
    {0},
};

static uint16_t status_word(struct sim_drive *drive)
{
    enum motor_mode mode = drive->motor.mode;
    bool standby = mode == MOTOR_RUNNING && sim_drive_setpoint_hz(drive) == 0 &&
                   drive->motor.frequency_hz == 0;
    uint16_t operation = mode == MOTOR_OFF ? 0 : mode != MOTOR_RUNNING ? 1 : standby ? 2 : 3;
    drive->status_read = true;
    return operation | bit_if(sim_drive_in_reverse(drive), 3) | bit_if(drive->live.reverse, 4) |
           bit_if(sim_drive_obeys(drive, SETTING_REFERENCE), 8) |
           bit_if(sim_drive_obeys(drive, SETTING_COMMANDS), 10);
}

static uint16_t monitor(struct sim_drive *drive, uint16_t address)
{
    const struct motor_values *values = &drive->values;
    int decimals = drive->motor.rated_a < 100 ? 2 : 1;
    switch (address) {
    case 0x2100:
        return (uint16_t)((drive->live.warning & 0xFF) << 8 | (drive->live.fault & 0xFF));
    case 0x2101:
        return status_word(drive);
    case 0x2102:
        return sim_counts(sim_drive_setpoint_hz(drive), 0.01);
    case 0x2103:
        return sim_counts(values->frequency_hz, 0.01);
    case 0x2104:
        return sim_counts(values->current_a, pow(10, -decimals));
    case 0x2105:
        return sim_counts(values->bus_v, 0.1);
    case 0x2106:
        return sim_counts(values->output_v, 0.1);
    case 0x210B:
        return sim_counts(values->torque_percent, 0.1);
    case 0x210C:
        return sim_counts(values->frequency_hz * MOTOR_RPM_PER_HZ, 1);
    case 0x210F:
        return sim_counts(values->power_kw, 0.001);
    case 0x211F:
        return (uint16_t)(decimals << 8);
    default:
        return 0;
    }
}

static enum refusal read_register(struct sim_drive *drive, uint16_t address, uint32_t *value)
{
    if (address >= FIRST_MONITOR && address <= LAST_MONITOR) {
        *value = monitor(drive, address);
    } else if (address == CONTROL) {
        *value = drive->live.control;
    } else if (address == SETPOINT) {
        *value = (uint32_t)drive->live.reference;
    } else if (address == FAULT_CONTROL) {
        *value = drive->live.words[WORD_FAULT_CONTROL];
    } else {
        return store_read(&drive->store, address, value);
    }
    return ACCEPTED;
}

static void take_control(struct sim_drive *drive, uint16_t word)
{
    sim_drive_take_control(drive, word);
    int operation = word & 3;
    int direction = word >> 4 & 3;
    if (direction && sim_drive_obeys(drive, SETTING_COMMANDS)) {
        drive->live.reverse = direction == 3 ? !drive->live.reverse : direction == 2;
    }
    if (operation == 1) {
        drive->live.words[WORD_BLOCKED_WHILE_RUNNING] = false;
        sim_drive_bus_stop(drive, STOP_RAMP);
    } else if (operation && !(drive->live.words[WORD_FAULT_CONTROL] & BASE_BLOCK_BIT)) {
        sim_drive_bus_run(drive, drive->live.reverse);
    }
}

/* A base block is no stop: when it is lifted, a motor that was running runs again. */
static void take_fault_control(struct sim_drive *drive, uint16_t word)
{
    uint16_t *resume = &drive->live.words[WORD_BLOCKED_WHILE_RUNNING];
    drive->pending.kind = "control";
    drive->live.words[WORD_FAULT_CONTROL] = word;
    if (word & RESET_BIT) {
        sim_drive_bus_reset(drive);
    }
    if (word & EXTERNAL_FAULT_BIT) {
        sim_drive_trip(drive, FAULT_EXTERNAL);
    }
    if (word & BASE_BLOCK_BIT) {
        *resume |= drive->motor.mode == MOTOR_RUNNING;
        sim_drive_bus_stop(drive, STOP_COAST);
    } else if (*resume || (word & FIRE_MODE_BIT)) {
        *resume = false;
        sim_drive_bus_run(drive, drive->live.reverse);
    }
}

static enum refusal write_register(struct sim_drive *drive, uint16_t address, uint16_t value)
{
    if (address == CONTROL) {
        take_control(drive, value);
    } else if (address == FAULT_CONTROL) {
        take_fault_control(drive, value);
    } else if (address != SETPOINT) {
        return sim_drive_bus_parameter(drive, address, value, true);
    } else if (value > store_get(&drive->store, MAX_FREQUENCY)) {
        return REFUSED_VALUE;
    } else {
        sim_drive_bus_setpoint(drive, value);
    }
    return ACCEPTED;
}

static double watchdog_s(const struct sim_drive *drive)
{
    bool ignored = store_get(&drive->store, LINK_LOSS_ACTION) == LOSS_IGNORE;
    return ignored ? 0 : store_get(&drive->store, LINK_LOSS_TIME) * 0.1;
}

static void link_lost(struct sim_drive *drive)
{
    if (store_get(&drive->store, LINK_LOSS_ACTION) == LOSS_WARN) {
        drive->live.warning = WARNING_LINK;
    } else {
        sim_drive_trip(drive, FAULT_LINK);
    }
}

static const struct modbus_face face = {
    .max_registers = 125,
    .read = read_register,
    .write = write_register,
};

const struct sim_model sim_delta_ms300 = {
    .name = "delta-ms300",
    .parameters = parameters,
    .settings = {[SIM_MODBUS] = settings},
    .station_key = {[SIM_MODBUS] = UNIT},
    .modbus = &face,
    .hz_per_count = sim_centihertz,
    .watchdog_s = watchdog_s,
    .link_lost = link_lost,
};
