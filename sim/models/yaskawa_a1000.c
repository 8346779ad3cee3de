/* Yaskawa A1000 on MEMOBUS/Modbus. The run bits are levels, and it takes no single-register write.
 */
#include "sim/modbus/slave.h"
#include "sim/models/models.h"

enum {
    COMMAND = 0x01,
    REFERENCE = 0x02,
    FIRST_MONITOR = 0x20,
    LAST_MONITOR = 0x97
};

enum {
    REFERENCE_SOURCE = 0x180,
    COMMAND_SOURCE = 0x181,
    UNIT = 0x425,
    LOSS_DETECTION = 0x429,
    LOSS_TIME = 0x435
};

enum {
    FORWARD_BIT = 1 << 0,
    REVERSE_BIT = 1 << 1,
    RESET_BIT = 1 << 3,
    FAULT_LINK = 0x21
};

static const struct store_row parameters[] = {
    {"b1-01", REFERENCE_SOURCE, 1, 1, 0, 4, STORE_WHEN_STOPPED},
    {"b1-02", COMMAND_SOURCE, 1, 1, 0, 3, STORE_WHEN_STOPPED},
    {"H5-01", UNIT, 1, 31, 0, 255, STORE_ADDRESS},
    {"H5-05", LOSS_DETECTION, 1, 0, 0, 1, 0},
    {"H5-09", LOSS_TIME, 1, 20, 0, 100, 0},
    {"o1-03", 0x502, 1, 0, 0, 3, 0},
    {0},
};

static const struct sim_setting settings[] = {
    {SETTING_COMMANDS, COMMAND_SOURCE, 2, 3},
    {SETTING_REFERENCE, REFERENCE_SOURCE, 2, 3},
    {0},
};

static uint16_t monitor(struct sim_drive *drive, uint16_t address)
{
    const struct sim_volatile *live = &drive->live;
    bool running = sim_drive_running(drive);
    switch (address) {
    case 0x2C:
        return bit_if(running, 0) | bit_if(!live->fault, 6) | bit_if(drive->local, 9) |
               bit_if(drive->local, 10) | bit_if(live->fault, 14);
    case 0x31:
        return sim_counts(drive->values.bus_v, 1);
    case 0x40:
        return sim_counts(sim_drive_setpoint_hz(drive), 0.01);
    case 0x41:
        return sim_counts(drive->values.frequency_hz, 0.01);
    case 0x42:
        return sim_counts(drive->values.current_a, drive->motor.rated_a / 8192);
    case 0x4B:
        drive->status_read = true;
        return bit_if(running, 0) | bit_if(drive->motor.frequency_hz == 0, 1) |
               bit_if(running && sim_drive_in_reverse(drive), 2) |
               bit_if(sim_drive_at_speed(drive), 4) | bit_if(!live->fault, 5) |
               bit_if(live->warning, 6) | bit_if(live->fault, 7);
    case 0x7F:
        return (uint16_t)live->warning;
    case 0x80:
        return (uint16_t)live->fault;
    default:
        return 0;
    }
}

static enum refusal read_register(struct sim_drive *drive, uint16_t address, uint32_t *value)
{
    if (address >= FIRST_MONITOR && address <= LAST_MONITOR) {
        *value = monitor(drive, address);
    } else if (address == COMMAND) {
        *value = drive->live.control;
    } else if (address == REFERENCE) {
        *value = (uint32_t)drive->live.reference;
    } else {
        return store_read(&drive->store, address, value);
    }
    return ACCEPTED;
}

static void take_command(struct sim_drive *drive, uint16_t word)
{
    int run = word & (FORWARD_BIT | REVERSE_BIT);
    if (sim_drive_take_control(drive, word) & RESET_BIT) {
        sim_drive_bus_reset(drive);
    }
    if (run == FORWARD_BIT || run == REVERSE_BIT) {
        sim_drive_bus_run(drive, run == REVERSE_BIT);
    } else {
        sim_drive_bus_stop(drive, STOP_RAMP);
    }
}

static enum refusal write_register(struct sim_drive *drive, uint16_t address, uint16_t value)
{
    if (address == COMMAND) {
        take_command(drive, value);
    } else if (address == REFERENCE) {
        sim_drive_bus_setpoint(drive, value);
    } else {
        return sim_drive_bus_parameter(drive, address, value, false);
    }
    return ACCEPTED;
}

static double watchdog_s(const struct sim_drive *drive)
{
    return store_get(&drive->store, LOSS_DETECTION) ? store_get(&drive->store, LOSS_TIME) * 0.1 : 0;
}

static void link_lost(struct sim_drive *drive)
{
    sim_drive_trip(drive, FAULT_LINK);
}

static const struct modbus_face face = {
    .max_registers = 16,
    .function_16_only = true,
    .read = read_register,
    .write = write_register,
};

const struct sim_model sim_yaskawa_a1000 = {
    .name = "yaskawa-a1000",
    .parameters = parameters,
    .settings = {[SIM_MODBUS] = settings},
    .station_key = {[SIM_MODBUS] = UNIT},
    .has_local_key = true,
    .modbus = &face,
    .hz_per_count = sim_centihertz,
    .watchdog_s = watchdog_s,
    .link_lost = link_lost,
};
