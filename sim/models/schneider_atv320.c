/* Schneider Altivar 320 on Modbus: the CiA 402 state machine behind logic addresses. */
#include "sim/modbus/slave.h"
#include "sim/models/models.h"

enum {
    ETA = 3201,
    RFR = 3202,
    LCR = 3204,
    ULN = 3207,
    TTO = 6005,
    SLL = 7010,
    LFT = 7121,
    CHCF = 8401,
    CMD = 8501,
    LFR = 8502
};

enum {
    IO_PROFILE = 3,
    FAULT_LINK = 5,
    RESET_BIT = 1 << 7,
    REVERSE_BIT = 1 << 11
};

enum {
    DISABLED,
    READY,
    SWITCHED_ON,
    ENABLED
};

static const struct store_row parameters[] = {
    {"TTO", TTO, 1, 100, 1, 300, 0},
    {"SLL", SLL, 1, 0, 0, 7, 0},
    {"CHCF", CHCF, 1, 1, 1, 3, STORE_WHEN_STOPPED},
    {0},
};

static uint16_t status_word(struct sim_drive *drive)
{
    static const uint16_t stages[] = {0x50, 0x31, 0x33, 0x33};
    uint16_t state = drive->live.fault                           ? 0x38
                     : drive->motor.mode == MOTOR_QUICK_STOPPING ? 0x17
                     : sim_drive_running(drive)                  ? 0x37
                                                                 : stages[drive->live.stage];
    drive->status_read = true;
    return state | bit_if(drive->live.warning, 7) | bit_if(!drive->local, 9) |
           bit_if(sim_drive_at_speed(drive), 10) | bit_if(sim_drive_in_reverse(drive), 15);
}

static enum refusal read_register(struct sim_drive *drive, uint16_t address, uint32_t *value)
{
    switch (address) {
    case ETA:
        *value = status_word(drive);
        break;
    case RFR:
        *value = sim_counts(drive->motor.frequency_hz, 0.1);
        break;
    case LCR:
        *value = sim_counts(drive->values.current_a, 0.1);
        break;
    case ULN:
        *value = 4000;
        break;
    case LFT:
        *value = drive->last_fault;
        break;
    case CMD:
        *value = drive->live.control;
        break;
    case LFR:
        *value = (uint16_t)drive->live.reference;
        break;
    default:
        return address > ETA && address < ULN ? ACCEPTED
                                              : store_read(&drive->store, address, value);
    }
    return ACCEPTED;
}

static void change_state(struct sim_drive *drive, uint16_t word)
{
    int *stage = &drive->live.stage;
    if (!(word & 2) || !(word & 4)) {
        *stage = DISABLED;
        sim_drive_bus_stop(drive, word & 2 ? STOP_QUICK : STOP_COAST);
    } else if (!(word & 1)) {
        *stage = drive->live.fault ? DISABLED : READY;
        sim_drive_bus_stop(drive, STOP_COAST);
    } else if (!(word & 8)) {
        *stage = *stage == DISABLED ? DISABLED : SWITCHED_ON;
        sim_drive_bus_stop(drive, STOP_RAMP);
    } else if (*stage != DISABLED) {
        *stage = ENABLED;
        sim_drive_bus_run(drive, word & REVERSE_BIT);
    }
}

static void take_control(struct sim_drive *drive, uint16_t word)
{
    if (sim_drive_take_control(drive, word) & RESET_BIT) {
        sim_drive_bus_reset(drive);
    }
    if (store_get(&drive->store, CHCF) != IO_PROFILE) {
        change_state(drive, word);
    } else if (word & 1) {
        sim_drive_bus_run(drive, false);
    } else {
        sim_drive_bus_stop(drive, STOP_RAMP);
    }
}

static enum refusal write_register(struct sim_drive *drive, uint16_t address, uint16_t value)
{
    if (address == CMD) {
        take_control(drive, value);
    } else if (address == LFR) {
        sim_drive_bus_setpoint(drive, (int16_t)value);
    } else {
        return sim_drive_bus_parameter(drive, address, value, false);
    }
    return ACCEPTED;
}

static void follow(struct sim_drive *drive)
{
    drive->live.stage = drive->motor.mode == MOTOR_RUNNING ? ENABLED : DISABLED;
}

static double hz_per_count(const struct sim_drive *drive)
{
    (void)drive;
    return 0.1;
}

static double watchdog_s(const struct sim_drive *drive)
{
    return store_get(&drive->store, SLL) ? store_get(&drive->store, TTO) * 0.1 : 0;
}

static void link_lost(struct sim_drive *drive)
{
    sim_drive_trip(drive, FAULT_LINK);
}

static const struct modbus_face face = {
    .max_registers = 63,
    .read = read_register,
    .write = write_register,
};

const struct sim_model sim_schneider_atv320 = {
    .name = "schneider-atv320",
    .parameters = parameters,
    .has_local_key = true,
    .modbus = &face,
    .hz_per_count = hz_per_count,
    .watchdog_s = watchdog_s,
    .link_lost = link_lost,
    .follow = follow,
};
