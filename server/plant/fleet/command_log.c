#include "server/plant/fleet/command_log.h"

#include <glib.h>
#include <stdlib.h>

#include "core/clock.h"
#include "core/drive.h"
#include "core/log.h"
#include "core/memory.h"
#include "core/text.h"
#include "core/thread.h"

enum {
    /* Ended commands stay in memory while they are this recent, in number or in time. */
    RECENT_COUNT = 1000,
    RECENT_MS = 10 * 1000,
    /* While the disk fails, the oldest ended commands and notes are given up past these. */
    MAX_COMMANDS = 4 * FLEET_MAX_DRIVES,
    MAX_NOTES = FLEET_MAX_DRIVES,
    CHANGES_IN_SNAPSHOT = 200,
    RESERVED_IDS = 100 * 1000,
    RETRY_MS = 1000,
    FLUSH_MS = 500,
};

struct entry {
    struct command command;
    uint64_t change; /* its latest */
    int64_t changed_ms;
    GList node; /* in `by_change` */
};

struct note {
    struct audit_entry entry;
    int64_t time_ms;
    struct actor actor;
    char subject[AUDIT_SUBJECT_SIZE];
    char detail[ERROR_TEXT_SIZE];
};

struct command_log {
    struct plant *plant;
    struct health *health;
    pthread_t writer;
    struct monitor monitor;
    bool closing;
    int64_t last_id;
    int64_t reserved_id; /* the next start goes on after this one */
    uint64_t last_change;
    uint64_t saved_change;
    int64_t unsaved_ms; /* since when something has waited for the disk; NEVER_MS if nothing does */
    uint64_t dropped;   /* given up before they could be saved */
    GHashTable *by_id;
    GQueue by_change; /* oldest first */
    GQueue notes;
};

static uint64_t count_change(struct command_log *log)
{
    log->unsaved_ms = earlier_ms(log->unsaved_ms, clock_monotonic_ms());
    monitor_notify(&log->monitor);
    return ++log->last_change;
}

static void append_entry(struct command_log *log, struct entry *entry)
{
    entry->change = count_change(log);
    entry->changed_ms = clock_monotonic_ms();
    g_queue_push_tail_link(&log->by_change, &entry->node);
}

static void forget_old(struct command_log *log)
{
    int64_t old_ms = clock_monotonic_ms() - RECENT_MS;
    for (GList *node = log->by_change.head, *next; log->by_change.length > RECENT_COUNT && node;
         node = next) {
        struct entry *entry = node->data;
        bool is_saved = entry->change <= log->saved_change;
        bool may_go = is_saved && entry->changed_ms < old_ms;
        next = node->next;
        if (!may_go && log->by_change.length <= MAX_COMMANDS) {
            break;
        }
        if (command_is_final(entry->command.status)) {
            log->dropped += !is_saved;
            g_queue_unlink(&log->by_change, node);
            g_hash_table_remove(log->by_id, &entry->command.id);
        }
    }
}

int64_t command_log_next_id(struct command_log *log)
{
    monitor_lock(&log->monitor);
    /* With no reservation on disk, only the clock can keep clear of an earlier run's ids. */
    if (log->last_id == log->reserved_id) {
        log->last_id = MAX(log->last_id, clock_utc_ms() * 100);
    }
    int64_t id = ++log->last_id;
    monitor_unlock(&log->monitor);
    return id;
}

void command_log_add(struct command_log *log, const struct command *command)
{
    struct entry *entry = must_calloc(1, sizeof *entry);
    entry->command = *command;
    entry->node.data = entry;
    monitor_lock(&log->monitor);
    g_hash_table_insert(log->by_id, &entry->command.id, entry);
    append_entry(log, entry);
    if (log->by_change.length > MAX_COMMANDS) {
        forget_old(log);
    }
    monitor_unlock(&log->monitor);
}

