/* Megmeet MV800: what its option cards share. Sections are those of the communication manual,
 * V1.0. */
#pragma once

#include "sim/drive/drive.h"
#include "sim/models/models.h"

enum {
    MV800_MAX_FREQUENCY = GROUPED(2, 10),
    MV800_MAPPING_SWITCH = GROUPED(15, 5),
    MV800_MAPPING_GROUP = 30,
    MV800_FIRST_OUTPUT_CHOICE = GROUPED(43, 2),
    MV800_FIRST_INPUT_CHOICE = GROUPED(43, 13),
    MV800_NMT_STATE = GROUPED(50, 7),
    MV800_CAN_ERRORS = GROUPED(50, 8),
};

/* The control and status words of CANopen and EtherNet/IP [3.5.4.2, 5.4]. */
void mv800_take_control(struct sim_drive *drive, uint16_t word);
uint16_t mv800_status_word(struct sim_drive *drive);

enum refusal mv800_take_setpoint(struct sim_drive *drive, uint16_t centihertz);

extern const struct modbus_face mv800_modbus;
extern const struct canopen_face mv800_canopen;
extern const struct enip_face mv800_enip;
