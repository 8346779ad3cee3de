#include "server/http/live/feed.h"

#include <stdlib.h>
#include <string.h>

#include "core/clock.h"
#include "core/fields.h"
#include "core/memory.h"
#include "server/plant/alarms/alarms.h"
#include "server/plant/fleet/drive_json.h"

enum {
    /* So that, with the pace of ticks, a quiet plant still speaks once a second. */
    HEARTBEAT_MS = 800,
    /* A client that names its drives wants to save bytes, so their values come less often. */
    CHOSEN_VALUES_MS = 190,
    /* Whole lists of alarms get this share of the stream, so that they cannot crowd values out. */
    LIST_BYTES_PER_MS = 2000,
};

enum message_kind {
    MESSAGE_UPDATE,   /* from the tick before */
    MESSAGE_CATCH_UP, /* from an earlier one */
    MESSAGE_SNAPSHOT,
    MESSAGE_KIND_COUNT
};

struct shared_message {
    GString *bytes; /* empty until a client needs it in this tick */
    struct feed_position from;
};

struct changes {
    GArray *commands;
    GArray *drive_ids; /* a view is too large to keep one of each drive */
};

/* The ticks in which one drive last changed. */
struct drive_ticks {
    uint64_t values;
    uint64_t state;
    uint64_t state_hash;
};

struct feed {
    struct app *app;
    size_t headroom;
    struct feed_position position;
    int64_t ticked_ms;
    struct changes in_tick;
    GArray *drive_ticks; /* by id */
    uint64_t state_tick; /* the last in which any drive's state changed */

    GString *list; /* all alarms, as of `list_made_revision` */
    uint64_t list_made_revision;
    int64_t list_due_ms;

    struct shared_message shared[MESSAGE_KIND_COUNT][2]; /* without and with `alarm_changes` */
    GString *own;                                        /* for a client that names its drives */
};

static struct changes changes_create(void)
{
    return (struct changes){g_array_new(FALSE, FALSE, sizeof(struct command)),
                            g_array_new(FALSE, FALSE, sizeof(uint32_t))};
}

static void changes_free(struct changes changes)
{
    g_array_free(changes.commands, TRUE);
    g_array_free(changes.drive_ids, TRUE);
}

struct feed *feed_open(struct app *app, size_t headroom)
{
    struct feed *feed = must_calloc(1, sizeof *feed);
    *feed = (struct feed){.app = app,
                          .headroom = headroom,
                          .position.tick = 1,
                          .in_tick = changes_create(),
                          .drive_ticks = g_array_new(FALSE, TRUE, sizeof(struct drive_ticks)),
                          .list = g_string_new(NULL),
                          .own = g_string_new(NULL)};
    for (int kind = 0; kind < MESSAGE_KIND_COUNT; kind++) {
        feed->shared[kind][false].bytes = g_string_new(NULL);
        feed->shared[kind][true].bytes = g_string_new(NULL);
    }
    return feed;
}

void feed_close(struct feed *feed)
{
    for (int kind = 0; kind < MESSAGE_KIND_COUNT; kind++) {
        g_string_free(feed->shared[kind][false].bytes, TRUE);
        g_string_free(feed->shared[kind][true].bytes, TRUE);
    }
    changes_free(feed->in_tick);
    g_array_free(feed->drive_ticks, TRUE);
    g_string_free(feed->list, TRUE);
    g_string_free(feed->own, TRUE);
    free(feed);
}

/* Visitors run under the fleet's lock, so they only take notes. */
static void copy_id(void *ids, const struct drive_view *drive)
{
    g_array_append_vals(ids, &drive->config.id, 1);
}

static void copy_command(void *commands, const struct command *command)
{
    g_array_append_vals(commands, command, 1);
}

/* FNV-1a. */
static uint64_t hash_bytes(uint64_t hash, const void *data, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        hash = (hash ^ ((const uint8_t *)data)[i]) * UINT64_C(0x100000001B3);
    }
    return hash;
}

