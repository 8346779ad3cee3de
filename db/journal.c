#include "db/journal.h"

#include <string.h>

#include "core/text.h"
#include "db/alarms_label.h"

#define EVENT_COLUMNS                                                                              \
    LABEL_COLUMNS ", time_ms, alarm_id, action, state, count, recording_id, actor, source, detail"
#define SELECT_EVENTS "SELECT id, " EVENT_COLUMNS " FROM alarm_events "

enum {
    PAGE_SQL_SIZE = 1024,
    NAME_LIST_SIZE = 128
};

static bool audit_action(sqlite3 *db, const struct alarm_event *event, struct error *error)
{
    struct audit_entry entry = {
        .actor = &event->actor,
        .category = AUDIT_ALARM,
        .action = alarm_action_names[event->action],
        .drive_id = event->label.key.drive_id,
        .subject = event->label.text,
        .detail = event->detail,
    };
    return audit_insert(db, &entry, error);
}

bool journal_append(sqlite3 *db, const struct alarm_event *event, struct error *error)
{
    const char *actor = event->actor.name[0] ? event->actor.name : NULL;
    return sql_run(db, error,
                   "INSERT INTO alarm_events (" EVENT_COLUMNS ") "
                   "VALUES (" LABEL_PLACES ", ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                   LABEL_TYPES "llsslLsss", LABEL_VALUES(event->label), event->time_ms,
                   event->alarm_id, alarm_action_names[event->action],
                   alarm_state_names[event->state], event->count, event->recording_id, actor,
                   event->actor.source, event->detail) &&
           (!actor || audit_action(db, event, error));
}

/* By id and not by time, so that a clock step deletes nothing wrongly. */
bool journal_purge(sqlite3 *db, int64_t keep, int batch, struct error *error)
{
    return sql_run(db, error,
                   "DELETE FROM alarm_events WHERE id <= min("
                   "(SELECT max(id) FROM alarm_events) - ?, "
                   "(SELECT min(id) FROM alarm_events) + ? - 1)",
                   "li", keep, batch);
}

static void read_event(const struct rows *rows, struct alarm_event *event)
{
    struct columns columns = {.rows = rows};
    event->id = columns_integer(&columns);
    columns_label(&columns, &event->label);
    event->time_ms = columns_integer(&columns);
    event->alarm_id = columns_integer(&columns);
    event->action = COLUMNS_CHOICE(&columns, alarm_action_names);
    event->state = COLUMNS_CHOICE(&columns, alarm_state_names);
    event->count = columns_integer(&columns);
    event->recording_id = columns_integer(&columns);
    COLUMNS_TEXT(&columns, event->actor.name);
    COLUMNS_TEXT(&columns, event->actor.source);
    COLUMNS_TEXT(&columns, event->detail);
}

static bool visit_events(struct rows *rows, struct journal_mark *mark, journal_visitor *visit,
                         void *context)
{
    struct alarm_event event = {0};
    while (rows_next(rows)) {
        read_event(rows, &event);
        *mark = (struct journal_mark){.time_ms = event.time_ms, .id = event.id};
        visit(context, &event);
    }
    return rows_close(rows);
}

bool journal_read(sqlite3 *db, struct journal_mark *mark, int64_t to_ms, int limit,
                  journal_visitor *visit, void *context, struct error *error)
{
    struct rows rows = sql_query(db, error,
                                 SELECT_EVENTS "WHERE (time_ms, id) > (?, ?) AND time_ms < ? "
                                               "ORDER BY time_ms, id LIMIT ?",
                                 "llli", mark->time_ms, mark->id, to_ms, limit);
    return visit_events(&rows, mark, visit, context);
}

bool journal_read_after(sqlite3 *db, int64_t event_id, int limit, journal_visitor *visit,
                        void *context, struct error *error)
{
    struct rows rows = sql_query(db, error, SELECT_EVENTS "WHERE id > ? ORDER BY id LIMIT ?", "li",
                                 event_id, limit);
    return visit_events(&rows, &(struct journal_mark){0}, visit, context);
}

bool journal_last_id(sqlite3 *db, int64_t *event_id, struct error *error)
{
    *event_id = 0;
    return sql_integer(db, event_id, error, "SELECT max(id) FROM alarm_events", "");
}

bool journal_first_time(sqlite3 *db, int64_t *time_ms, struct error *error)
{
    return sql_integer(
        db, time_ms, error,
        "SELECT min(first) FROM (SELECT min(time_ms) AS first FROM alarm_events UNION ALL SELECT (SELECT min(time_ms) FROM audit) WHERE ifnull((SELECT min(id) FROM alarm_events), 1) = 1)",
        "");
}

/* The names whose bits are set, as an SQL list. */
static void list_names(char out[NAME_LIST_SIZE], unsigned bits, const char *const names[],
                       size_t count)
{
    out[0] = '\0';
    for (size_t i = 0; i < count; i++) {
        size_t used = strlen(out);
        if ((bits >> i) & 1U) {
            text_format(out + used, NAME_LIST_SIZE - used, "%s'%s'", used ? ", " : "", names[i]);
        }
    }
}

/* Both halves of a page take the same numbered arguments. At equal times, alarm events count as
 * older than audit entries. */
static struct rows query_half(sqlite3 *db, const char *sql, const struct journal_filter *filter,
                              bool audit, int limit, struct error *error)
{
    int64_t before_id = filter->before.id;
    if (audit != filter->before.audit) {
        before_id = audit ? 0 : INT64_MAX;
    }
    return sql_query(db, error, sql, "lllussli", filter->from_ms, filter->before.time_ms, before_id,
                     filter->drive_id, filter->area, filter->user, filter->alarm_id, limit);
}

