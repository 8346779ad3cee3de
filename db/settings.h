/* Settings that are changed from the dashboard: one JSON object for each part of the server. */
#pragma once

#include <jansson.h>

#include "core/actor.h"
#include "db/plant.h"

/* A new reference: an empty object if nothing was ever stored, NULL on failure. */
json_t *settings_load(struct plant *plant, const char *section, struct error *error);

/* Audited by section name only, since settings may hold passwords. */
bool settings_store(struct plant *plant, const char *section, const json_t *settings,
                    const struct actor *actor, struct error *error);
