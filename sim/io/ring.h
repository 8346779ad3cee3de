/* A log that keeps the newest `limit` items, and takes memory only as it fills. */
#pragma once

#include <stddef.h>

struct ring {
    size_t item_size;
    size_t limit;
    size_t added;
    size_t capacity;
    unsigned char *items;
};

void ring_add(struct ring *ring, const void *item);
size_t ring_count(const struct ring *ring);

/* Oldest first. */
void *ring_at(const struct ring *ring, size_t index);

/* Empties the ring and frees its memory. It can be used again. */
void ring_clear(struct ring *ring);
