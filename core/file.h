/* Small files, whole. */
#pragma once

#include <stddef.h>

#include "core/error.h"

/* Reads a file of at most `limit` bytes, and adds a NUL. "-" is standard input. The caller frees
 * it. NULL on failure. */
char *read_whole_file(const char *path, size_t limit, size_t *size, struct error *error);

/* Replaces the file in one step, synced: a crash leaves the old one or the new. */
bool write_whole_file(const char *path, const void *data, size_t size, struct error *error);

/* Gives a finished file its name, and syncs both it and its folder. */
bool publish_file(const char *from, const char *to, struct error *error);
