#include "db/plant_spare.h"

#include <glib.h>
#include <limits.h>
#include <unistd.h>

#include "core/memory.h"
#include "core/text.h"
#include "db/migrate.h"
#include "db/sql.h"

enum {
    BUSY_TIMEOUT_MS = 1000
};

static const char *const table_names[] = {
    "drives",         "fleet_revision",    "tag_outs",      "users",          "tokens",
    "recovery_codes", "accounts_revision", "settings",      "alarm_limits",   "setpoint_limits",
    "drive_groups",   "command_ids",       "modbus_places", "serial_numbers",
};

/* These change all day, and are not worth the wear on an SD card. */
static const char *const ignored_columns[] = {"used_ms", "signed_in_ms", "totp_step"};

static int note_write(void *changed, int action, const char *table, const char *column,
                      const char *database, const char *trigger)
{
    (void)database, (void)trigger;
    bool writes = action == SQLITE_INSERT || action == SQLITE_DELETE ||
                  (action == SQLITE_UPDATE &&
                   text_index(column, ignored_columns, COUNT_OF(ignored_columns)) < 0);
    int index = writes ? text_index(table, table_names, COUNT_OF(table_names)) : -1;
    if (index >= 0) {
        *(unsigned *)changed |= 1U << index;
    }
    return SQLITE_OK;
}

void spare_watch(sqlite3 *db, unsigned *changed)
{
    sqlite3_set_authorizer(db, note_write, changed);
}

static bool copy_table(sqlite3 *spare, const char *name, struct error *error)
{
    char script[256];
    text_format(script, sizeof script,
                "DROP TABLE IF EXISTS " SPARE_PREFIX "%s; CREATE TABLE " SPARE_PREFIX
                "%s AS SELECT * FROM plant.%s",
                name, name, name);
    return sql_script(spare, script, error);
}

/* The spare is locked before plant.db is read, so that the last of two processes copies the newest
 * rows. */
static bool copy_tables(sqlite3 *spare, const char *plant_path, unsigned tables,
                        struct error *error)
{
    char *uri = sql_file_uri(plant_path, "mode=ro");
    char begin[64];
    text_format(begin, sizeof begin, "BEGIN; PRAGMA user_version = %d",
                migrations_version(plant_migrations));
    bool ok =
        sql_run(spare, error, "ATTACH ? AS plant", "s", uri) && sql_script(spare, begin, error);
    g_free(uri);
    for (size_t i = 0; ok && i < COUNT_OF(table_names); i++) {
        ok = !(tables & 1U << i) || copy_table(spare, table_names[i], error);
    }
    return ok && copy_table(spare, "sqlite_sequence", error) && sql_script(spare, "COMMIT", error);
}

static bool update(const char *path, const char *plant_path, unsigned tables, struct error *error)
{
    sqlite3 *spare = sql_open(path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_URI,
                              BUSY_TIMEOUT_MS, error);
    int64_t version = 0;
    bool ok = spare && sql_integer(spare, &version, error, "PRAGMA user_version", "");
    if (version != migrations_version(plant_migrations)) {
        tables = SPARE_ALL_TABLES;
    }
    ok = ok && (!tables || copy_tables(spare, plant_path, tables, error));
    sqlite3_close(spare);
    return ok;
}

bool spare_update(const char *data_dir, unsigned tables, struct error *error)
{
    char path[PATH_MAX];
    char plant_path[PATH_MAX];
    text_format(path, sizeof path, "%s/" SPARE_FILE, data_dir);
    text_format(plant_path, sizeof plant_path, "%s/plant.db", data_dir);
    if (update(path, plant_path, tables, error)) {
        return true;
    }
    return sql_file_is_damaged(path, NULL) && unlink(path) == 0 &&
           update(path, plant_path, SPARE_ALL_TABLES, error);
}
