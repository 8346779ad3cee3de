/* The profiles that a site has: the built-in ones, and its own in DATA/profiles/. Safe from any
 * thread. A profile that was handed out stays valid until the catalog closes, even once edited. */
#pragma once

#include "core/error.h"
#include "drivers/profile.h"

struct catalog;

/* A bad site profile is refused, with file, field and cause, by catalog_find() and in the log. It
 * does not keep the others from loading. */
struct catalog *catalog_open(const char *data_dir, struct error *error);
void catalog_close(struct catalog *catalog);

/* An unknown id fails with the nearest known one as a suggestion. */
const struct profile *catalog_find(struct catalog *catalog, const char *id, struct error *error);

/* Reads the site's folder again if it has changed. A profile that is unchanged keeps its address.
 * Returns a number that grows with every change. */
uint64_t catalog_refresh(struct catalog *catalog);