#define PAGE_RANGE                                                                                 \
    "e.time_ms >= ?1 AND e.time_ms <= ?2 AND (e.time_ms < ?2 OR e.id < ?3) "                       \
    "ORDER BY e.time_ms DESC, e.id DESC LIMIT ?8"

/* The index is named because the planner cannot know which filter is the narrowest. */
static const char *narrowest_event_index(const struct journal_filter *filter)
{
    if (filter->alarm_id) {
        return "alarm";
    }
    if (filter->user) {
        return "actor";
    }
    if (filter->drive_id) {
        return "drive";
    }
    return filter->area ? "area" : "priority";
}

static struct rows query_events(sqlite3 *db, const struct journal_filter *filter, int limit,
                                struct error *error)
{
    char priorities[NAME_LIST_SIZE];
    list_names(priorities, filter->priorities ? filter->priorities : ~0U, alarm_priority_names,
               PRIORITY_COUNT);
    char sql[PAGE_SQL_SIZE];
    text_format(sql, sizeof sql,
                SELECT_EVENTS "AS e INDEXED BY alarm_events_by_%s "
                              "WHERE priority IN (%s) AND %s%s%s%s" PAGE_RANGE,
                narrowest_event_index(filter), priorities,
                filter->drive_id ? "drive_id = ?4 AND " : "", filter->area ? "area = ?5 AND " : "",
                filter->user ? "actor = ?6 AND " : "",
                filter->alarm_id ? "alarm_id = ?7 AND " : "");
    bool wanted = !filter->categories || (filter->categories & (1U << AUDIT_ALARM));
    return query_half(db, sql, filter, false, wanted ? limit : 0, error);
}

static const char *narrowest_audit_index(const struct journal_filter *filter)
{
    if (filter->drive_id || filter->area) {
        return "drive";
    }
    return filter->user ? "actor" : "category";
}

/* Its alarm entries are left out, as each is an alarm event too. */
static struct rows query_audit(sqlite3 *db, const struct journal_filter *filter, int limit,
                               struct error *error)
{
    unsigned bits = (filter->categories ? filter->categories : ~0U) & ~(1U << AUDIT_ALARM);
    char categories[NAME_LIST_SIZE];
    list_names(categories, bits ? bits : ~0U, audit_category_names, AUDIT_CATEGORY_COUNT);
    char sql[PAGE_SQL_SIZE];
    text_format(sql, sizeof sql,
                "SELECT e.id, time_ms, category, action, outcome, drive_id, name, area, subject, "
                "actor, source, detail FROM audit AS e INDEXED BY audit_by_%s "
                "LEFT JOIN drives ON drives.id = drive_id "
                "WHERE category IN (%s) AND %s%s%s" PAGE_RANGE,
                narrowest_audit_index(filter), categories,
                filter->drive_id ? "drive_id = ?4 AND " : "",
                filter->area ? "drive_id IN (SELECT id FROM drives WHERE area = ?5) AND " : "",
                filter->user ? "actor = ?6 AND " : "");
    bool wanted = bits && !filter->priorities && !filter->alarm_id;
    return query_half(db, sql, filter, true, wanted ? limit : 0, error);
}

static bool next_event(struct rows *rows, struct journal_entry *entry)
{
    if (!rows_next(rows)) {
        return false;
    }
    read_event(rows, &entry->event);
    entry->mark = (struct journal_mark){.time_ms = entry->event.time_ms, .id = entry->event.id};
    entry->category = AUDIT_ALARM;
    text_copy(entry->action, sizeof entry->action, alarm_action_names[entry->event.action]);
    return true;
}

static bool next_audit(struct rows *rows, struct journal_entry *entry)
{
    if (!rows_next(rows)) {
        return false;
    }
    struct columns columns = {.rows = rows};
    struct alarm_event *event = &entry->event;
    event->id = columns_integer(&columns);
    event->time_ms = columns_integer(&columns);
    entry->mark = (struct journal_mark){.time_ms = event->time_ms, .audit = true, .id = event->id};
    entry->category = COLUMNS_CHOICE(&columns, audit_category_names);
    COLUMNS_TEXT(&columns, entry->action);
    COLUMNS_TEXT(&columns, entry->outcome);
    event->label.key.drive_id = (uint32_t)columns_integer(&columns);
    COLUMNS_TEXT(&columns, event->label.drive);
    COLUMNS_TEXT(&columns, event->label.area);
    COLUMNS_TEXT(&columns, event->label.key.subject);
    COLUMNS_TEXT(&columns, event->actor.name);
    COLUMNS_TEXT(&columns, event->actor.source);
    COLUMNS_TEXT(&columns, event->detail);
    return true;
}

bool journal_page(sqlite3 *db, const struct journal_filter *filter, int limit,
                  void (*visit)(void *context, const struct journal_entry *entry), void *context,
                  struct error *error)
{
    struct rows events = query_events(db, filter, limit, error);
    struct rows audit = query_audit(db, filter, limit, error);
    struct journal_entry event = {0};
    struct journal_entry action = {0};
    bool has_event = next_event(&events, &event);
    bool has_action = next_audit(&audit, &action);
    for (int i = 0; i < limit && (has_event || has_action); i++) {
        if (has_action && (!has_event || action.mark.time_ms >= event.mark.time_ms)) {
            visit(context, &action);
            has_action = next_audit(&audit, &action);
        } else {
            visit(context, &event);
            has_event = next_event(&events, &event);
        }
    }
    bool events_ok = rows_close(&events);
    return rows_close(&audit) && events_ok;
}
