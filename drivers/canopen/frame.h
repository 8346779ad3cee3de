/* A classic CAN frame, and CANopen's predefined connection set (CiA 301 v4.2, 7.3.3). */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    NODE_MAX = 127,
    PDO_COUNT = 4,
    PDO_STRIDE = 0x100,
    FRAME_MAX_BYTES = 8,
    FRAME_MAX_BITS = 135
};

/* All but the first two have the node's number added. */
enum cob {
    COB_NMT = 0x000,
    COB_SYNC = 0x080,
    COB_EMCY = 0x080,
    COB_TPDO = 0x180,
    COB_RPDO = 0x200,
    COB_SDO_REPLY = 0x580,
    COB_SDO_REQUEST = 0x600,
    COB_HEARTBEAT = 0x700,
};

struct frame {
    uint32_t id;
    bool extended; /* not CANopen's, but it takes up the bus */
    bool remote;
    uint8_t length;
    uint8_t data[FRAME_MAX_BYTES];
};

/* On the wire, with the gap that follows and the most stuff bits that it can need. */
static inline unsigned frame_bits(unsigned length)
{
    return 55 + 10 * length;
}

static inline uint32_t bytes_get(const uint8_t *bytes, size_t size)
{
    uint32_t value = 0;
    for (size_t i = 0; i < size; i++) {
        value |= (uint32_t)bytes[i] << (8 * i);
    }
    return value;
}

static inline void bytes_put(uint8_t *bytes, size_t size, uint32_t value)
{
    for (size_t i = 0; i < size; i++) {
        bytes[i] = (uint8_t)(value >> (8 * i));
    }
}
