#include "drivers/canopen/socketcand.h"

#include <ctype.h>
#include <linux/can.h>
#include <linux/can/error.h>
#include <stdlib.h>
#include <string.h>

#include "core/memory.h"
#include "core/text.h"

static const char blanks[] = " \t\r\n";

static bool read_hex(const char *word, size_t max_digits, uint32_t *value)
{
    size_t digits = word ? strspn(word, "0123456789abcdefABCDEF") : 0;
    if (digits == 0 || digits > max_digits || word[digits]) {
        return false;
    }
    *value = (uint32_t)strtoul(word, NULL, 16);
    return true;
}

/* Servers differ in whether they put spaces between the data bytes. */
static bool read_frame(char **rest, struct frame *frame)
{
    const char *id = strtok_r(NULL, blanks, rest);
    *frame = (struct frame){0};
    if (!read_hex(id, 8, &frame->id) || !strtok_r(NULL, blanks, rest)) {
        return false;
    }
    frame->extended = strlen(id) == 8 || frame->id > CAN_SFF_MASK;
    for (const char *word; (word = strtok_r(NULL, blanks, rest));) {
        for (; *word; word += 2) {
            uint32_t byte;
            if (!word[1] || frame->length == FRAME_MAX_BYTES ||
                !read_hex((char[]){word[0], word[1], 0}, 2, &byte)) {
                return false;
            }
            frame->data[frame->length++] = (uint8_t)byte;
        }
    }
    return true;
}

static enum socketcand_kind read_message(char *inner, struct frame *frame)
{
    static const char *const verbs[] = {[SOCKETCAND_HI] = "hi",
                                        [SOCKETCAND_OK] = "ok",
                                        [SOCKETCAND_FRAME] = "frame",
                                        [SOCKETCAND_ERROR] = "error"};
    char *rest;
    uint32_t classes;
    int kind = text_index(strtok_r(inner, blanks, &rest), verbs, COUNT_OF(verbs));
    if (kind < 0 || (kind == SOCKETCAND_FRAME && !read_frame(&rest, frame))) {
        return SOCKETCAND_OTHER;
    }
    if (kind == SOCKETCAND_ERROR && read_hex(strtok_r(NULL, blanks, &rest), 8, &classes)) {
        return classes & CAN_ERR_BUSOFF ? SOCKETCAND_BUS_OFF : SOCKETCAND_OTHER;
    }
    return kind;
}

enum socketcand_kind socketcand_parse(const char *text, size_t size, size_t *used,
                                      struct frame *frame)
{
    size_t start = 0;
    while (start < size && (isspace((unsigned char)text[start]) || !text[start])) {
        start++;
    }
    *used = start;
    if (start == size) {
        return SOCKETCAND_INCOMPLETE;
    }
    const char *end = memchr(text + start, '>', MIN(size - start, SOCKETCAND_MAX_MESSAGE));
    if (text[start] != '<' || (!end && size - start >= SOCKETCAND_MAX_MESSAGE)) {
        return SOCKETCAND_NONSENSE;
    }
    if (!end) {
        return SOCKETCAND_INCOMPLETE;
    }
    char inner[SOCKETCAND_MAX_MESSAGE] = "";
    *used = (size_t)(end - text) + 1;
    memcpy(inner, text + start + 1, *used - start - 2);
    return read_message(inner, frame);
}

size_t socketcand_format(const struct frame *frame, char out[SOCKETCAND_SEND_SIZE])
{
    text_format(out, SOCKETCAND_SEND_SIZE, "< send %03X %u", frame->id, frame->length);
    for (unsigned i = 0; i < frame->length; i++) {
        text_append(out, SOCKETCAND_SEND_SIZE, " %02X", frame->data[i]);
    }
    text_append(out, SOCKETCAND_SEND_SIZE, " >");
    return strlen(out);
}