/* Of all that state_json() keeps. */
static uint64_t hash_state(const struct drive_view *drive)
{
    const struct reading *reading = &drive->reading;
    const uint64_t state[] = {drive->quality,
                              reading->state,
                              reading->direction,
                              reading->flags,
                              reading->fault_code,
                              reading->warning_code,
                              reading->unconfirmed,
                              reading->broken,
                              (uint64_t)drive->tag_count,
                              (uint64_t)drive->newest_tag_ms,
                              (uintptr_t)drive->regulator};
    const char *problem = drive->quality == QUALITY_GOOD ? "" : drive->statistics.last_error;
    uint64_t hash = hash_bytes(UINT64_C(0xCBF29CE484222325), state, sizeof state);
    return hash_bytes(hash_bytes(hash, &drive->tag_out, sizeof drive->tag_out), problem,
                      strlen(problem));
}

/* Every view that is taken comes here, so that whatever state one client is shown, the return to an
 * earlier state is news as well. A change counts in the coming tick. */
static struct drive_ticks *note_state(struct feed *feed, const struct drive_view *drive)
{
    uint32_t id = drive->config.id;
    g_array_set_size(feed->drive_ticks, MAX(feed->drive_ticks->len, id + 1));
    struct drive_ticks *ticks = &g_array_index(feed->drive_ticks, struct drive_ticks, id);
    uint64_t hash = hash_state(drive);
    if (hash != ticks->state_hash) {
        ticks->state_hash = hash;
        ticks->state = feed->state_tick = feed->position.tick + 1;
    }
    return ticks;
}

static void note_change(void *context, const struct drive_view *drive)
{
    struct feed *feed = context;
    copy_id(feed->in_tick.drive_ids, drive);
    note_state(feed, drive)->values = feed->position.tick + 1;
}

/* Commands are read first, so that none is confirmed ahead of the state that confirmed it. */
static void read_tick(struct feed *feed, struct feed_position *at)
{
    struct fleet *fleet = feed->app->fleet;
    g_array_set_size(feed->in_tick.commands, 0);
    g_array_set_size(feed->in_tick.drive_ids, 0);
    at->commands = fleet_each_command(fleet, at->commands, copy_command, feed->in_tick.commands);
    at->drives = fleet_each(fleet, at->drives, note_change, feed);
}

void feed_advance(struct feed *feed, int64_t now_ms)
{
    struct feed_position next = feed->position;
    next.fleet_revision = fleet_revision(feed->app->fleet);
    read_tick(feed, &next);
    next.alarms_revision = alarms_revision(feed->app->alarms);
    if (next.list_revision != next.alarms_revision && now_ms >= feed->list_due_ms) {
        next.list_revision = next.alarms_revision;
        feed->list_due_ms = now_ms + (int64_t)feed->list->len / LIST_BYTES_PER_MS;
    }
    bool has_news = feed->in_tick.drive_ids->len || feed->in_tick.commands->len ||
                    next.fleet_revision != feed->position.fleet_revision ||
                    next.alarms_revision != feed->position.alarms_revision ||
                    next.list_revision != feed->position.list_revision;
    if (!has_news && now_ms - feed->ticked_ms < HEARTBEAT_MS) {
        /* What was read has replaced the last tick's changes, so a slow client must catch up. */
        feed->shared[MESSAGE_UPDATE][false].from.tick = 0;
        feed->shared[MESSAGE_UPDATE][true].from.tick = 0;
        return;
    }
    next.tick++;
    for (int kind = 0; kind < MESSAGE_KIND_COUNT; kind++) {
        for (int form = 0; form < 2; form++) {
            g_string_truncate(feed->shared[kind][form].bytes, 0);
            feed->shared[kind][form].from = feed->position;
        }
    }
    feed->position = next;
    feed->ticked_ms = now_ms;
}

static int append_bytes(const char *bytes, size_t size, void *out)
{
    g_string_append_len(out, bytes, (gssize)size);
    return 0;
}

static void append_json(GString *out, const char *prefix, json_t *value)
{
    g_string_append(out, prefix);
    json_dump_callback(value ? value : json_null(), append_bytes, out,
                       JSON_OUTPUT_FLAGS | JSON_ENCODE_ANY);
    json_decref(value);
}

static void append_item(GString *out, json_t *value)
{
    append_json(out, out->str[out->len - 1] == '[' ? "" : ",", value);
}

static void begin_message(const struct feed *feed, GString *out, bool is_snapshot)
{
    append_json(g_string_set_size(out, feed->headroom),
                is_snapshot ? "{\"type\":\"snapshot\",\"time\":" : "{\"type\":\"update\",\"time\":",
                json_time(clock_utc_ms()));
}

