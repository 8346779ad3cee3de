/* One Modbus socket or serial line, and one exchange at a time on it. */
#pragma once

#include <modbus.h>

#include "drivers/modbus/address.h"

struct wire {
    bool owes_reply[UINT8_MAX + 1]; /* by unit, on a serial line: a request of ours timed out */
    struct modbus_address address;
    modbus_t *context; /* NULL while closed */
    bool own_descriptors;
    uint16_t transaction;
    int silences; /* exchanges in a row that nothing answered */
    int64_t used_ms;
    uint32_t connections;
};

struct exchange {
    int unit;
    uint32_t timeout_ms;
    uint8_t request[16]; /* a PDU */
    size_t request_size;
    uint8_t reply[MODBUS_MAX_ADU_LENGTH]; /* likewise */
    size_t reply_size;
    int exception; /* 0 unless the drive answered with one */
};

/* On the link's thread, which it gives a descriptor table of its own. */
void wire_init(struct wire *wire, const char *address);
void wire_close(struct wire *wire);
/* Does nothing if the connection is up. */
bool wire_connect(struct wire *wire, uint32_t timeout_ms, struct error *error);
/* The wire must be connected. BUS_OK means a reply with the request's unit and function. */
enum bus_result wire_exchange(struct wire *wire, struct exchange *exchange, struct error *error);
