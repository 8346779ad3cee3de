/* Modbus TCP and RTU behind the seam. */
#include <stdlib.h>
#include <string.h>

#include "core/clock.h"
#include "core/memory.h"
#include "core/text.h"
#include "drivers/modbus/plan.h"
#include "drivers/modbus/wire.h"

struct unit {
    struct wire *wire;
    const struct bus_drive *drive;
    int number;
    struct modbus_options options;
    uint32_t alone; /* points of a merged read that was refused */
    uint32_t refused;
    size_t block_count;
    struct read_block blocks[MAP_MAX_POINTS];
    int64_t due_ms[MAP_MAX_POINTS]; /* of each block; 0 for every poll */
    struct sample sample;
};

static bool check_map(const struct bus_map *map, struct error *error)
{
    struct modbus_options options;
    for (int i = 0; i < OUTPUT_COUNT; i++) {
        const struct point *output = map->control.outputs[i];
        if (output && output->location.part[PART_FUNCTION] != MODBUS_FC_READ_HOLDING_REGISTERS) {
            return fail(error, ERROR_INVALID, "control: an input register cannot be written");
        }
    }
    for (unsigned i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        if (point->location.part[PART_REGISTER] + point_registers(point) > UINT16_MAX + 1) {
            return fail(error, ERROR_INVALID, "points: %s runs past the last register",
                        point->name);
        }
    }
    return modbus_options_read(map, &options, error);
}

static struct location last_place(const struct point *point)
{
    struct location last = point->location;
    last.part[PART_REGISTER] += point_registers(point) - 1;
    return last;
}

static void *link_open(const char *address)
{
    struct wire *wire = must_calloc(1, sizeof *wire);
    wire_init(wire, address);
    return wire;
}

static void link_close(void *link)
{
    wire_close(link);
    free(link);
}

static void plan(struct unit *unit)
{
    unit->block_count = plan_reads(unit->drive->map, &unit->options, unit->alone, unit->blocks);
    memset(unit->due_ms, 0, sizeof unit->due_ms);
}

static void *attach(void *link, const struct bus_drive *drive)
{
    struct unit *unit = must_calloc(1, sizeof *unit);
    struct modbus_address address;
    modbus_address_parse(drive->address, &address, NULL);
    *unit = (struct unit){.wire = link, .drive = drive, .number = address.unit};
    if (drive->map) {
        modbus_options_read(drive->map, &unit->options, NULL);
        plan(unit);
    }
    return unit;
}

static struct exchange begin_exchange(const struct unit *unit, uint8_t function, uint16_t first,
                                      uint16_t count)
{
    return (struct exchange){
        .unit = unit->number,
        .timeout_ms = unit->drive->timeout_ms,
        .request = {function, first >> 8, first & 0xFF, count >> 8, count & 0xFF},
        .request_size = 5};
}

static enum bus_result carry_out(struct unit *unit, struct exchange *exchange, bool may_yield,
                                 struct error *error)
{
    if (!wire_connect(unit->wire, exchange->timeout_ms, error)) {
        return BUS_LINK_DOWN;
    }
    if (may_yield && unit->drive->must_yield(unit->drive->owner)) {
        return BUS_INTERRUPTED;
    }
    enum bus_result result = wire_exchange(unit->wire, exchange, error);
    bool is_read = exchange->request[0] <= MODBUS_FC_READ_INPUT_REGISTERS;
    if (result == BUS_OK && (is_read ? exchange->reply_size != 2 + 2U * exchange->request[4]
                                     : memcmp(exchange->reply, exchange->request, 5) != 0)) {
        fail(error, ERROR_DEVICE, "the reply from unit %d does not match the request",
             unit->number);
        return BUS_GARBLED;
    }
    /* The connection broke after the request had gone, so it may have been carried out. */
    return result == BUS_LINK_DOWN && !is_read ? BUS_TIMEOUT : result;
}

static enum bus_result read_block(struct unit *unit, size_t index, int64_t now_ms,
                                  struct error *error)
{
    const struct read_block *block = &unit->blocks[index];
    const struct bus_map *map = unit->drive->map;
    struct exchange exchange = begin_exchange(unit, block->function, block->first, block->count);
    enum bus_result result = carry_out(unit, &exchange, true, error);
    unit->sample.known &= ~block->points;
    if (result == BUS_OK) {
        for (uint32_t left = block->points; left; left &= left - 1) {
            const struct point *point = &map->points[__builtin_ctz(left)];
            unit->sample.raw[__builtin_ctz(left)] = point_from_wire(
                point,
                exchange.reply + 2 + 2 * (point->location.part[PART_REGISTER] - block->first));
        }
        unit->sample.known |= block->points;
        unit->refused &= ~block->points;
        unit->due_ms[index] = block->slow ? now_ms + SLOW_PERIOD_MS : 0;
    }
    bool merged = block->points & (block->points - 1);
    /* "Illegal value" is how a drive says that a read is too long. */
    bool is_lasting = exchange.exception == MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS ||
                      (merged && exchange.exception == MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE);
    if (merged && is_lasting) {
        unit->alone |= block->points;
        return BUS_OK;
    }
    if (result != BUS_REFUSED || (block->points & map->essential)) {
        return result;
    }
    unit->refused |= block->points;
    unit->due_ms[index] = is_lasting ? now_ms + REFUSED_RETRY_MS : 0;
    return BUS_OK;
}

