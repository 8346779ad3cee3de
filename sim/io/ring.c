#include "sim/io/ring.h"

#include <stdlib.h>
#include <string.h>

#include "core/memory.h"

void ring_add(struct ring *ring, const void *item)
{
    size_t slot = ring->added++ % ring->limit;
    ring->items = must_grow(ring->items, &ring->capacity, slot + 1, ring->item_size);
    memcpy(ring->items + slot * ring->item_size, item, ring->item_size);
}

size_t ring_count(const struct ring *ring)
{
    return ring->added < ring->limit ? ring->added : ring->limit;
}

void *ring_at(const struct ring *ring, size_t index)
{
    return ring->items + (ring->added - ring_count(ring) + index) % ring->limit * ring->item_size;
}

void ring_clear(struct ring *ring)
{
    free(ring->items);
    *ring = (struct ring){.item_size = ring->item_size, .limit = ring->limit};
}
