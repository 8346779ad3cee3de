#include "drivers/canopen/outbox.h"

#include <string.h>

#include "core/clock.h"
#include "core/memory.h"

/* Nearly every frame of ours draws an answer as long, so this is up to 80 % of the bus. */
enum {
    SHARE_PCT = 40,
    BURST_FRAMES = 6,
    RETRY_MS = 2
};

bool outbox_add(struct outbox *outbox, const struct frame *frame, enum urgency urgency,
                const void *sender)
{
    /* The last places are kept for commands. */
    if (outbox->count >= OUTBOX_SIZE - (size_t)urgency * NODE_MAX) {
        return false;
    }
    size_t at = outbox->count++;
    for (; at > 0 && outbox->frames[at - 1].urgency > urgency; at--) {
        outbox->frames[at] = outbox->frames[at - 1];
    }
    outbox->frames[at] = (struct waiting_frame){*frame, urgency, sender};
    return true;
}

bool outbox_holds(const struct outbox *outbox, const void *sender)
{
    for (size_t i = 0; i < outbox->count; i++) {
        if (outbox->frames[i].sender == sender) {
            return true;
        }
    }
    return false;
}

void outbox_withdraw(struct outbox *outbox, const void *sender)
{
    size_t kept = 0;
    for (size_t i = 0; i < outbox->count; i++) {
        if (outbox->frames[i].sender != sender) {
            outbox->frames[kept++] = outbox->frames[i];
        }
    }
    outbox->count = kept;
}

int64_t outbox_flush(struct outbox *outbox, int64_t now_ms,
                     bool (*send)(void *context, const struct frame *frame), void *context)
{
    int64_t bits_per_ms = (int64_t)outbox->bitrate * SHARE_PCT / 100 / 1000;
    outbox->credit_bits = MIN(outbox->credit_bits + (now_ms - outbox->credited_ms) * bits_per_ms,
                              (int64_t)BURST_FRAMES * FRAME_MAX_BITS);
    outbox->credited_ms = now_ms;
    while (outbox->count) {
        struct waiting_frame first = outbox->frames[0];
        if (outbox->credit_bits <= 0) {
            return now_ms + 1 - outbox->credit_bits / bits_per_ms;
        }
        if (!send(context, &first.frame)) {
            outbox->blocked_since_ms = outbox->blocked_since_ms ? outbox->blocked_since_ms : now_ms;
            return now_ms + RETRY_MS;
        }
        outbox->blocked_since_ms = 0;
        outbox->credit_bits -= frame_bits(first.frame.length);
        memmove(outbox->frames, outbox->frames + 1, --outbox->count * sizeof first);
    }
    return NEVER_MS;
}
