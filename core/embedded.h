/* Files built into the binary by embed_folder() in cmake/layers.cmake. */
#pragma once

#include <stddef.h>

/* Tables of these are sorted by name and end with a NULL name. */
struct embedded_file {
    const char *name; /* path below the embedded folder */
    const char *data; /* followed by a NUL that `size` does not count */
    size_t size;
    const char *digest; /* SHA-1 of the data, in hex */
};
