/* The drive's side of Modbus (Application Protocol V1.1b3), and the two links that carry it. */
#pragma once

#include "sim/io/link.h"

enum {
    SLAVE_PDU_SIZE = 253
};

/* A model's holding registers, by wire address. */
struct modbus_face {
    uint16_t max_registers;
    bool function_16_only;
    bool only_control_feeds_watchdog; /* then the model feeds it itself */
    enum refusal (*read)(struct sim_drive *drive, uint16_t address, uint32_t *value);
    enum refusal (*write)(struct sim_drive *drive, uint16_t address, uint16_t value);
};

/* Answers one request PDU. Returns the reply's length, 0 for silence. `injection` receives the
 * misbehaviour that is left for the framing to carry out. */
size_t slave_answer(struct sim_drive *drive, int64_t now_us, const uint8_t *request, size_t length,
                    uint8_t reply[SLAVE_PDU_SIZE], struct sim_injection *injection);

extern const struct sim_bus sim_modbus_tcp;
extern const struct sim_bus sim_modbus_rtu;
