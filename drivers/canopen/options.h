/* A profile's "options" for CANopen (docs/canopen.md). */
#pragma once

#include "drivers/canopen/frame.h"
#include "drivers/profile.h"

enum {
    MAX_EXCLUDED_VENDORS = 16
};

/* The contents of one PDO: numbers of points, or of outputs. */
struct pdo_items {
    unsigned count;
    uint8_t items[FRAME_MAX_BYTES];
};

struct canopen_options {
    struct pdo_items tpdos[PDO_COUNT];
    bool rpdo;               /* the outputs may travel in RPDO 1 */
    bool sync;               /* its PDOs act on SYNC */
    bool read_back;          /* it may acknowledge a write that it did not carry out */
    uint32_t traffic_ms;     /* it must be spoken to this often; 0 if it need not */
    uint32_t device_profile; /* the low word of 1000h, or 0 for any */
    int mode;                /* the CiA 402 mode of operation that a run needs, or 0 for any */
    unsigned excluded_count;
    uint32_t excluded_vendors[MAX_EXCLUDED_VENDORS];
};

bool canopen_options_read(const struct bus_map *map, struct canopen_options *options,
                          struct error *error);
