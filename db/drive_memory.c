#include "db/drive_memory.h"

#include <glib.h>
#include <string.h>

#include "core/clock.h"
#include "core/log.h"
#include "core/memory.h"
#include "core/text.h"
#include "core/thread.h"
#include "db/sql.h"

enum {
    RETRY_MS = 1000
};

/* Apart, because the spare must follow the first and would wear the disk by following the second.
 */
static const char *const table_names[FACT_COUNT] = {
    [FACT_SERIAL_NUMBER] = "serial_numbers",
    [FACT_OUTPUTS] = "last_outputs",
};

struct entry {
    int64_t key;
    uint32_t drive_id;
    enum drive_fact fact;
    char device[ADDRESS_SIZE];
    size_t size;
    uint8_t value[];
};

struct drive_memory {
    struct plant *plant;
    pthread_t writer;
    struct monitor monitor;
    GHashTable *entries; /* by key; reference-counted, and never changed once they are in it */
    GHashTable *unsaved; /* likewise */
    bool is_closing;
};

static int64_t key_of(uint32_t drive_id, enum drive_fact fact)
{
    return (int64_t)fact << 32 | drive_id;
}

static GHashTable *new_table(void)
{
    return g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, g_atomic_rc_box_release);
}

static struct entry *put(struct drive_memory *memory, uint32_t drive_id, const char *device,
                         enum drive_fact fact, const void *value, size_t size)
{
    struct entry *entry = g_atomic_rc_box_alloc0(sizeof *entry + size);
    entry->key = key_of(drive_id, fact);
    entry->drive_id = drive_id;
    entry->fact = fact;
    entry->size = size;
    text_copy(entry->device, sizeof entry->device, device);
    if (size) {
        memcpy(entry->value, value, size);
    }
    g_hash_table_replace(memory->entries, &entry->key, entry);
    return entry;
}

static bool load_fact(struct drive_memory *memory, sqlite3 *db, enum drive_fact fact,
                      struct error *error)
{
    g_autofree char *sql =
        g_strconcat("SELECT drive_id, device, value FROM ", table_names[fact], NULL);
    struct rows rows = sql_query(db, error, sql, "");
    while (rows_next(&rows)) {
        const void *value = sqlite3_column_blob(rows.statement, 2);
        put(memory, (uint32_t)rows_integer(&rows, 0), rows_text(&rows, 1), fact, value,
            (size_t)sqlite3_column_bytes(rows.statement, 2));
    }
    return rows_close(&rows);
}

static bool load(struct drive_memory *memory, struct error *error)
{
    sqlite3 *db = plant_read_begin(memory->plant, error);
    bool ok = db;
    for (enum drive_fact fact = 0; db && fact < FACT_COUNT; fact++) {
        ok &= load_fact(memory, db, fact, error);
    }
    plant_read_end(memory->plant, db);
    return ok;
}

static bool store(struct plant *plant, const GList *entries)
{
    struct error error;
    sqlite3 *db = plant_write_begin(plant, &error);
    bool ok = db;
    for (; ok && entries; entries = entries->next) {
        const struct entry *entry = entries->data;
        g_autofree char *sql =
            g_strdup_printf("REPLACE INTO %s VALUES (?, ?, ?)", table_names[entry->fact]);
        ok = sql_run(db, &error, sql, "usb", entry->drive_id, entry->device, entry->value,
                     entry->size);
    }
    return db && plant_write_end(plant, ok, &error);
}

static void *hold(const void *entry, void *unused)
{
    (void)unused;
    return g_atomic_rc_box_acquire((void *)entry);
}

/* With the lock, which it lets go of for the disk. */
static bool save(struct drive_memory *memory)
{
    g_autoptr(GList) unsaved = g_hash_table_get_values(memory->unsaved);
    GList *batch = g_list_copy_deep(unsaved, hold, NULL);
    monitor_unlock(&memory->monitor);
    bool ok = !batch || store(memory->plant, batch);
    monitor_lock(&memory->monitor);
    for (const GList *node = batch; ok && node; node = node->next) {
        const struct entry *entry = node->data;
        if (g_hash_table_lookup(memory->unsaved, &entry->key) == entry) {
            g_hash_table_remove(memory->unsaved, &entry->key);
        }
    }
    g_list_free_full(batch, g_atomic_rc_box_release);
    return ok;
}

static void *keep_saving(void *context)
{
    struct drive_memory *memory = context;
    monitor_lock(&memory->monitor);
    while (!memory->is_closing) {
        if (!g_hash_table_size(memory->unsaved)) {
            monitor_wait_until(&memory->monitor, NEVER_MS);
        } else if (!save(memory) && !memory->is_closing) {
            monitor_wait_until(&memory->monitor, clock_monotonic_ms() + RETRY_MS);
        }
    }
    save(memory);
    monitor_unlock(&memory->monitor);
    return NULL;
}

static void destroy(struct drive_memory *memory)
{
    g_hash_table_unref(memory->unsaved);
    g_hash_table_unref(memory->entries);
    monitor_destroy(&memory->monitor);
    free(memory);
}

struct drive_memory *drive_memory_open(struct plant *plant, struct error *error)
{
    struct drive_memory *memory = must_calloc(1, sizeof *memory);
    *memory = (struct drive_memory){.plant = plant, .entries = new_table(), .unsaved = new_table()};
    monitor_init(&memory->monitor);
    if (!load(memory, error)) {
        log_warning("cannot read what is remembered of the drives: %s", error->text);
    }
    if (!thread_start(&memory->writer, "drive memory", 0, keep_saving, memory, error)) {
        destroy(memory);
        return NULL;
    }
    return memory;
}

void drive_memory_close(struct drive_memory *memory)
{
    monitor_lock(&memory->monitor);
    memory->is_closing = true;
    monitor_notify(&memory->monitor);
    monitor_unlock(&memory->monitor);
    pthread_join(memory->writer, NULL);
    destroy(memory);
}

static const struct entry *find(const struct drive_memory *memory, uint32_t drive_id,
                                enum drive_fact fact)
{
    return g_hash_table_lookup(memory->entries, &(int64_t){key_of(drive_id, fact)});
}

static bool fits(const struct entry *entry, const char *device, size_t size)
{
    return entry && entry->size == size && strcmp(entry->device, device) == 0;
}

bool drive_memory_recall(struct drive_memory *memory, uint32_t drive_id, const char *device,
                         enum drive_fact fact, void *value, size_t size)
{
    monitor_lock(&memory->monitor);
    const struct entry *entry = find(memory, drive_id, fact);
    bool is_known = fits(entry, device, size);
    if (is_known) {
        memcpy(value, entry->value, size);
    }
    monitor_unlock(&memory->monitor);
    return is_known;
}

void drive_memory_remember(struct drive_memory *memory, uint32_t drive_id, const char *device,
                           enum drive_fact fact, const void *value, size_t size)
{
    monitor_lock(&memory->monitor);
    const struct entry *old = find(memory, drive_id, fact);
    bool is_same =
        size ? fits(old, device, size) && memcmp(old->value, value, size) == 0 : !old || !old->size;
    if (!is_same) {
        struct entry *entry = put(memory, drive_id, device, fact, value, size);
        g_hash_table_replace(memory->unsaved, &entry->key, g_atomic_rc_box_acquire(entry));
        monitor_notify(&memory->monitor);
    }
    monitor_unlock(&memory->monitor);
}
