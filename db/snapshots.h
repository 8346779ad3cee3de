/* Drives' parameters in plant.db. A set of values is a JSON object: {"P02.05": 8}. */
#pragma once

#include <jansson.h>

#include "db/audit.h"

enum {
    SNAPSHOT_LABEL_SIZE = 200,
    SNAPSHOTS_KEPT = 50 /* of each kind, for each drive */
};

enum snapshot_kind {
    SNAPSHOT_MANUAL,
    SNAPSHOT_SCHEDULED,
    SNAPSHOT_BEFORE_RESTORE
};

struct snapshot {
    int64_t id;
    uint32_t drive_id;
    enum snapshot_kind kind;
    const char *profile;
    const char *actor;
    const char *label;
    json_t *values;
};

/* Sets the id. The oldest automatic snapshots make room; one manual snapshot too many fails. A
 * scheduled one that equals the drive's newest is not stored, and gets the id 0. */
bool snapshots_insert(sqlite3 *db, struct snapshot *snapshot, struct error *error);
bool snapshots_delete(sqlite3 *db, int64_t id, const struct actor *actor, struct error *error);

/* New references, NULL on failure. The list is newest first and has no "values". */
json_t *snapshots_list(struct plant *plant, uint32_t drive_id, struct error *error);
json_t *snapshots_load(struct plant *plant, int64_t id, struct error *error);

/* [{"id", "name", "removed"}]: other drives that have a snapshot of this drive's profile. */
json_t *snapshots_relatives(struct plant *plant, uint32_t drive_id, struct error *error);

/* What the drive is believed to hold: empty if it was never read under this profile. */
json_t *known_parameters_load(sqlite3 *db, uint32_t drive_id, const char *profile,
                              struct error *error);
bool known_parameters_store(sqlite3 *db, const struct snapshot *reading, struct error *error);
bool known_parameters_failed(struct plant *plant, uint32_t drive_id, const char *problem,
                             struct error *error);

/* {"time", "problem"} of the last attempt at a full reading, or JSON null. */
json_t *known_parameters_status(struct plant *plant, uint32_t drive_id, struct error *error);

/* The ids of drives not tried within `every_ms`: those with a snapshot, or else `all`. */
json_t *snapshots_due(struct plant *plant, int64_t every_ms, bool all, struct error *error);
