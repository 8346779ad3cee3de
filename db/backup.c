#include "db/backup.h"

#include <string.h>

#include "db/migrate.h"
#include "db/sql.h"

enum {
    PAGES_PER_STEP = 1024,
    BUSY_TIMEOUT_MS = 5000
};

static bool open_file(const char *path, int flags, sqlite3 **db, struct error *error)
{
    *db = sql_open(path, flags, BUSY_TIMEOUT_MS, error);
    return *db;
}

static bool copy_pages(sqlite3 *source, sqlite3 *copy, const atomic_bool *cancel,
                       struct error *error)
{
    sqlite3_backup *backup = sqlite3_backup_init(copy, "main", source, "main");
    if (!backup) {
        return sql_fail(copy, error);
    }
    int result = SQLITE_OK;
    while (result == SQLITE_OK && !*cancel) {
        result = sqlite3_backup_step(backup, PAGES_PER_STEP);
    }
    sqlite3_backup_finish(backup);
    return result == SQLITE_DONE ||
           fail(error, ERROR_INTERNAL, "cannot copy the database: %s",
                sqlite3_errstr(result == SQLITE_OK ? SQLITE_INTERRUPT : result));
}

bool database_copy(const char *from, const char *to, const atomic_bool *cancel, struct error *error)
{
    sqlite3 *source = NULL;
    sqlite3 *copy = NULL;
    /* Without a read transaction around it, the copy would start again at every commit. */
    bool ok = open_file(from, SQLITE_OPEN_READWRITE, &source, error) &&
              sql_script(source, "BEGIN; SELECT count(*) FROM sqlite_schema", error) &&
              open_file(to, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, &copy, error) &&
              sql_script(copy, "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF", error) &&
              copy_pages(source, copy, cancel, error);
    sqlite3_close(copy);
    sqlite3_close(source);
    return ok;
}

static bool check_pages(sqlite3 *db, struct error *error)
{
    struct rows rows = sql_query(db, error, "PRAGMA quick_check(1)", "");
    bool sound = rows_next(&rows) && strcmp(rows_text(&rows, 0), "ok") == 0;
    return rows_close(&rows) && (sound || fail(error, ERROR_INVALID, "the database is damaged"));
}

bool database_verify(const char *path, const struct embedded_file *migrations, struct error *error)
{
    sqlite3 *db = NULL;
    int64_t version = 0;
    bool ok = open_file(path, SQLITE_OPEN_READWRITE, &db, error) &&
              sql_integer(db, &version, error, "PRAGMA user_version", "") &&
              (version > 0 || fail(error, ERROR_INVALID, "it is not a DriveDeck database")) &&
              (version <= migrations_version(migrations) ||
               fail(error, ERROR_CONFLICT, "it was written by a newer DriveDeck")) &&
              check_pages(db, error);
    sqlite3_close(db);
    return ok;
}

void plant_count(const char *path, int64_t *drives, int64_t *users)
{
    sqlite3 *db = NULL;
    if (open_file(path, SQLITE_OPEN_READWRITE, &db, NULL)) {
        sql_integer(db, drives, NULL, "SELECT count(*) FROM drives WHERE removed_ms IS NULL", "");
        sql_integer(db, users, NULL, "SELECT count(*) FROM users", "");
    }
    sqlite3_close(db);
}

/* Someone may be working on that motor, whatever the backup says. */
static bool keep_tag_outs(sqlite3 *db, sqlite3 *replaced, struct error *error)
{
    struct rows tags = sql_query(
        replaced, NULL,
        "SELECT time_ms, actor, reason, name, address FROM tag_outs JOIN drives ON id = drive_id",
        "");
    bool ok = true;
    while (ok && rows_next(&tags)) {
        ok = sql_run(
            db, error,
            "REPLACE INTO tag_outs SELECT id, ?, ?, ? FROM drives WHERE removed_ms IS NULL AND (name = ? OR address = ?)",
            "lssss", rows_integer(&tags, 0), rows_text(&tags, 1), rows_text(&tags, 2),
            rows_text(&tags, 3), rows_text(&tags, 4));
    }
    rows_close(&tags);
    return ok;
}

bool plant_reserve_drive_ids(sqlite3 *db, int64_t used_id, struct error *error)
{
    return sql_run(db, error, "UPDATE sqlite_sequence SET seq = max(seq, ?) WHERE name = 'drives'",
                   "l", used_id) &&
           sql_run(db, error,
                   "INSERT INTO sqlite_sequence SELECT 'drives', ? "
                   "WHERE NOT EXISTS (SELECT 1 FROM sqlite_sequence WHERE name = 'drives')",
                   "l", used_id);
}

bool plant_drop_orphan_sessions(sqlite3 *db, struct error *error)
{
    return sql_script(db, "DELETE FROM sessions WHERE user_id NOT IN (SELECT id FROM users)",
                      error);
}

bool plant_prepare_restored(sqlite3 *db, const char *replaced_path, uint32_t used_id,
                            struct error *error)
{
    sqlite3 *replaced = NULL;
    int64_t last_id = used_id;
    bool ok = true;
    if (open_file(replaced_path, SQLITE_OPEN_READONLY, &replaced, NULL)) {
        sql_integer(replaced, &last_id, NULL,
                    "SELECT max(seq, ?) FROM sqlite_sequence WHERE name = 'drives'", "u", used_id);
        ok = keep_tag_outs(db, replaced, error);
    }
    sqlite3_close(replaced);
    /* Neither a session that has ended nor a drive's outputs of that day may come back. */
    return ok && plant_reserve_drive_ids(db, last_id, error) &&
           sql_script(db, "DELETE FROM sessions; DELETE FROM last_outputs", error);
}
