/* Any bytes from a socketcand: the parser must move on, wait or give up. */
#include <stdlib.h>

#include "drivers/canopen/socketcand.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    for (;;) {
        struct frame frame;
        size_t used;
        enum socketcand_kind kind = socketcand_parse((const char *)data, size, &used, &frame);
        if (used > size ||
            (kind == SOCKETCAND_INCOMPLETE && size - used >= SOCKETCAND_MAX_MESSAGE)) {
            abort();
        }
        if (kind == SOCKETCAND_INCOMPLETE || kind == SOCKETCAND_NONSENSE) {
            return 0;
        }
        if (used == 0 || (kind == SOCKETCAND_FRAME && frame.length > FRAME_MAX_BYTES)) {
            abort();
        }
        data += used;
        size -= used;
    }
}
