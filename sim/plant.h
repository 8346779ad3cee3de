/* The simulated plant, as a JSON file describes it (docs/simulator.md). */
#pragma once

#include "sim/io/link.h"

enum {
    PLANT_DRIVE_LIMIT = 20000
};

struct sim_plant {
    struct loop *loop;
    struct sim_link **links;
    size_t link_count;
    struct sim_drive **drives;
    size_t drive_count;
    size_t drive_capacity;
    json_t *index; /* a drive's name to its place in `drives` */
};

/* Opens every link. Call sim_plant_close() whatever the result. */
bool sim_plant_open(struct sim_plant *plant, struct loop *loop, json_t *description,
                    struct error *error);
void sim_plant_close(struct sim_plant *plant);

struct sim_drive *sim_plant_find(const struct sim_plant *plant, const char *name);

/* Sets {"P02.05": 8, ...} as the keypad would, in RAM and EEPROM. `values` may be NULL. */
bool sim_set_parameters(struct sim_drive *drive, json_t *values, struct error *error);
