#include "drivers/modbus/plan.h"

#include <modbus.h>

#include "core/fields.h"
#include "core/memory.h"
#include "drivers/modbus/address.h"

bool modbus_options_read(const struct bus_map *map, struct modbus_options *options,
                         struct error *error)
{
    struct fields fields = fields_open(map->options, error);
    options->max_read = (int)fields_integer(&fields, "max_read", 2, MODBUS_MAX_READ_REGISTERS, 16);
    options->max_gap = (int)fields_integer(&fields, "max_gap", 0, MODBUS_MAX_READ_REGISTERS, 0);
    options->group_size = (int)fields_integer(&fields, "group_size", 0, UINT16_MAX, 0);
    options->write_multiple = fields_bool(&fields, "write_multiple", false);
    return fields_close(&fields) || fail_at(error, "options");
}

unsigned point_registers(const struct point *point)
{
    return point_bytes(point->type) == 4 ? 2 : 1;
}

static uint32_t sort_key(const struct point *point)
{
    return (uint32_t)point->slow << 24 | point->location.part[PART_FUNCTION] << 16 |
           point->location.part[PART_REGISTER];
}

static bool can_join(const struct read_block *block, const struct point *point,
                     const struct modbus_options *options)
{
    int first = (int)point->location.part[PART_REGISTER];
    int end = first + (int)point_registers(point);
    return block->function == point->location.part[PART_FUNCTION] && block->slow == point->slow &&
           first <= block->first + block->count + options->max_gap &&
           end - block->first <= options->max_read &&
           (!options->group_size ||
            block->first / options->group_size == (end - 1) / options->group_size);
}

size_t plan_reads(const struct bus_map *map, const struct modbus_options *options, uint32_t alone,
                  struct read_block blocks[MAP_MAX_POINTS])
{
    size_t count = 0;
    uint32_t planned = 0;
    for (unsigned n = 0; n < map->point_count; n++) {
        unsigned next = __builtin_ctz(~planned);
        for (unsigned i = next; i < map->point_count; i++) {
            if (!(planned >> i & 1) && sort_key(&map->points[i]) < sort_key(&map->points[next])) {
                next = i;
            }
        }
        const struct point *point = &map->points[next];
        uint32_t first = point->location.part[PART_REGISTER];
        if (!count || ((blocks[count - 1].points | 1U << next) & alone) ||
            !can_join(&blocks[count - 1], point, options)) {
            blocks[count++] = (struct read_block){.function = point->location.part[PART_FUNCTION],
                                                  .slow = point->slow,
                                                  .first = first};
        }
        struct read_block *block = &blocks[count - 1];
        block->count = MAX(block->count, first + point_registers(point) - block->first);
        block->points |= 1U << next;
        planned |= 1U << next;
    }
    return count;
}

/* Where on the wire the byte of rank `rank` lies, 0 being the most significant. */
static unsigned wire_index(const struct point *point, unsigned rank)
{
    static const unsigned swaps[] = {
        [ORDER_ABCD] = 0, [ORDER_CDAB] = 2, [ORDER_BADC] = 1, [ORDER_DCBA] = 3};
    return (rank ^ swaps[point->order]) % (2 * point_registers(point));
}

int64_t point_from_wire(const struct point *point, const uint8_t *bytes)
{
    uint32_t bits = 0;
    for (unsigned rank = 0; rank < 2 * point_registers(point); rank++) {
        bits = bits << 8 | bytes[wire_index(point, rank)];
    }
    return point_from_bits(point->type, bits);
}

void point_to_wire(const struct point *point, int64_t raw, uint8_t *bytes)
{
    uint32_t bits = (uint32_t)raw;
    for (unsigned rank = 2 * point_registers(point); rank-- > 0; bits >>= 8) {
        bytes[wire_index(point, rank)] = bits & 0xFF;
    }
}
