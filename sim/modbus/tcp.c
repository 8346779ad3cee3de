/* Modbus TCP: one port, with one drive or, like a gateway, several behind it. */
#include <string.h>

#include "core/text.h"
#include "sim/io/bytes.h"
#include "sim/modbus/slave.h"

enum {
    HEADER_SIZE = 7,
    UNIT_DIRECT = 255, /* "the device at this IP address" */
    GATEWAY_TARGET_FAILED = 0x0B,
};

static void answer(struct sim_peer *peer, const uint8_t *request, size_t pdu_length)
{
    struct sim_link *link = peer->link;
    uint8_t unit = request[6];
    struct sim_drive *drive =
        unit == UNIT_DIRECT && link->drive_count == 1 ? link->drives[0] : sim_link_find(link, unit);
    uint8_t reply[HEADER_SIZE + SLAVE_PDU_SIZE];
    uint8_t *pdu = reply + HEADER_SIZE;
    struct sim_injection injection = {0};
    size_t length = 2;
    pdu[0] = request[HEADER_SIZE] | 0x80;
    pdu[1] = GATEWAY_TARGET_FAILED;
    if (drive) {
        length = slave_answer(drive, link->loop->now_us, request + HEADER_SIZE, pdu_length, pdu,
                              &injection);
    }
    if (length) {
        memcpy(reply, request, HEADER_SIZE);
        store_be16(reply + 4, (uint32_t)length + 1);
        reply[0] ^= injection.wrong == WRONG_TRANSACTION ? 0x40 : 0;
        reply[6] += injection.wrong == WRONG_UNIT;
        sim_peer_reply(peer, reply, HEADER_SIZE + length, &injection);
    }
}

static size_t receive(struct sim_peer *peer, const uint8_t *data, size_t length)
{
    if (length < HEADER_SIZE) {
        return 0;
    }
    size_t following = load_be16(data + 4);
    if (load_be16(data + 2) != 0 || following < 2 || following > SLAVE_PDU_SIZE + 1) {
        sim_peer_close(peer);
        return length;
    }
    if (length < 6 + following) {
        return 0;
    }
    answer(peer, data, following - 1);
    return 6 + following;
}

static void address(const struct sim_drive *drive, char *out, size_t size)
{
    text_format(out, size, "modbus-tcp://%s/%d", drive->link->place, drive->station);
}

const struct sim_bus sim_modbus_tcp = {
    .name = "modbus-tcp",
    .protocol = SIM_MODBUS,
    .open = sim_link_listen_as_told,
    .address = address,
    .receive = receive,
};
