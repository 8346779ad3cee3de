/* The dashboard's files, from inside the binary. No request ever names a file on disk. */
#include <string.h>

#include "core/embedded.h"
#include "core/memory.h"
#include "core/text.h"
#include "server/http/request.h"

extern const struct embedded_file web_files[];

static const struct embedded_file *find_file(const char *name, const char *suffix)
{
    size_t length = strlen(name);
    for (const struct embedded_file *file = web_files; file->name; file++) {
        if (strncmp(file->name, name, length) == 0 && strcmp(file->name + length, suffix) == 0) {
            return file;
        }
    }
    return NULL;
}

static const char *content_type_of(const char *name)
{
    static const char *const types[][2] = {
        {".html", "text/html; charset=utf-8"},
        {".js", "text/javascript; charset=utf-8"},
        {".css", "text/css; charset=utf-8"},
        {".txt", "text/plain; charset=utf-8"},
        {".json", "application/json"},
        {".webmanifest", "application/manifest+json"},
        {".svg", "image/svg+xml"},
        {".png", "image/png"},
        {".ico", "image/x-icon"},
        {".woff2", "font/woff2"},
    };
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (g_str_has_suffix(name, types[i][0])) {
            return types[i][1];
        }
    }
    return "application/octet-stream";
}

bool static_reply(struct request *request, struct error *error)
{
    char name[256] = "";
    for (size_t i = 0; i < request->segment_count; i++) {
        text_append(name, sizeof name, "%s%s", i ? "/" : "", request->segments[i]);
    }
    if (!*name) {
        text_copy(name, sizeof name, "index.html");
    }
    const struct embedded_file *file = find_file(name, "");
    if (!file || (strcmp(request->method, "GET") != 0 && strcmp(request->method, "HEAD") != 0)) {
        return fail(error, ERROR_NOT_FOUND, "there is nothing at this address");
    }
    const char *encodings = request_header(request, "Accept-Encoding");
    const struct embedded_file *packed =
        encodings && strstr(encodings, "gzip") ? find_file(name, ".gz") : NULL;
    file = packed ? packed : file;

    char tag[48];
    text_format(tag, sizeof tag, "\"%s\"", file->digest);
    const char *cached = request_header(request, "If-None-Match");
    struct MHD_Response *response =
        MHD_create_response_from_buffer(file->size, (void *)file->data, MHD_RESPMEM_PERSISTENT);
    if (!response) {
        return fail(error, ERROR_INTERNAL, "there is no memory for the reply");
    }
    MHD_add_response_header(response, "Content-Type", content_type_of(name));
    MHD_add_response_header(response, "ETag", tag);
    MHD_add_response_header(response, "Vary", "Accept-Encoding");
    /* Assets are named by their content. The page is always checked again, so that an upgrade
     * reaches every browser at its next load. */
    MHD_add_response_header(response, "Cache-Control",
                            g_str_has_prefix(name, "assets/") ? "max-age=31536000, immutable"
                                                              : "no-cache");
    if (packed) {
        MHD_add_response_header(response, "Content-Encoding", "gzip");
    }
    return reply_send(request, cached && strstr(cached, tag) ? MHD_HTTP_NOT_MODIFIED : MHD_HTTP_OK,
                      response);
}
