#include "db/plant.h"

#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "core/memory.h"
#include "core/text.h"
#include "db/migrate.h"
#include "db/sql.h"

enum {
    IDLE_READERS_MAX = 4,
    BUSY_TIMEOUT_MS = 5000
};

struct plant {
    char path[PATH_MAX];
    pthread_mutex_t write_lock;
    sqlite3 *writer;
    pthread_mutex_t readers_lock;
    size_t idle_count;
    sqlite3 *idle_readers[IDLE_READERS_MAX];
};

static bool make_folders(const char *folder, struct error *error)
{
    char path[PATH_MAX];
    if (!*folder || !text_format(path, sizeof path, "%s/", folder)) {
        return fail(error, ERROR_INVALID, "the data folder's name is empty or too long");
    }
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(path, 0700) != 0 && errno != EEXIST) {
            return fail(error, ERROR_INTERNAL, "cannot create %s: %s", path, strerror(errno));
        }
        *slash = '/';
    }
    return true;
}

struct plant *plant_open(const char *data_dir, struct error *error)
{
    if (!make_folders(data_dir, error)) {
        return NULL;
    }
    struct plant *plant = must_calloc(1, sizeof *plant);
    pthread_mutex_init(&plant->write_lock, NULL);
    pthread_mutex_init(&plant->readers_lock, NULL);
    text_format(plant->path, sizeof plant->path, "%s/plant.db", data_dir);
    plant->writer =
        sql_open(plant->path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, BUSY_TIMEOUT_MS, error);
    if (!plant->writer || !migrate(plant->writer, plant_migrations, error) ||
        !sql_script(plant->writer, "PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON", error)) {
        fail_at(error, "%s", plant->path);
        plant_close(plant);
        return NULL;
    }
    return plant;
}

void plant_close(struct plant *plant)
{
    if (!plant) {
        return;
    }
    while (plant->idle_count > 0) {
        sqlite3_close(plant->idle_readers[--plant->idle_count]);
    }
    sqlite3_close(plant->writer);
    pthread_mutex_destroy(&plant->write_lock);
    pthread_mutex_destroy(&plant->readers_lock);
    free(plant);
}

sqlite3 *plant_write_begin(struct plant *plant, struct error *error)
{
    pthread_mutex_lock(&plant->write_lock);
    if (!sql_script(plant->writer, "BEGIN IMMEDIATE", error)) {
        pthread_mutex_unlock(&plant->write_lock);
        return NULL;
    }
    return plant->writer;
}

bool plant_write_end(struct plant *plant, bool ok, struct error *error)
{
    ok = ok && sql_script(plant->writer, "COMMIT", error);
    if (!ok) {
        sql_script(plant->writer, "ROLLBACK", NULL);
    }
    pthread_mutex_unlock(&plant->write_lock);
    return ok;
}

sqlite3 *plant_read_begin(struct plant *plant, struct error *error)
{
    pthread_mutex_lock(&plant->readers_lock);
    sqlite3 *db = plant->idle_count > 0 ? plant->idle_readers[--plant->idle_count] : NULL;
    pthread_mutex_unlock(&plant->readers_lock);
    return db ? db : sql_open(plant->path, SQLITE_OPEN_READONLY, BUSY_TIMEOUT_MS, error);
}

void plant_read_end(struct plant *plant, sqlite3 *db)
{
    pthread_mutex_lock(&plant->readers_lock);
    if (db && plant->idle_count < IDLE_READERS_MAX) {
        plant->idle_readers[plant->idle_count++] = db;
        db = NULL;
    }
    pthread_mutex_unlock(&plant->readers_lock);
    sqlite3_close(db);
}
