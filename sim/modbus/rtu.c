/* Modbus RTU (Serial Line V1.02) on a pseudo-terminal. A pseudo-terminal has no character timing,
 * so frames are told apart by their length and CRC. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "core/memory.h"
#include "core/text.h"
#include "sim/io/bytes.h"
#include "sim/modbus/slave.h"

enum {
    BROADCAST = 0,
    SHORTEST_FRAME = 4,
    LONGEST_FRAME = 256,
};

struct line {
    int terminal_fd; /* held open so that the line outlives its clients */
};

static uint16_t crc_of(const uint8_t *data, size_t length)
{
    uint16_t crc = 0xFFFF;
    for (size_t i = 0; i < length; i++) {
        crc ^= data[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc & 1 ? (crc >> 1) ^ 0xA001 : crc >> 1;
        }
    }
    return crc;
}

static void answer(struct sim_peer *peer, struct sim_drive *drive, const uint8_t *frame,
                   size_t frame_length)
{
    uint8_t reply[LONGEST_FRAME];
    struct sim_injection injection;
    size_t length = slave_answer(drive, peer->link->loop->now_us, frame + 1, frame_length - 3,
                                 reply + 1, &injection);
    if (length && frame[0] != BROADCAST) {
        reply[0] = frame[0] + (injection.wrong == WRONG_UNIT);
        store_le(reply + 1 + length, 2, crc_of(reply, 1 + length) ^ (injection.wrong == WRONG_CRC));
        sim_peer_reply(peer, reply, length + 3, &injection);
    }
}

/* The length of a sound frame at the start of `data`, or 0. A frame with its CRC sums to zero. */
static size_t frame_at(const uint8_t *data, size_t length)
{
    if (length < SHORTEST_FRAME) {
        return 0;
    }
    size_t expected = data[1] == 3 || data[1] == 6 ? 8
                      : data[1] != 16              ? length
                      : length > 6                 ? 9U + data[6]
                                                   : LONGEST_FRAME;
    return expected <= length && expected <= LONGEST_FRAME && crc_of(data, expected) == 0 ? expected
                                                                                          : 0;
}

static size_t receive(struct sim_peer *peer, const uint8_t *data, size_t length)
{
    size_t frame_length = frame_at(data, length);
    if (!frame_length) {
        /* What precedes a sound frame was noise; otherwise the rest may be on its way. */
        for (size_t skip = 1; skip < length; skip++) {
            if (frame_at(data + skip, length - skip)) {
                return skip;
            }
        }
        return 0;
    }
    for (size_t i = 0; i < peer->link->drive_count; i++) {
        struct sim_drive *drive = peer->link->drives[i];
        if (data[0] == BROADCAST || data[0] == drive->station) {
            answer(peer, drive, data, frame_length);
        }
    }
    return frame_length;
}

static bool open_line(struct sim_link *link, struct fields *fields, struct error *error)
{
    (void)fields;
    struct line *line = link->state = must_calloc(1, sizeof *line);
    line->terminal_fd = -1;
    int fd = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (fd >= 0) {
        sim_link_adopt(link, fd);
        if (unlockpt(fd) == 0 && ptsname_r(fd, link->place, sizeof link->place) == 0) {
            line->terminal_fd = open(link->place, O_RDWR | O_NOCTTY | O_CLOEXEC);
        }
    }
    struct termios settings;
    if (line->terminal_fd < 0 || tcgetattr(line->terminal_fd, &settings) != 0) {
        return fail(error, ERROR_INTERNAL, "cannot make a pseudo-terminal: %s", strerror(errno));
    }
    cfmakeraw(&settings);
    tcsetattr(line->terminal_fd, TCSANOW, &settings);
    return true;
}

static void close_line(struct sim_link *link)
{
    const struct line *line = link->state;
    if (line->terminal_fd >= 0) {
        close(line->terminal_fd);
    }
}

static void address(const struct sim_drive *drive, char *out, size_t size)
{
    /* Linux refuses parity on a pseudo-terminal. */
    text_format(out, size, "modbus-rtu://%s?baud=19200&format=8N1&unit=%d", drive->link->place,
                drive->station);
}

const struct sim_bus sim_modbus_rtu = {
    .name = "modbus-rtu",
    .protocol = SIM_MODBUS,
    .open = open_line,
    .address = address,
    .receive = receive,
    .close = close_line,
};
