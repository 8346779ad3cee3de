/* Profiles for tests, loaded as a site's would be: from files in a scratch data folder. */
#pragma once

#include "drivers/catalog.h"

/* cmocka fixtures; the state is a `struct site`. */
struct site {
    char folder[64];
    struct catalog *catalog;
};

int site_open(void **state);
int site_close(void **state);

void site_write(struct site *site, const char *id, const void *bytes, size_t size);

/* Loads `json`, where ' stands for ", as the profile `id`. */
const struct profile *site_load(struct site *site, const char *id, const char *json,
                                struct error *error);

/* A documented profile with this one section, which must load. */
const struct bus_map *site_map(struct site *site, const char *bus, const char *section);
