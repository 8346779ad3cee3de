/* Allocation that ends the process when memory runs out. Every input is bounded, so that is a
 * failure of the machine, and the service manager's restart is the remedy. */
#pragma once

#include <stddef.h>
#include <sys/param.h> /* MIN and MAX */

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Zeroed. Never NULL, even for no elements. */
void *must_calloc(size_t count, size_t size) __attribute__((returns_nonnull, malloc));
void *must_realloc(void *memory, size_t count, size_t size) __attribute__((returns_nonnull));
char *must_strdup(const char *text) __attribute__((returns_nonnull, malloc));

/* Returns `array`, moved if need be, with room for at least `needed` elements. */
void *must_grow(void *array, size_t *capacity, size_t needed, size_t size);
