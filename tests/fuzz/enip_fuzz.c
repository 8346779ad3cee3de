#include <stdlib.h>
#include <string.h>

#include "drivers/enip/codec.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The sanitizer cannot see an overrun that stays inside the message's buffer. */
static void check_within(const struct enip_message *message, const uint8_t *part, size_t size)
{
    if (part < message->bytes || part + size > message->bytes + message->size) {
        abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct enip_message message = {.size = size < ENIP_MESSAGE_SIZE ? size : ENIP_MESSAGE_SIZE};
    struct enip_header header;
    struct bus_identity identity;
    struct cip_reply reply;
    struct io_packet packet;
    struct error error;
    memcpy(message.bytes, data, message.size);
    enip_parse_header(&message, &header);
    enip_parse_identity(&message, &identity);
    if (enip_parse_reply(&message, &reply)) {
        check_within(&message, reply.data, reply.size);
        cip_explain(&reply, &error);
        enip_parse_opened(&reply, &(struct cip_connection){0});
    }
    if (enip_parse_io(&message, &packet)) {
        check_within(&message, packet.image, packet.size);
    }
    return 0;
}
