/* What the commissioning routes share. */
#pragma once

#include "server/commissioning/commissioning.h"
#include "server/http/route.h"

/* Replies with `body`, or fails if it is NULL: the call that made it has then set the error. */
static inline bool reply_unless_null(struct request *request, unsigned status, json_t *body)
{
    return body && reply_json(request, status, body);
}

static inline struct jobs *request_jobs(const struct request *request)
{
    return request_app(request)->commissioning->jobs;
}
