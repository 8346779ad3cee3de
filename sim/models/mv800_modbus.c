/* The MV800's Modbus TCP card [4]. The manual gives no control or status registers: the addresses
 * are those of the MV200 and MV600, and the control values are the simulator's own invention. */
#include "sim/modbus/slave.h"
#include "sim/models/mv800.h"

enum {
    CONTROL = 0x6400,
    SETPOINT = 0x6401,
    STATUS = 0x6500,
    FREQUENCY = 0x6505,
    CURRENT = 0x6506,
    BUS_VOLTAGE = 0x650C,
    LAST_STATUS = 0x6528,
};

/* Unlike the other cards' bits on purpose, so that a master that guesses is refused. */
enum {
    RUN_FORWARD = 0xA1,
    RUN_REVERSE = 0xA2,
    RAMP_STOP = 0xA5,
    COAST = 0xA6,
    QUICK_STOP = 0xA7,
    RESET = 0xA8,
};

enum {
    MAPPING_PAIRS = 5
};

/* [4.4.3]. The manual's "tens digit" may be decimal or hexadecimal; both 10 and 0x10 will do. */
static uint16_t real_address(const struct sim_drive *drive, uint16_t address)
{
    uint32_t digits = store_get(&drive->store, MV800_MAPPING_SWITCH);
    if (digits / 10 % 10 != 1 && (digits >> 4 & 15) != 1) {
        return address;
    }
    for (uint32_t pair = 0; pair < MAPPING_PAIRS; pair++) {
        if (store_get(&drive->store, GROUPED(MV800_MAPPING_GROUP, 2 * pair + 1)) == address) {
            return (uint16_t)store_get(&drive->store, GROUPED(MV800_MAPPING_GROUP, 2 * pair));
        }
    }
    return address;
}

static uint16_t status_word(struct sim_drive *drive)
{
    const struct sim_volatile *live = &drive->live;
    drive->status_read = true;
    return bit_if(sim_drive_obeys(drive, SETTING_COMMANDS), 0) |
           bit_if(sim_drive_running(drive), 1) | bit_if(sim_drive_in_reverse(drive), 2) |
           bit_if(sim_drive_obeys(drive, SETTING_REFERENCE), 3) |
           bit_if(sim_drive_at_speed(drive), 4) | bit_if(live->fault, 5) |
           bit_if(live->warning, 6) | (uint16_t)((live->fault ? live->fault : live->warning) << 8);
}

static enum refusal read_register(struct sim_drive *drive, uint16_t address, uint32_t *value)
{
    address = real_address(drive, address);
    switch (address) {
    case CONTROL:
        *value = drive->live.control;
        return ACCEPTED;
    case SETPOINT:
        *value = (uint32_t)drive->live.reference;
        return ACCEPTED;
    case STATUS:
        *value = status_word(drive);
        return ACCEPTED;
    case FREQUENCY:
        *value = sim_counts(drive->values.frequency_hz, 0.01);
        return ACCEPTED;
    case CURRENT:
        *value = sim_counts(drive->values.current_a, 0.1);
        return ACCEPTED;
    case BUS_VOLTAGE:
        *value = sim_counts(drive->values.bus_v, 0.1);
        return ACCEPTED;
    default:
        *value = 0;
        return address > STATUS && address <= LAST_STATUS
                   ? ACCEPTED
                   : store_read(&drive->store, address, value);
    }
}

static enum refusal take_control(struct sim_drive *drive, uint16_t word)
{
    sim_drive_take_control(drive, word);
    if (word == RUN_FORWARD || word == RUN_REVERSE) {
        sim_drive_bus_run(drive, word == RUN_REVERSE);
    } else if (word == RAMP_STOP || word == COAST || word == QUICK_STOP) {
        sim_drive_bus_stop(drive, word == COAST        ? STOP_COAST
                                  : word == QUICK_STOP ? STOP_QUICK
                                                       : STOP_RAMP);
    } else if (word == RESET) {
        sim_drive_bus_reset(drive);
    } else {
        return REFUSED_VALUE;
    }
    return ACCEPTED;
}

static enum refusal write_register(struct sim_drive *drive, uint16_t address, uint16_t value)
{
    address = real_address(drive, address);
    return address == CONTROL    ? take_control(drive, value)
           : address == SETPOINT ? mv800_take_setpoint(drive, value)
                                 : sim_drive_bus_parameter(drive, address, value, true);
}

const struct modbus_face mv800_modbus = {
    .max_registers = 12,
    .read = read_register,
    .write = write_register,
};
