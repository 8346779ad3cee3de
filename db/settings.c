#include "db/settings.h"

#include <stdlib.h>

#include "core/fields.h"
#include "db/audit.h"
#include "db/sql.h"

json_t *settings_load(struct plant *plant, const char *section, struct error *error)
{
    sqlite3 *db = plant_read_begin(plant, error);
    if (!db) {
        return NULL;
    }
    struct rows rows =
        sql_query(db, error, "SELECT json FROM settings WHERE section = ?", "s", section);
    json_t *settings = json_loads(rows_next(&rows) ? rows_text(&rows, 0) : "{}", 0, NULL);
    bool ok = rows_close(&rows) &&
              (settings || fail(error, ERROR_INTERNAL, "the %s settings are damaged", section));
    plant_read_end(plant, db);
    if (!ok) {
        json_decref(settings);
        return NULL;
    }
    return settings;
}

bool settings_store(struct plant *plant, const char *section, const json_t *settings,
                    const struct actor *actor, struct error *error)
{
    sqlite3 *db = plant_write_begin(plant, error);
    if (!db) {
        return false;
    }
    char *text = json_dumps(settings, JSON_OUTPUT_FLAGS);
    struct audit_entry entry = {
        .actor = actor, .category = AUDIT_CONFIG, .action = "settings", .subject = section};
    bool ok = sql_run(db, error, "REPLACE INTO settings VALUES (?, ?)", "ss", section, text) &&
              audit_insert(db, &entry, error);
    free(text);
    return plant_write_end(plant, ok, error);
}
