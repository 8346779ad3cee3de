#include "server/http/route.h"

static bool get_health(struct request *request, struct error *error)
{
    (void)error;
    return reply_bytes(request, "text/plain", NULL, "ok\n", 3);
}

const struct route system_routes[] = {
    {"GET", "/healthz", ROLE_ANYONE, get_health, 0},
    {0},
};