void command_log_update(struct command_log *log, int64_t id, enum command_status status,
                        const char *detail)
{
    monitor_lock(&log->monitor);
    struct entry *entry = g_hash_table_lookup(log->by_id, &id);
    if (entry) {
        entry->command.status = status;
        text_copy(entry->command.detail, sizeof entry->command.detail, detail);
        g_queue_unlink(&log->by_change, &entry->node);
        append_entry(log, entry);
    }
    monitor_unlock(&log->monitor);
}

void command_log_note(struct command_log *log, const struct audit_entry *entry)
{
    struct note *note = must_calloc(1, sizeof *note);
    note->actor = *entry->actor;
    text_copy(note->subject, sizeof note->subject, entry->subject);
    text_copy(note->detail, sizeof note->detail, entry->detail);
    note->entry = *entry;
    note->time_ms = clock_utc_ms();
    note->entry.actor = &note->actor;
    note->entry.subject = note->subject;
    note->entry.detail = note->detail;
    monitor_lock(&log->monitor);
    if (log->notes.length < MAX_NOTES) {
        g_queue_push_tail(&log->notes, note);
        count_change(log);
    } else {
        log->dropped++;
        free(note);
    }
    monitor_unlock(&log->monitor);
}

void command_log_flush(struct command_log *log)
{
    monitor_lock(&log->monitor);
    uint64_t change = log->last_change;
    int64_t end_ms = earlier_ms(log->unsaved_ms, clock_monotonic_ms()) + FLUSH_MS;
    while (log->saved_change < change && monitor_wait_until(&log->monitor, end_ms)) {
    }
    monitor_unlock(&log->monitor);
}

bool command_log_find(struct command_log *log, int64_t id, struct command *command)
{
    monitor_lock(&log->monitor);
    const struct entry *entry = g_hash_table_lookup(log->by_id, &id);
    if (entry) {
        *command = entry->command;
    }
    monitor_unlock(&log->monitor);
    return entry != NULL;
}

/* Marks are changes counted from 1, so that 0 is left to mean "the latest few". */
uint64_t command_log_each(struct command_log *log, uint64_t since,
                          void (*visit)(void *context, const struct command *command),
                          void *context)
{
    GArray *ids = g_array_new(false, false, sizeof(int64_t));
    monitor_lock(&log->monitor);
    uint64_t end = log->last_change + 1;
    for (const GList *node = log->by_change.tail; node; node = node->prev) {
        const struct entry *entry = node->data;
        if (since ? entry->change < since : ids->len == CHANGES_IN_SNAPSHOT) {
            break;
        }
        g_array_append_val(ids, entry->command.id);
    }
    monitor_unlock(&log->monitor);
    for (unsigned i = ids->len; i-- > 0;) {
        struct command command;
        if (command_log_find(log, g_array_index(ids, int64_t, i), &command)) {
            visit(context, &command);
        }
    }
    g_array_free(ids, true);
    return end;
}

struct saving {
    sqlite3 *db;
    bool ok;
    struct error error;
};

static void save_command(void *context, const struct command *command)
{
    struct saving *saving = context;
    saving->ok = saving->ok && audit_save_command(saving->db, command, &saving->error);
}

static bool write_batch(struct command_log *log, const GQueue *notes, int64_t reserved_id)
{
    struct saving saving = {.ok = true};
    saving.db = plant_write_begin(log->plant, &saving.error);
    if (saving.db) {
        command_log_each(log, log->saved_change + 1, save_command, &saving);
        for (const GList *node = notes->head; node && saving.ok; node = node->next) {
            const struct note *note = node->data;
            saving.ok = audit_insert_at(saving.db, note->time_ms, &note->entry, &saving.error);
        }
        if (saving.ok && reserved_id != log->reserved_id) {
            saving.ok = audit_reserve_command_ids(saving.db, reserved_id, &saving.error);
        }
    }
    bool ok = saving.db && plant_write_end(log->plant, saving.ok, &saving.error);
    if (!ok) {
        fail(&saving.error, ERROR_INTERNAL,
             "commands cannot be written to the audit log, so runs are refused: %s",
             saving.error.text);
    }
    health_report(log->health, HEALTH_AUDIT, ok ? NULL : saving.error.text);
    return ok;
}

