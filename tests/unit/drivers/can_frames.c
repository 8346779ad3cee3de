#include "can_frames.h"

#include <stdlib.h>

#include "core/text.h"

struct frame can_frame(const char *text)
{
    char *at;
    struct frame frame = {.id = (uint32_t)strtoul(text, &at, 16)};
    for (at++; *at; at += 2) {
        frame.data[frame.length++] = (uint8_t)strtoul((char[]){at[0], at[1], 0}, NULL, 16);
    }
    return frame;
}

const char *can_text(struct frame frame)
{
    static char text[32];
    text_format(text, sizeof text, "%03X#%s", frame.id, frame.remote ? "R" : "");
    for (unsigned i = 0; i < frame.length && !frame.remote; i++) {
        text_append(text, sizeof text, "%02X", frame.data[i]);
    }
    return text;
}
