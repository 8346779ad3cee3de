/* One open CAN bus: a SocketCAN socket, or a connection to a socketcand. */
#pragma once

#include "drivers/canopen/address.h"
#include "drivers/canopen/frame.h"

enum port_result {
    PORT_DONE,
    PORT_OTHER,  /* something was read that is not a frame; there may be more */
    PORT_WAIT,   /* nothing to read, or no room to send */
    PORT_FAILED, /* close it */
};

struct port {
    const struct can_address *address;
    int fd; /* -1 while closed */
    char input[4096];
    size_t input_start;
    size_t input_end;
    int64_t heard_ms;
    bool echo_sent;
};

/* Blocks for a few seconds at most, and gives up once `cancel_fd` is readable. */
bool port_open(struct port *port, int cancel_fd, struct error *error);
void port_close(struct port *port);

/* These never block. */
enum port_result port_send(struct port *port, const struct frame *frame, struct error *error);
enum port_result port_receive(struct port *port, struct frame *frame, int64_t now_ms,
                              struct error *error);

/* socketcand's raw mode does not carry them. */
static inline bool port_has_remote_frames(const struct port *port)
{
    return !*port->address->host;
}

/* The two kinds, for port.c. */
bool socketcan_open(struct port *port, struct error *error);
enum port_result socketcan_send(struct port *port, const struct frame *frame, struct error *error);
enum port_result socketcan_receive(struct port *port, struct frame *frame, struct error *error);
bool port_fail_bus_off(const struct port *port, struct error *error);
