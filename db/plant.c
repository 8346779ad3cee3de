#include "db/plant.h"

#include <errno.h>
#include <glib.h>
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "core/clock.h"
#include "core/log.h"
#include "core/memory.h"
#include "core/text.h"
#include "core/thread.h"
#include "db/migrate.h"
#include "db/plant_spare.h"
#include "db/sql.h"

enum {
    IDLE_READERS_MAX = 4,
    BUSY_TIMEOUT_MS = 5000,
    WRITE_WAIT_MS = 5000,
};

/* The kernel caches the file anyway. By default each connection would slowly copy 2 MB of it. */
#define SMALL_CACHE "PRAGMA cache_size = -256"

struct plant {
    char folder[PATH_MAX]; /* empty for a plant in memory */
    char path[PATH_MAX];
    struct monitor turn;      /* guards `is_writing` */
    bool is_writing;          /* whoever set it has the next four to itself */
    sqlite3 *writer;          /* NULL while a full disk keeps it from opening */
    unsigned unspared_tables; /* changed since they were copied to the spare */
    int64_t locked_since_ms;  /* monotonic: when another process was first found to hold the file */
    int64_t locked_seen_ms;   /* and when last; 0 once a write has begun again */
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

/* -1 if there is no such file. */
static int64_t size_of(const char *folder, const char *name)
{
    char path[PATH_MAX];
    text_format(path, sizeof path, "%s/%s", folder, name);
    struct stat status;
    return *folder && stat(path, &status) == 0 ? status.st_size : -1;
}

enum plant_presence plant_presence(const char *data_dir)
{
    /* In this order, since another process may be creating the plant just now. */
    bool has_spare = size_of(data_dir, SPARE_FILE) > 0;
    bool has_history = size_of(data_dir, "history.db") > 0;
    int64_t size = size_of(data_dir, "plant.db");
    if (size > 0) {
        return PLANT_PRESENT;
    }
    return has_spare || (has_history && size == 0) ? PLANT_LOST : PLANT_ABSENT;
}

static struct plant *create(void)
{
    struct plant *plant = must_calloc(1, sizeof *plant);
    monitor_init(&plant->turn);
    pthread_mutex_init(&plant->readers_lock, NULL);
    return plant;
}

static int uri_flag(const struct plant *plant)
{
    return *plant->folder ? 0 : SQLITE_OPEN_URI;
}

/* SQLite shares a log between connections through a file, which it must first make or enlarge. */
static bool lacks_room(sqlite3 *db)
{
    int code = sqlite3_extended_errcode(db);
    return code == SQLITE_IOERR_SHMSIZE || code == SQLITE_IOERR_SHMOPEN || code == SQLITE_FULL ||
           (code == SQLITE_CANTOPEN && sqlite3_system_errno(db) == ENOSPC);
}

/* A connection that needs no room on the disk, for one short use. NULL on failure. */
static sqlite3 *open_without_room(const struct plant *plant, struct error *error)
{
    bool has_log = size_of(plant->folder, "plant.db-wal") > 0;
    char *uri = sql_file_uri(plant->path, has_log ? "readonly_shm=1" : "immutable=1");
    sqlite3 *db = sql_open(uri, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, BUSY_TIMEOUT_MS, error);
    g_free(uri);
    return db;
}

static bool is_readable_without_room(const struct plant *plant)
{
    sqlite3 *db = open_without_room(plant, NULL);
    int64_t version = 0;
    bool ok = db && sql_integer(db, &version, NULL, "PRAGMA user_version", "");
    sqlite3_close(db);
    return ok && version == migrations_version(plant_migrations);
}

static bool open_writer(struct plant *plant, int flags, bool *is_disk_full, struct error *error)
{
    sqlite3 *db = sql_open(plant->path, SQLITE_OPEN_READWRITE | flags | uri_flag(plant),
                           BUSY_TIMEOUT_MS, error);
    if (db && migrate(db, plant_migrations, error) &&
        sql_script(db, "PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; " SMALL_CACHE,
                   error)) {
        spare_watch(db, &plant->unspared_tables);
        plant->writer = db;
        return true;
    }
    *is_disk_full = db && lacks_room(db);
    sqlite3_close(db);
    return *is_disk_full && fail(error, ERROR_INTERNAL, "the disk is full");
}

/* After a failure the tables stay marked, so the next commit tries again. */
static void update_spare(struct plant *plant)
{
    struct error error;
    if (!*plant->folder || spare_update(plant->folder, plant->unspared_tables, &error)) {
        plant->unspared_tables = 0;
    } else {
        log_warning("cannot update " SPARE_FILE ": %s", error.text);
    }
}

struct plant *plant_open(const char *data_dir, struct error *error)
{
    if (!make_folders(data_dir, error)) {
        return NULL;
    }
    if (plant_presence(data_dir) == PLANT_LOST) {
        fail(
            error, ERROR_CONFLICT,
            "%s/plant.db is empty or gone: restore a backup, or start the server, which rebuilds what it can",
            data_dir);
        return NULL;
    }
    struct plant *plant = create();
    text_copy(plant->folder, sizeof plant->folder, data_dir);
    text_format(plant->path, sizeof plant->path, "%s/plant.db", data_dir);
    bool is_disk_full = false;
    if (open_writer(plant, SQLITE_OPEN_CREATE, &is_disk_full, error)) {
        update_spare(plant);
    } else if (!is_disk_full || !is_readable_without_room(plant)) {
        fail_at(error, "%s", plant->path);
        plant_close(plant);
        return NULL;
    }
    return plant;
}

struct plant *plant_open_empty(struct error *error)
{
    struct plant *plant = create();
    text_format(plant->path, sizeof plant->path, "file:/plant-%p?vfs=memdb", (void *)plant);
    bool is_disk_full = false;
    if (!open_writer(plant, SQLITE_OPEN_CREATE, &is_disk_full, error)) {
        plant_close(plant);
        return NULL;
    }
    return plant;
}

static void close_connections(struct plant *plant)
{
    pthread_mutex_lock(&plant->readers_lock);
    while (plant->idle_count > 0) {
        sqlite3_close(plant->idle_readers[--plant->idle_count]);
    }
    pthread_mutex_unlock(&plant->readers_lock);
    sqlite3_close(plant->writer);
    plant->writer = NULL;
}

void plant_close(struct plant *plant)
{
    if (!plant) {
        return;
    }
    close_connections(plant);
    monitor_destroy(&plant->turn);
    pthread_mutex_destroy(&plant->readers_lock);
    free(plant);
}

static bool take_turn(struct plant *plant, int64_t deadline_ms, struct error *error)
{
    monitor_lock(&plant->turn);
    while (plant->is_writing && monitor_wait_until(&plant->turn, deadline_ms)) {
    }
    bool is_free = !plant->is_writing;
    plant->is_writing = true;
    monitor_unlock(&plant->turn);
    return is_free || fail(error, ERROR_INTERNAL, "plant.db is locked, or its disk is too slow");
}

static void end_turn(struct plant *plant)
{
    monitor_lock(&plant->turn);
    plant->is_writing = false;
    monitor_notify(&plant->turn);
    monitor_unlock(&plant->turn);
}

/* The connections of one process share an index of the log. If one from open_without_room() made
 * it, nothing can be written until all of them have closed. */
static bool shares_read_only_index(sqlite3 *db)
{
    return sqlite3_extended_errcode(db) == SQLITE_READONLY && !sqlite3_db_readonly(db, "main");
}

/* SQLite would go on committing to a file that no later start can find. */
static bool is_file_gone(const struct plant *plant)
{
    int has_moved = 0;
    sqlite3_file_control(plant->writer, "main", SQLITE_FCNTL_HAS_MOVED, &has_moved);
    return *plant->folder && (has_moved || size_of(plant->folder, "plant.db") <= 0);
}

/* One lock is waited for once, not by each writer in turn. */
static bool begin_transaction(struct plant *plant, int64_t deadline_ms, struct error *error)
{
    bool is_disk_full = false;
    if (!plant->writer && !open_writer(plant, 0, &is_disk_full, error)) {
        return false;
    }
    if (is_file_gone(plant)) {
        return fail(error, ERROR_INTERNAL, "plant.db has been deleted, replaced or emptied");
    }
    int64_t now_ms = clock_monotonic_ms();
    if (!plant->locked_seen_ms || now_ms - plant->locked_seen_ms > WRITE_WAIT_MS) {
        plant->locked_since_ms = now_ms;
    }
    deadline_ms = earlier_ms(deadline_ms, plant->locked_since_ms + WRITE_WAIT_MS);
    sqlite3_busy_timeout(plant->writer, (int)later_ms(0, deadline_ms - now_ms));
    bool ok = sql_script(plant->writer, "BEGIN IMMEDIATE", error);
    bool is_locked = !ok && sqlite3_errcode(plant->writer) == SQLITE_BUSY;
    plant->locked_seen_ms = is_locked ? clock_monotonic_ms() : 0;
    if (!ok && shares_read_only_index(plant->writer)) {
        close_connections(plant);
        return fail(error, ERROR_INTERNAL, "the disk is full");
    }
    return is_locked ? fail(error, ERROR_INTERNAL, "plant.db is locked by another program") : ok;
}

sqlite3 *plant_write_begin_by(struct plant *plant, int64_t deadline_ms, struct error *error)
{
    if (!take_turn(plant, deadline_ms, error)) {
        return NULL;
    }
    if (!begin_transaction(plant, deadline_ms, error)) {
        end_turn(plant);
        return NULL;
    }
    return plant->writer;
}

sqlite3 *plant_write_begin(struct plant *plant, struct error *error)
{
    /* Twice the wait for a lock, since a large import of our own may be ahead. */
    return plant_write_begin_by(plant, clock_monotonic_ms() + 2 * WRITE_WAIT_MS, error);
}

bool plant_write_end(struct plant *plant, bool ok, struct error *error)
{
    ok = ok && sql_script(plant->writer, "COMMIT", error);
    if (!ok) {
        sql_script(plant->writer, "ROLLBACK", NULL);
    } else if (plant->unspared_tables) {
        update_spare(plant);
    }
    end_turn(plant);
    return ok;
}

static sqlite3 *open_reader(const struct plant *plant, struct error *error)
{
    sqlite3 *db =
        sql_open(plant->path, SQLITE_OPEN_READONLY | uri_flag(plant), BUSY_TIMEOUT_MS, error);
    if (db && !sql_script(db, "PRAGMA user_version; " SMALL_CACHE, NULL) && lacks_room(db)) {
        sqlite3_close(db);
        return open_without_room(plant, error);
    }
    return db;
}

static bool was_opened_without_room(sqlite3 *db)
{
    const char *name = sqlite3_db_filename(db, "main");
    return sqlite3_uri_boolean(name, "immutable", 0) ||
           sqlite3_uri_boolean(name, "readonly_shm", 0);
}

sqlite3 *plant_read_begin(struct plant *plant, struct error *error)
{
    pthread_mutex_lock(&plant->readers_lock);
    sqlite3 *db = plant->idle_count > 0 ? plant->idle_readers[--plant->idle_count] : NULL;
    pthread_mutex_unlock(&plant->readers_lock);
    return db ? db : open_reader(plant, error);
}

void plant_read_end(struct plant *plant, sqlite3 *db)
{
    bool is_reusable = db && !was_opened_without_room(db);
    pthread_mutex_lock(&plant->readers_lock);
    if (is_reusable && plant->idle_count < IDLE_READERS_MAX) {
        plant->idle_readers[plant->idle_count++] = db;
        db = NULL;
    }
    pthread_mutex_unlock(&plant->readers_lock);
    sqlite3_close(db);
}