/* A new reservation is also written to the spare, so it is made seldom. The last one gives the
 * unused ids back. */
static int64_t next_reservation(const struct command_log *log)
{
    if (log->closing) {
        return log->last_id;
    }
    bool runs_low = log->reserved_id - log->last_id < RESERVED_IDS / 2;
    return runs_low ? log->last_id + RESERVED_IDS : log->reserved_id;
}

/* With the lock held, which it releases meanwhile. */
static bool save(struct command_log *log)
{
    GQueue notes = log->notes;
    g_queue_init(&log->notes);
    uint64_t change = log->last_change;
    int64_t began_ms = clock_monotonic_ms();
    int64_t reserved_id = next_reservation(log);
    monitor_unlock(&log->monitor);
    bool ok = write_batch(log, &notes, reserved_id);
    monitor_lock(&log->monitor);
    if (ok) {
        log->saved_change = change;
        log->reserved_id = reserved_id;
        log->unsaved_ms = change == log->last_change ? NEVER_MS : began_ms;
        g_queue_clear_full(&notes, free);
        monitor_notify(&log->monitor);
    }
    while (notes.length > 0) {
        g_queue_push_head_link(&log->notes, g_queue_pop_tail_link(&notes));
    }
    return ok;
}

static void *write_behind(void *context)
{
    struct command_log *log = context;
    monitor_lock(&log->monitor);
    while (!log->closing) {
        forget_old(log);
        if (log->saved_change == log->last_change) {
            monitor_wait_until(&log->monitor, log->by_change.length > RECENT_COUNT
                                                  ? clock_monotonic_ms() + RECENT_MS
                                                  : NEVER_MS);
        } else if (!save(log)) {
            int64_t retry_ms = clock_monotonic_ms() + RETRY_MS;
            while (!log->closing && monitor_wait_until(&log->monitor, retry_ms)) {
            }
        }
        if (log->dropped) {
            log_error("%llu commands could not be audited", (unsigned long long)log->dropped);
        }
        log->dropped = 0;
    }
    save(log);
    monitor_unlock(&log->monitor);
    return NULL;
}

/* A database that cannot be used must not keep the server, and with it every stop, down. */
static void resume_ids(struct command_log *log)
{
    struct error cause;
    sqlite3 *db = plant_read_begin(log->plant, &cause);
    bool ok = db && audit_last_command_id(db, &log->last_id, &cause);
    plant_read_end(log->plant, db);
    db = ok ? plant_write_begin(log->plant, &cause) : NULL;
    ok = db &&
         plant_write_end(log->plant,
                         audit_close_open_commands(db, &cause) &&
                             audit_reserve_command_ids(db, log->last_id + RESERVED_IDS, &cause),
                         &cause);
    log->reserved_id = log->last_id + (ok ? RESERVED_IDS : 0);
    if (!ok) {
        log_warning("cannot close the last run's open commands: %s", cause.text);
    }
}

static void destroy(struct command_log *log)
{
    g_queue_clear_full(&log->notes, free);
    g_hash_table_destroy(log->by_id);
    monitor_destroy(&log->monitor);
    free(log);
}

struct command_log *command_log_open(struct plant *plant, struct health *health,
                                     struct error *error)
{
    struct command_log *log = must_calloc(1, sizeof *log);
    log->plant = plant;
    log->health = health;
    log->unsaved_ms = NEVER_MS;
    log->by_id = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, free);
    monitor_init(&log->monitor);
    resume_ids(log);
    if (thread_start(&log->writer, "command-log", 0, write_behind, log, error)) {
        return log;
    }
    destroy(log);
    return NULL;
}

void command_log_close(struct command_log *log)
{
    monitor_lock(&log->monitor);
    log->closing = true;
    monitor_notify(&log->monitor);
    monitor_unlock(&log->monitor);
    pthread_join(log->writer, NULL);
    destroy(log);
}