static void append_list(struct feed *feed, GString *out)
{
    uint64_t revision = alarms_revision(feed->app->alarms);
    if (revision != feed->list_made_revision) {
        feed->list_made_revision = revision;
        append_json(g_string_truncate(feed->list, 0),
                    ",\"alarms\":", alarms_json(feed->app->alarms));
    }
    g_string_append_len(out, feed->list->str, (gssize)feed->list->len);
}

static bool has_new_alarms(const struct feed *feed, const struct feed_client *client)
{
    return client->alarm_changes
               ? client->position.alarms_revision != feed->position.alarms_revision
               : client->position.list_revision != feed->position.list_revision;
}

static void append_alarms(struct feed *feed, GString *out, const struct feed_client *client)
{
    const struct feed_position *from = &client->position;
    if (from->tick && !has_new_alarms(feed, client)) {
        return;
    }
    json_t *changes = from->tick && client->alarm_changes
                          ? alarms_changes_json(feed->app->alarms, from->alarms_revision)
                          : NULL;
    if (changes) {
        append_json(out, ",\"alarm_changes\":", changes);
    } else {
        append_list(feed, out);
    }
}

static void end_message(struct feed *feed, GString *out, const GArray *commands,
                        const struct feed_client *client)
{
    g_string_append(out, ",\"commands\":[");
    for (guint i = 0; i < commands->len; i++) {
        append_item(out, command_json(&g_array_index(commands, struct command, i)));
    }
    g_string_append_c(out, ']');
    append_alarms(feed, out, client);
    g_string_append_c(out, '}');
}

static json_t *values_json(const struct drive_view *drive, bool with_settings)
{
    return with_settings ? drive_json(drive) : drive_live_json(drive);
}

/* A drive without all that changes at every poll. */
static json_t *state_json(const struct drive_view *drive, bool with_settings)
{
    static const char *const left_out[] = {"values", "time", "age_ms", "status_word"};
    json_t *json = values_json(drive, with_settings);
    for (size_t i = 0; i < COUNT_OF(left_out); i++) {
        json_object_del(json, left_out[i]);
    }
    return json;
}

static bool is_chosen(const struct feed_client *client, uint32_t id)
{
    for (guint i = 0; client->drive_ids && i < client->drive_ids->len; i++) {
        if (g_array_index(client->drive_ids, uint32_t, i) == id) {
            return true;
        }
    }
    return !client->drive_ids;
}

/* The chosen drives with their values, or else the others without. */
static void append_drives(struct feed *feed, GString *out, const GArray *ids,
                          const struct feed_client *client, bool chosen)
{
    bool is_snapshot = !client->position.tick;
    g_string_append(out, chosen ? ",\"drives\":[" : ",\"states\":[");
    for (guint i = 0; i < ids->len; i++) {
        uint32_t id = g_array_index(ids, uint32_t, i);
        struct drive_view drive;
        if (is_chosen(client, id) == chosen && fleet_view(feed->app->fleet, id, &drive, NULL)) {
            note_state(feed, &drive);
            append_item(out, (chosen ? values_json : state_json)(&drive, is_snapshot));
        }
    }
    g_string_append_c(out, ']');
}

static void compose(struct feed *feed, GString *out, struct changes changes,
                    const struct feed_client *client)
{
    begin_message(feed, out, !client->position.tick);
    append_drives(feed, out, changes.drive_ids, client, true);
    if (client->drive_ids) {
        append_drives(feed, out, changes.drive_ids, client, false);
    }
    end_message(feed, out, changes.commands, client);
}

static bool same_position(const struct feed_position *a, const struct feed_position *b)
{
    return a->tick == b->tick && a->drives == b->drives;
}

/* One that is read afresh may tell a little more than the tick holds. The next update then repeats
 * that much. */
