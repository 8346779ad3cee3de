#include "core/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/memory.h"
#include "core/text.h"

char *read_whole_file(const char *path, size_t limit, size_t *size, struct error *error)
{
    FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "rbe");
    if (!file) {
        fail(error, ERROR_INVALID, "cannot open %s: %s", path, strerror(errno));
        return NULL;
    }
    char *bytes = must_calloc(limit + 2, 1);
    *size = fread(bytes, 1, limit + 1, file);
    bool ok =
        (!ferror(file) ||
         fail(error, ERROR_INVALID, "cannot read %s: %s", path, strerror(errno))) &&
        (*size <= limit || fail(error, ERROR_TOO_LARGE, "%s is larger than the limit of %zu KiB",
                                path, limit / 1024));
    if (file != stdin) {
        fclose(file);
    }
    if (!ok) {
        free(bytes);
        return NULL;
    }
    return must_realloc(bytes, *size + 1, 1);
}

static bool sync_path(const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    bool ok = fd >= 0 && fsync(fd) == 0;
    if (fd >= 0) {
        close(fd);
    }
    return ok;
}

bool publish_file(const char *from, const char *to, struct error *error)
{
    char folder[PATH_MAX];
    text_copy(folder, sizeof folder, to);
    return (sync_path(from) && rename(from, to) == 0 && sync_path(dirname(folder))) ||
           fail(error, ERROR_INTERNAL, "cannot write %s: %s", to, strerror(errno));
}

bool write_whole_file(const char *path, const void *data, size_t size, struct error *error)
{
    char draft[PATH_MAX];
    text_format(draft, sizeof draft, "%s.part", path);
    FILE *file = fopen(draft, "wbe");
    bool ok = file && fwrite(data, 1, size, file) == size;
    ok = ((file && fclose(file) == 0 && ok) ||
          fail(error, ERROR_INTERNAL, "cannot write %s: %s", path, strerror(errno))) &&
         publish_file(draft, path, error);
    if (!ok) {
        unlink(draft);
    }
    return ok;
}
