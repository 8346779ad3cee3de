/* The text of socketcand's raw mode: "< frame 183 12.000345 0100 >". */
#pragma once

#include "drivers/canopen/frame.h"

enum {
    SOCKETCAND_MAX_MESSAGE = 200,
    SOCKETCAND_SEND_SIZE = 48
};

enum socketcand_kind {
    SOCKETCAND_INCOMPLETE,
    SOCKETCAND_NONSENSE, /* the peer is not a socketcand */
    SOCKETCAND_HI,
    SOCKETCAND_OK,
    SOCKETCAND_FRAME,
    SOCKETCAND_BUS_OFF,
    SOCKETCAND_ERROR,
    SOCKETCAND_OTHER,
};

/* Reads the message at the start of `text`. `used` receives the number of bytes to drop. */
enum socketcand_kind socketcand_parse(const char *text, size_t size, size_t *used,
                                      struct frame *frame);

/* The command that sends a data frame. Returns its length. */
size_t socketcand_format(const struct frame *frame, char out[SOCKETCAND_SEND_SIZE]);
