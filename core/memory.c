#include "core/memory.h"

#include <stdlib.h>
#include <string.h>

#include "core/log.h"

static void *checked(void *memory)
{
    if (!memory) {
        log_error("out of memory");
        abort();
    }
    return memory;
}

void *must_calloc(size_t count, size_t size)
{
    return checked(calloc(count ? count : 1, size));
}

void *must_realloc(void *memory, size_t count, size_t size)
{
    return checked(reallocarray(memory, count ? count : 1, size));
}

char *must_strdup(const char *text)
{
    return checked(strdup(text));
}

void *must_grow(void *array, size_t *capacity, size_t needed, size_t size)
{
    if (needed <= *capacity) {
        return array;
    }
    *capacity = needed > *capacity * 2 ? needed : *capacity * 2;
    return must_realloc(array, *capacity, size);
}
