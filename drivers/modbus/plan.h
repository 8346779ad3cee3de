/* Merges a map's points into as few reads as the drive allows, and codes values as registers. */
#pragma once

#include "drivers/profile.h"

struct modbus_options {
    int max_read;        /* registers in one read */
    int max_gap;         /* unwanted registers that a read may span */
    int group_size;      /* a read stays within one group of this many; 0 if there are none */
    bool write_multiple; /* function 16 even for one register */
};

struct read_block {
    uint8_t function;
    bool slow;
    uint16_t first;
    uint16_t count;
    uint32_t points; /* a bit for each that it holds */
};

bool modbus_options_read(const struct bus_map *map, struct modbus_options *options,
                         struct error *error);
/* Points in `alone` get a read of their own. Returns the number of blocks. */
size_t plan_reads(const struct bus_map *map, const struct modbus_options *options, uint32_t alone,
                  struct read_block blocks[MAP_MAX_POINTS]);

unsigned point_registers(const struct point *point);
int64_t point_from_wire(const struct point *point, const uint8_t *bytes);
void point_to_wire(const struct point *point, int64_t raw, uint8_t *bytes);
