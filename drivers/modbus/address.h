/* Modbus addresses: of a drive, and of a register. */
#pragma once

#include "drivers/bus.h"

struct modbus_address {
    bool serial;
    char host[ADDRESS_SIZE]; /* or the serial device */
    char endpoint[ADDRESS_SIZE];
    uint16_t port;
    int unit;
    int baud;
    char parity;
    int stop_bits;
};

/* The parts of a location. */
enum {
    PART_FUNCTION,
    PART_REGISTER
};

bool modbus_address_parse(const char *text, struct modbus_address *address, struct error *error);
bool modbus_parse_address(const char *text, struct bus_address *address, struct error *error);
bool modbus_parse_location(const char *text, struct location *location, struct error *error);