static GString *shared_message(struct feed *feed, const struct feed_client *client)
{
    struct feed_position from = client->position;
    struct shared_message *update = &feed->shared[MESSAGE_UPDATE][client->alarm_changes];
    if (from.tick && same_position(&from, &update->from)) {
        if (!update->bytes->len) {
            compose(feed, update->bytes, feed->in_tick, client);
        }
        return update->bytes;
    }
    struct shared_message *message =
        &feed->shared[from.tick ? MESSAGE_CATCH_UP : MESSAGE_SNAPSHOT][client->alarm_changes];
    if (!message->bytes->len || !same_position(&from, &message->from)) {
        message->from = from;
        struct changes changes = changes_create();
        fleet_each_command(feed->app->fleet, from.commands, copy_command, changes.commands);
        fleet_each(feed->app->fleet, from.drives, copy_id, changes.drive_ids);
        compose(feed, message->bytes, changes, client);
        changes_free(changes);
    }
    return message->bytes;
}

static struct drive_ticks ticks_of(const struct feed *feed, uint32_t id)
{
    return id < feed->drive_ticks->len ? g_array_index(feed->drive_ticks, struct drive_ticks, id)
                                       : (struct drive_ticks){0};
}

static void read_chosen_changes(const struct feed *feed, const struct feed_client *client,
                                GArray *ids)
{
    uint64_t since = client->position.tick;
    for (uint32_t id = 1; id < feed->drive_ticks->len; id++) {
        struct drive_ticks ticks = ticks_of(feed, id);
        bool new_values = (ticks.values > since || client->needs_values) && is_chosen(client, id);
        if (ticks.state > since || new_values) {
            g_array_append_val(ids, id);
        }
    }
}

static GString *own_message(struct feed *feed, const struct feed_client *client)
{
    struct fleet *fleet = feed->app->fleet;
    struct changes changes = changes_create();
    fleet_each_command(fleet, client->position.commands, copy_command, changes.commands);
    if (client->position.tick) {
        read_chosen_changes(feed, client, changes.drive_ids);
    } else {
        fleet_each(fleet, 0, copy_id, changes.drive_ids);
    }
    compose(feed, feed->own, changes, client);
    changes_free(changes);
    return feed->own;
}

static bool has_new_values(const struct feed *feed, const struct feed_client *client)
{
    for (guint i = 0; i < client->drive_ids->len; i++) {
        uint32_t id = g_array_index(client->drive_ids, uint32_t, i);
        if (ticks_of(feed, id).values > client->position.tick) {
            return true;
        }
    }
    return false;
}

bool feed_has_next(const struct feed *feed, const struct feed_client *client, int64_t now_ms)
{
    const struct feed_position *at = &client->position;
    const struct feed_position *present = &feed->position;
    if (!client->drive_ids || !at->tick || client->needs_values) {
        return at->tick != present->tick || client->needs_values;
    }
    bool is_urgent = feed->state_tick > at->tick || at->commands != present->commands ||
                     at->fleet_revision != present->fleet_revision || has_new_alarms(feed, client);
    int64_t silent_ms = now_ms - client->sent_ms;
    return is_urgent || silent_ms >= HEARTBEAT_MS ||
           (silent_ms >= CHOSEN_VALUES_MS && has_new_values(feed, client));
}

GString *feed_next(struct feed *feed, struct feed_client *client, int64_t now_ms)
{
    if (!feed_has_next(feed, client, now_ms)) {
        return NULL;
    }
    if (client->position.fleet_revision != feed->position.fleet_revision) {
        client->position = (struct feed_position){0};
    }
    if (client->needs_values) {
        client->position.drives = 0;
    }
    GString *message = client->drive_ids ? own_message(feed, client) : shared_message(feed, client);
    client->position = feed->position;
    client->needs_values = false;
    client->sent_ms = now_ms;
    return message;
}

void feed_client_clear(struct feed_client *client)
{
    if (client->drive_ids) {
        g_array_free(client->drive_ids, TRUE);
    }
    client->drive_ids = NULL;
}

void feed_receive(struct feed_client *client, const char *text, size_t size)
{
    json_t *request = json_parse_object(text, size, 3, NULL);
    const json_t *ids = json_object_get(request, "drives");
    if (json_is_array(ids) || json_is_null(ids)) {
        feed_client_clear(client);
        client->drive_ids = json_is_array(ids) ? g_array_new(FALSE, FALSE, sizeof(uint32_t)) : NULL;
        for (size_t i = 0; i < json_array_size(ids); i++) {
            uint32_t id = (uint32_t)json_integer_value(json_array_get(ids, i));
            g_array_append_val(client->drive_ids, id);
        }
        client->needs_values = true;
    }
    json_decref(request);
}
