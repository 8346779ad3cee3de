#include "sim/modbus/slave.h"

#include <string.h>

#include "sim/io/bytes.h"

enum {
    READ_REGISTERS = 3,
    WRITE_REGISTER = 6,
    WRITE_REGISTERS = 16,
    EXCEPTION_FLAG = 0x80,
};

enum exception {
    NO_EXCEPTION,
    ILLEGAL_FUNCTION,
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    DEVICE_FAILURE,
};

static enum exception exception_of(enum refusal refusal)
{
    switch (refusal) {
    case ACCEPTED:
        return NO_EXCEPTION;
    case REFUSED_VALUE:
        return ILLEGAL_VALUE;
    case REFUSED_STATE:
        return DEVICE_FAILURE;
    default:
        return ILLEGAL_ADDRESS;
    }
}

static enum exception check_range(const struct sim_drive *drive, uint16_t first, uint16_t count)
{
    if (count == 0 || count > drive->model->modbus->max_registers) {
        return ILLEGAL_VALUE;
    }
    return first + count > 0x10000 ? ILLEGAL_ADDRESS : NO_EXCEPTION;
}

static enum exception read_registers(struct sim_drive *drive, const uint8_t *request, size_t length,
                                     uint8_t *reply)
{
    if (length != 5) {
        return ILLEGAL_VALUE;
    }
    uint16_t first = load_be16(request + 1);
    uint16_t count = load_be16(request + 3);
    enum exception exception = check_range(drive, first, count);
    drive->status_read = false;
    drive->count.reads++;
    for (uint16_t i = 0; i < count && !exception; i++) {
        uint32_t value = 0;
        exception = exception_of(drive->model->modbus->read(drive, first + i, &value));
        store_be16(reply + 2 + 2 * i, value);
    }
    if (!exception) {
        reply[1] = (uint8_t)(2 * count);
        sim_drive_note_read(drive);
    }
    return exception;
}

/* Every register offered reaches the wire log, also when `exception` has turned the write down. */
static enum exception write_registers(struct sim_drive *drive, const uint8_t *request,
                                      size_t length, enum exception exception, bool ignore)
{
    const struct modbus_face *face = drive->model->modbus;
    bool single = request[0] == WRITE_REGISTER;
    uint16_t count = single || length < 6 ? 1 : load_be16(request + 3);
    if (single ? length != 5 : length != 6U + 2 * count || request[5] != 2 * count) {
        return ILLEGAL_VALUE;
    }
    uint16_t first = load_be16(request + 1);
    if (!exception) {
        exception =
            single && face->function_16_only ? ILLEGAL_FUNCTION : check_range(drive, first, count);
    }
    for (uint16_t i = 0; i < count; i++) {
        uint16_t value = load_be16(request + (single ? 3 : 6) + 2 * i);
        if (!exception && !ignore) {
            exception = exception_of(face->write(drive, first + i, value));
        }
        sim_drive_note_write(drive, single ? "06" : "16", first + i, value,
                             exception ? REFUSED_ACCESS : ACCEPTED);
    }
    return exception;
}

size_t slave_answer(struct sim_drive *drive, int64_t now_us, const uint8_t *request, size_t length,
                    uint8_t reply[SLAVE_PDU_SIZE], struct sim_injection *injection)
{
    uint8_t function = request[0];
    bool is_write = function == WRITE_REGISTER || function == WRITE_REGISTERS;
    sim_drive_advance(drive, now_us);
    *injection = sim_drive_take_injection(drive, is_write);
    if (injection->silent) {
        if (is_write) {
            write_registers(drive, request, length, DEVICE_FAILURE, true);
        }
        return 0;
    }
    if (!drive->model->modbus->only_control_feeds_watchdog) {
        sim_drive_feed(drive);
    }
    enum exception exception = (uint8_t)injection->exception;
    if (is_write) {
        exception = write_registers(drive, request, length, exception, injection->ignore_writes);
    } else if (!exception) {
        exception = function == READ_REGISTERS ? read_registers(drive, request, length, reply)
                                               : ILLEGAL_FUNCTION;
    }
    reply[0] = injection->wrong == WRONG_FUNCTION ? function ^ 7 : function;
    if (exception) {
        drive->count.refusals++;
        reply[0] |= EXCEPTION_FLAG;
        reply[1] = (uint8_t)exception;
        return 2;
    }
    if (is_write) {
        memcpy(reply + 1, request + 1, 4);
        return injection->wrong == WRONG_LENGTH ? 4 : 5;
    }
    reply[1] -= injection->wrong == WRONG_LENGTH ? 2 : 0;
    return 2U + reply[1];
}
