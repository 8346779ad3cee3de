#include <stdlib.h>

#include "core/clock.h"
#include "core/log.h"
#include "core/memory.h"
#include "server/plant/alarms/alarms.h"
#include "server/publish/notify/state.h"

/* A damaged table may make a message come twice, but must not keep the server from starting. */
static void load(struct notifier *notifier)
{
    notifier_load_settings(notifier);
    struct error error;
    sqlite3 *db = plant_read_begin(notifier->app->plant, &error);
    bool has_queue = db && queue_load(&notifier->queue, db, clock_monotonic_ms(), &error);
    bool has_plan = db && planner_load(&notifier->planner, db, &error);
    plant_read_end(notifier->app->plant, db);
    if (!has_queue || !has_plan) {
        log_error("the queue of notifications cannot be read: %s", error.text);
    }
}

static void destroy(struct notifier *notifier)
{
    for (int kind = 0; kind < SETTING_KIND_COUNT; kind++) {
        json_decref(notifier->settings[kind]);
        json_decref(notifier->in_use[kind]);
    }
    json_decref(notifier->status);
    g_array_free(notifier->tried_rule_ids, TRUE);
    g_array_free(notifier->tests, TRUE);
    g_ptr_array_free(notifier->rules, TRUE);
    g_ptr_array_free(notifier->jobs, TRUE);
    g_time_zone_unref(notifier->zone);
    planner_clear(&notifier->planner);
    queue_clear(&notifier->queue);
    monitor_destroy(&notifier->monitor);
    pthread_mutex_destroy(&notifier->configuring);
    free(notifier);
}

static bool start(struct app *app, struct error *error)
{
    struct notifier *notifier = must_calloc(1, sizeof *notifier);
    notifier->app = app;
    notifier->give_up_ms = NEVER_MS;
    notifier->reconfigured = true;
    notifier->tried_rule_ids = g_array_new(FALSE, FALSE, sizeof(int64_t));
    notifier->tests = g_array_new(FALSE, FALSE, sizeof(struct test_result));
    notifier->rules = g_ptr_array_new_with_free_func(rule_destroy);
    notifier->jobs = g_ptr_array_new();
    notifier->zone = g_time_zone_new_utc();
    monitor_init(&notifier->monitor);
    pthread_mutex_init(&notifier->configuring, NULL);
    queue_init(&notifier->queue);
    planner_init(&notifier->planner, &notifier->queue);
    load(notifier);
    if (!thread_start(&notifier->thread, "notifier", 0, notifier_run, notifier, error)) {
        destroy(notifier);
        return false;
    }
    app->notifier = notifier;
    alarms_observe(app->alarms, notifier_wake, notifier);
    notifier_wake(notifier);
    return true;
}

static void stop(struct app *app)
{
    struct notifier *notifier = app->notifier;
    alarms_unobserve(app->alarms, notifier);
    monitor_lock(&notifier->monitor);
    notifier->stopping = true;
    monitor_notify(&notifier->monitor);
    monitor_unlock(&notifier->monitor);
    pthread_join(notifier->thread, NULL);
    destroy(notifier);
    app->notifier = NULL;
}

const struct service notifier_service = {start, stop};
