#include "core/doubts.h"
#include "core/text.h"

size_t reading_doubts(const struct reading *reading, const char *names[READING_MAX_DOUBTS])
{
    size_t count = 0;
    if (reading->flags & READING_STATE_UNCONFIRMED) {
        names[count++] = "state";
    }
    if (reading->flags & READING_FAULT_UNCONFIRMED) {
        names[count++] = "fault_code";
    }
    for (int quantity = 0; quantity < QUANTITY_COUNT; quantity++) {
        if ((reading->unconfirmed & reading->known) >> quantity & 1) {
            names[count++] = quantity_names[quantity];
        }
    }
    return count;
}

const char *reading_doubts_text(const struct reading *reading, char out[DOUBTS_TEXT_SIZE])
{
    const char *names[READING_MAX_DOUBTS];
    size_t count = reading_doubts(reading, names);
    out[0] = '\0';
    for (size_t i = 0; i < count; i++) {
        text_append(out, DOUBTS_TEXT_SIZE, "%s%s", i ? " " : "", names[i]);
    }
    return out;
}