static enum bus_result poll_unit(void *device, struct sample *sample, struct error *error)
{
    struct unit *unit = device;
    int64_t now_ms = clock_monotonic_ms();
    for (size_t i = 0; i < unit->block_count;) {
        uint32_t alone = unit->alone;
        enum bus_result result =
            unit->due_ms[i] <= now_ms ? read_block(unit, i, now_ms, error) : BUS_OK;
        if (result != BUS_OK) {
            return result;
        }
        i++;
        if (unit->alone != alone) {
            plan(unit);
            i = 0;
        }
    }
    *sample = unit->sample;
    return sample->known ? BUS_OK
                         : (fail(error, ERROR_DEVICE,
                                 "unit %d refuses every register of its profile", unit->number),
                            BUS_REFUSED);
}

static enum bus_result write_value(struct unit *unit, const struct point *point, int64_t raw,
                                   bool may_yield, struct error *error)
{
    unsigned count = point_registers(point);
    bool multiple = count > 1 || unit->options.write_multiple;
    struct exchange exchange = begin_exchange(
        unit, multiple ? MODBUS_FC_WRITE_MULTIPLE_REGISTERS : MODBUS_FC_WRITE_SINGLE_REGISTER,
        point->location.part[PART_REGISTER], count);
    if (multiple) {
        exchange.request[5] = 2 * count;
        exchange.request_size = 6 + 2 * count;
    }
    point_to_wire(point, raw, exchange.request + (multiple ? 6 : 3));
    return carry_out(unit, &exchange, may_yield, error);
}

static enum bus_result write_outputs(void *device, const struct outputs *outputs,
                                     struct error *error)
{
    struct unit *unit = device;
    enum bus_result result = BUS_OK;
    for (int i = 0; i < OUTPUT_COUNT && result == BUS_OK; i++) {
        if (outputs->changed >> i & 1) {
            result = write_value(unit, unit->drive->map->control.outputs[i], outputs->raw[i], true,
                                 error);
        }
    }
    return result;
}

static enum bus_result read_point(void *device, const struct point *point, int64_t *raw,
                                  struct error *error)
{
    struct exchange exchange =
        begin_exchange(device, point->location.part[PART_FUNCTION],
                       point->location.part[PART_REGISTER], point_registers(point));
    enum bus_result result = carry_out(device, &exchange, false, error);
    if (result == BUS_OK) {
        *raw = point_from_wire(point, exchange.reply + 2);
    }
    return result;
}

static enum bus_result write_point(void *device, const struct point *point, int64_t raw, bool keep,
                                   struct error *error)
{
    (void)keep;
    return write_value(device, point, raw, false, error);
}

/* Few drives have function 43, so any answer at all, even a refusal, shows that one is there. */
static enum bus_result identify(void *device, struct bus_identity *identity, struct error *error)
{
    struct exchange exchange = begin_exchange(device, MODBUS_FC_READ_HOLDING_REGISTERS, 0, 1);
    enum bus_result result = carry_out(device, &exchange, false, error);
    *identity = (struct bus_identity){0};
    return result == BUS_REFUSED || result == BUS_BUSY ? BUS_OK : result;
}

static void report(void *device, struct bus_report *out)
{
    const struct unit *unit = device;
    out->reconnects = unit->wire->connections ? unit->wire->connections - 1 : 0;
    if (unit->refused) {
        text_format(out->notice, sizeof out->notice, MESSAGE("the drive refuses to give %s"),
                    unit->drive->map->points[__builtin_ctz(unit->refused)].name);
    }
}

const struct bus modbus_bus = {
    .name = "modbus",
    .schemes = (const char *const[]){"modbus-tcp", "modbus-rtu", NULL},
    .parse_address = modbus_parse_address,
    .parse_location = modbus_parse_location,
    .last_place = last_place,
    .check_map = check_map,
    .link_open = link_open,
    .link_close = link_close,
    .attach = attach,
    .detach = free,
    .poll = poll_unit,
    .write_outputs = write_outputs,
    .read_point = read_point,
    .write_point = write_point,
    .identify = identify,
    .report = report,
};
