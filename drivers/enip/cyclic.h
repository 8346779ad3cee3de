/* The UDP side: class 1 images, both ways. All drives reached from one local address share a socket
 * and a thread, which goes on sending while a link's own thread waits for something else. */
#pragma once

#include <netinet/in.h>

#include "core/thread.h"
#include "drivers/enip/codec.h"

struct io_port;

/* NULL on failure. If port 2222 is taken, any free one is used. */
struct io_port *io_port_acquire(struct in_addr local, struct error *error);
void io_port_release(struct io_port *port);
uint16_t io_port_number(const struct io_port *port);

struct cyclic {
    /* Set before cyclic_start(). */
    struct cip_connection connection;
    struct sockaddr_in remote;
    const struct bus_drive *drive; /* woken when the status word changes or the connection dies */
    unsigned status_at;
    unsigned status_size;

    /* Private. */
    struct io_port *port;
    struct cyclic *next;
    struct monitor monitor;
    bool alive; /* once false, nothing is sent or taken any more */
    uint32_t sent;
    int64_t send_due_ms;
    uint64_t received;
    uint32_t input_sequence;
    int64_t heard_ms;
    uint8_t output[ENIP_IMAGE_SIZE];
    uint8_t input[ENIP_IMAGE_SIZE];
};

/* Sends `image` at once and then at every interval, until it is replaced or the drive falls silent.
 */
void cyclic_start(struct cyclic *cyclic, struct io_port *port, const uint8_t *image);
void cyclic_stop(struct cyclic *cyclic);

/* A changed image is sent at once. False if the connection has died. */
bool cyclic_put(struct cyclic *cyclic, const uint8_t *image);

/* Copies the newest input, waiting until there is one later than the `*seen`th. False if the
 * connection dies first. */
bool cyclic_get(struct cyclic *cyclic, uint64_t *seen, uint8_t *image);

bool cyclic_is_alive(struct cyclic *cyclic);
