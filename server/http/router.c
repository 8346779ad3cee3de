/* From a method and a path to a row of the route table. */
#include <string.h>

#include "core/text.h"
#include "server/http/request.h"

/* Decoding comes after cutting, so that an escaped slash stays inside its segment. */
static bool split_path(struct request *request)
{
    char *rest = request->path;
    if (*rest++ != '/') {
        return false;
    }
    while (rest) {
        char *segment = strsep(&rest, "/");
        size_t length = MHD_http_unescape(segment);
        if (request->segment_count == PATH_SEGMENTS_MAX || length != strlen(segment) ||
            !text_is_printable(segment)) {
            return false;
        }
        request->segments[request->segment_count++] = segment;
    }
    return true;
}

/* -1 if the path does not fit; otherwise higher the more of it is spelt out, so that
 * /alarms/summary wins over /alarms/{id}. */
static int closeness(const struct request *request, const char *pattern)
{
    int score = 0;
    for (size_t i = 0; i < request->segment_count; i++) {
        if (*pattern++ != '/') {
            return -1;
        }
        const char *segment = request->segments[i];
        size_t length = strcspn(pattern, "/");
        bool is_literal = *pattern != '{';
        if (is_literal ? strlen(segment) != length || strncmp(segment, pattern, length) != 0
                       : !*segment) {
            return -1;
        }
        score = 2 * score + is_literal;
        pattern += length;
    }
    return *pattern ? -1 : score;
}

const char *request_path(const struct request *request, const char *name)
{
    char placeholder[48];
    text_format(placeholder, sizeof placeholder, "{%s}", name);
    const char *found = strstr(request->route->path, placeholder);
    size_t slashes = 0;
    for (const char *at = request->route->path; found && at < found; at++) {
        slashes += *at == '/';
    }
    return slashes ? request->segments[slashes - 1] : "";
}

static enum MHD_Result check_argument(void *context, enum MHD_ValueKind kind, const char *key,
                                      size_t key_size, const char *value, size_t value_size)
{
    (void)kind;
    struct request *request = context;
    if (key_size == strlen(key) &&
        (!value || (value_size == strlen(value) && text_is_utf8(value, value_size)))) {
        return MHD_YES;
    }
    fail(&request->refusal, ERROR_INVALID, "the query's %.40s is not UTF-8 text", key);
    request_refuse(request, MHD_HTTP_BAD_REQUEST);
    return MHD_NO;
}

bool router_match(struct request *request)
{
    if (!split_path(request)) {
        fail(&request->refusal, ERROR_NOT_FOUND, "there is nothing at this address");
        return request_refuse(request, MHD_HTTP_NOT_FOUND);
    }
    const char *method = strcmp(request->method, "HEAD") == 0 ? "GET" : request->method;
    char *allowed = request->allowed_methods;
    int best = -1;
    for (const struct route *const *group = route_groups; *group; group++) {
        for (const struct route *route = *group; route->path; route++) {
            int score = closeness(request, route->path);
            if (score >= 0 && !strstr(allowed, route->method)) {
                text_append(allowed, sizeof request->allowed_methods, "%s%s", *allowed ? ", " : "",
                            route->method);
            }
            if (score > best && strcmp(route->method, method) == 0) {
                best = score;
                request->route = route;
            }
        }
    }
    if (!request->route && *allowed) {
        fail(&request->refusal, ERROR_INVALID, "this address takes only %s", allowed);
        return request_refuse(request, MHD_HTTP_METHOD_NOT_ALLOWED);
    }
    MHD_get_connection_values_n(request->connection, MHD_GET_ARGUMENT_KIND, check_argument,
                                request);
    return !request->refusal_status;
}
