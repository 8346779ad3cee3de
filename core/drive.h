/* A drive as the site describes it: one row of the fleet file. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "core/text.h"

enum {
    FLEET_MAX_DRIVES = 20000,
    NAME_MAX_CHARACTERS = 127, /* of a drive, an area's path, a group, a rule or the site */
    DRIVE_NAME_SIZE = UTF8_SIZE(NAME_MAX_CHARACTERS),
    DESCRIPTION_MAX_CHARACTERS = 255,
    PROFILE_ID_SIZE = 64,
    ADDRESS_SIZE = 256,
    POLL_MIN_MS = 20,
    POLL_MAX_MS = 3600 * 1000,
    TIMEOUT_MIN_MS = 10,
    TIMEOUT_MAX_MS = 10 * 1000,
    RIDE_THROUGH_MAX_S = 24 * 3600,
};

/* The name, the area and the description are never NULL. As read from plant.db they are interned,
 * so the struct is small, and can be copied and kept. Those of a planned change are the plan's. */
struct drive_config {
    uint32_t id; /* never reused, so history outlives a rename or a removal */
    const char *name;
    const char *area;
    char profile[PROFILE_ID_SIZE];
    char address[ADDRESS_SIZE];
    uint32_t poll_ms;
    uint32_t timeout_ms;
    bool control; /* without it the drive is sent reads and nothing else */
    bool allow_reverse;
    double min_hz;
    double max_hz;
    double rated_a;  /* 0 if not given */
    uint32_t poles;  /* of the motor, for drives that speak rpm; 0 if not given */
    double rated_kw; /* 0 if not given */
    /* A drive that is still running after being offline for longer is stopped. With 0 it never is.
     */
    uint32_t ride_through_s;
    int32_t sort_order;               /* its place in the site's own order; 0 if not given */
    const char *description;          /* what the machine is */
    const struct signal_set *signals; /* NULL if the site has named none */
};

#define DRIVE_CONFIG_DEFAULTS                                                                      \
    ((struct drive_config){.name = "",                                                             \
                           .area = "",                                                             \
                           .description = "",                                                      \
                           .poll_ms = 1000,                                                        \
                           .timeout_ms = 500,                                                      \
                           .max_hz = 50})

/* The age past which a value must look stale: three poll periods, and at least 2 s. */
static inline int64_t stale_after_ms(uint32_t poll_ms)
{
    int64_t periods_ms = 3 * (int64_t)poll_ms;
    return periods_ms > 2000 ? periods_ms : 2000;
}

/* What a bus may remember of a drive from one run of the server to the next. */
enum drive_fact {
    FACT_SERIAL_NUMBER, /* it tells a drive from its neighbour where addresses are positions */
    FACT_OUTPUTS,       /* the cyclic outputs that it was last sent */
    FACT_COUNT
};
