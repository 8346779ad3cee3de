/* Which parts of a reading rest on an unconfirmed fact, for whatever carries it elsewhere. */
#pragma once

#include <stddef.h>

#include "core/reading.h"

enum {
    READING_MAX_DOUBTS = QUANTITY_COUNT + 2,
    DOUBTS_TEXT_SIZE = 320
};

/* Gives "state", "fault_code" and quantities' names, and returns how many. */
size_t reading_doubts(const struct reading *reading, const char *names[READING_MAX_DOUBTS]);

/* The same with spaces between. Returns `out`. */
const char *reading_doubts_text(const struct reading *reading, char out[DOUBTS_TEXT_SIZE]);
