#include "drivers/modbus/address.h"

#include <ctype.h>
#include <modbus.h>
#include <string.h>

#include "core/memory.h"
#include "core/text.h"
#include "drivers/url.h"

static bool parse_serial(struct url *url, struct modbus_address *address, struct error *error)
{
    static const int bauds[] = {1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400};
    int64_t baud = 19200, unit = 1;
    const char *format = url_option(url, "format") ? url_option(url, "format") : "8E1";
    if (*url->host || !*url->path) {
        return fail(
            error, ERROR_INVALID,
            "a serial address looks like modbus-rtu:///dev/ttyUSB0?baud=19200&format=8E1&unit=5");
    }
    if (!url_check_options(url, (const char *[]){"baud", "format", "unit", NULL}, error) ||
        !url_integer_option(url, "baud", 1200, 230400, &baud, error) ||
        !url_integer_option(url, "unit", 1, 247, &unit, error)) {
        return false;
    }
    if (strncmp(url->path, "/dev/", 5) != 0 || strstr(url->path, "..")) {
        return fail(error, ERROR_INVALID, "a serial device must be below /dev/");
    }
    if (strlen(format) != 3 || format[0] != '8' || !strchr("NEOneo", format[1]) ||
        !strchr("12", format[2])) {
        return fail(error, ERROR_INVALID,
                    "the format \"%s\" must be 8, then N, E or O, then 1 or 2", format);
    }
    size_t i = 0;
    while (i < COUNT_OF(bauds) && bauds[i] != baud) {
        i++;
    }
    *address = (struct modbus_address){.serial = true,
                                       .unit = (int)unit,
                                       .baud = (int)baud,
                                       .parity = (char)toupper(format[1]),
                                       .stop_bits = format[2] - '0'};
    text_copy(address->host, sizeof address->host, url->path);
    text_copy(address->endpoint, sizeof address->endpoint, url->path);
    return i < COUNT_OF(bauds) ||
           fail(error, ERROR_INVALID, "%d is not a standard baud rate", (int)baud);
}

bool modbus_address_parse(const char *text, struct modbus_address *address, struct error *error)
{
    struct url url;
    int64_t unit = 1;
    *address = (struct modbus_address){0};
    if (!url_split(text, &url, error)) {
        return false;
    }
    if (strcmp(url.scheme, "modbus-rtu") == 0) {
        return parse_serial(&url, address, error);
    }
    if (!url_check_options(&url, (const char *[]){NULL}, error) ||
        !url_endpoint(&url, MODBUS_TCP_DEFAULT_PORT, address->endpoint, error)) {
        return false;
    }
    /* Unit 0 is a broadcast behind a gateway, so a write to it would reach every drive. */
    if (*url.path && !text_to_integer(url.path + 1, 1, 255, &unit)) {
        return fail(error, ERROR_INVALID, "the unit \"%s\" must be a number from 1 to 255",
                    url.path + 1);
    }
    text_copy(address->host, sizeof address->host, url.host);
    address->port = url.port;
    address->unit = (int)unit;
    return true;
}

bool modbus_parse_address(const char *text, struct bus_address *address, struct error *error)
{
    struct modbus_address own;
    if (!modbus_address_parse(text, &own, error)) {
        return false;
    }
    if (own.serial) {
        text_format(address->line, sizeof address->line, "%d 8%c%d", own.baud, own.parity,
                    own.stop_bits);
    }
    text_copy(address->medium, sizeof address->medium, own.endpoint);
    text_format(address->link, sizeof address->link, "modbus %s %s", own.endpoint, address->line);
    text_format(address->device, sizeof address->device, "modbus %s/%d", own.endpoint, own.unit);
    return true;
}

bool modbus_parse_location(const char *text, struct location *location, struct error *error)
{
    bool input = strncmp(text, "input:", 6) == 0;
    const char *number = text + (input ? 6 : 0);
    int64_t value;
    if (!text_to_integer(number, 0, UINT16_MAX, &value)) {
        return fail(error, ERROR_INVALID,
                    "\"%s\" must be a register's address on the wire, from 0 to 0xFFFF", text);
    }
    if (!strpbrk(number, "xX") && value > 30000 && value < 50000) {
        return fail(
            error, ERROR_INVALID,
            "%s is ambiguous: addresses count from 0 as on the wire, so write %d if the manual counts from %d0001, or else 0x%X",
            number, (int)((value - 1) % 10000), (int)((value - 1) / 10000), (unsigned)value);
    }
    *location = (struct location){
        {input ? MODBUS_FC_READ_INPUT_REGISTERS : MODBUS_FC_READ_HOLDING_REGISTERS,
         (uint32_t)value}};
    return true;
}
