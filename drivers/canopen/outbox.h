/* Frames that wait for the bus. They are let out at a fraction of the bit rate, so that the
 * adapter's own queue (ten frames, first in first out) stays short and a stop can overtake. */
#pragma once

#include "drivers/canopen/frame.h"

enum {
    OUTBOX_SIZE = 1024
};

enum urgency {
    URGENCY_STOP,
    URGENCY_CONTROL,
    URGENCY_ROUTINE
};

struct outbox {
    uint32_t bitrate;
    size_t count;

    struct waiting_frame {
        struct frame frame;
        enum urgency urgency;
        const void *sender;
    } frames[OUTBOX_SIZE];

    int64_t credit_bits;
    int64_t credited_ms;
    int64_t blocked_since_ms; /* 0 unless the adapter turned the last frame away */
};

/* False if it is full. `sender` is any address that the caller will know its frames by. */
bool outbox_add(struct outbox *outbox, const struct frame *frame, enum urgency urgency,
                const void *sender);
bool outbox_holds(const struct outbox *outbox, const void *sender);
void outbox_withdraw(struct outbox *outbox, const void *sender);

/* Offers frames to `send` until the pace forbids more or it returns false, which keeps the frame.
 * Returns when to call again. */
int64_t outbox_flush(struct outbox *outbox, int64_t now_ms,
                     bool (*send)(void *context, const struct frame *frame), void *context);
