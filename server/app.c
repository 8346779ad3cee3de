#include "server/app.h"

#include <stddef.h>

#include "db/audit.h"
#include "db/plant.h"
#include "server/health.h"

static const struct service *started[32];
static size_t started_count;

static void audit_server(struct app *app, const char *action)
{
    struct audit_entry entry = {.actor = &actor_server,
                                .category = AUDIT_SYSTEM,
                                .action = action,
                                .subject = DRIVEDECK_VERSION};
    audit_record(app->plant, &entry, NULL);
}

bool app_start(struct app *app, struct error *error)
{
    app->plant = plant_open(app->data_dir, error);
    if (!app->plant) {
        return false;
    }
    app->health = health_create();
    audit_server(app, "server_start");
    for (enum stage stage = 0; stage < STAGE_COUNT; stage++) {
        for (const struct service *const *service = services; *service; service++) {
            if ((*service)->stage != stage) {
                continue;
            }
            if (!(*service)->start(app, error)) {
                app_stop(app);
                return false;
            }
            started[started_count++] = *service;
        }
    }
    return true;
}

void app_stop(struct app *app)
{
    while (started_count > 0) {
        started[--started_count]->stop(app);
    }
    audit_server(app, "server_stop");
    health_destroy(app->health);
    plant_close(app->plant);
}
