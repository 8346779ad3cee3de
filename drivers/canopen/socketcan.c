/* The port on a CAN interface of this machine. */
#include <errno.h>
#include <linux/can.h>
#include <linux/can/error.h>
#include <linux/can/raw.h>
#include <net/if.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "core/text.h"
#include "drivers/canopen/port.h"

static bool fail_system(const struct port *port, struct error *error)
{
    const char *name = port->address->interface;
    switch (errno) {
    case EAFNOSUPPORT:
    case EPROTONOSUPPORT:
        return fail(error, ERROR_DEVICE, "cannot open %s: this kernel has no CAN support", name);
    case ENODEV:
    case ENXIO:
        return fail(error, ERROR_DEVICE, "there is no CAN interface named %s", name);
    case ENETDOWN:
        return fail(error, ERROR_DEVICE, "the CAN interface %s is down", name);
    default:
        return fail(error, ERROR_DEVICE, "the CAN interface %s failed: %s", name, strerror(errno));
    }
}

bool port_fail_bus_off(const struct port *port, struct error *error)
{
    return fail(error, ERROR_DEVICE,
                "%s is bus-off: check the bit rate, the termination and the wiring",
                port->address->medium);
}

bool socketcan_open(struct port *port, struct error *error)
{
    struct ifreq request = {0};
    can_err_mask_t errors = CAN_ERR_BUSOFF;
    text_copy(request.ifr_name, sizeof request.ifr_name, port->address->interface);
    port->fd = socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);
    if (port->fd < 0 || ioctl(port->fd, SIOCGIFINDEX, &request) != 0) {
        return fail_system(port, error);
    }
    struct sockaddr_can local = {.can_family = AF_CAN, .can_ifindex = request.ifr_ifindex};
    if (setsockopt(port->fd, SOL_CAN_RAW, CAN_RAW_ERR_FILTER, &errors, sizeof errors) != 0 ||
        bind(port->fd, (struct sockaddr *)&local, sizeof local) != 0 ||
        ioctl(port->fd, SIOCGIFFLAGS, &request) != 0) {
        return fail_system(port, error);
    }
    if (!(request.ifr_flags & IFF_UP)) {
        errno = ENETDOWN;
        return fail_system(port, error);
    }
    /* A controller that is bus-off has no carrier. */
    return (request.ifr_flags & IFF_RUNNING) || port_fail_bus_off(port, error);
}

static enum port_result after_error(const struct port *port, struct error *error)
{
    if (errno == EAGAIN || errno == ENOBUFS || errno == EINTR) {
        return PORT_WAIT;
    }
    fail_system(port, error);
    return PORT_FAILED;
}

enum port_result socketcan_send(struct port *port, const struct frame *frame, struct error *error)
{
    struct can_frame raw = {.can_id = frame->id | (frame->remote ? CAN_RTR_FLAG : 0),
                            .can_dlc = frame->length};
    memcpy(raw.data, frame->data, sizeof raw.data);
    return write(port->fd, &raw, sizeof raw) < 0 ? after_error(port, error) : PORT_DONE;
}

enum port_result socketcan_receive(struct port *port, struct frame *frame, struct error *error)
{
    struct can_frame raw = {0};
    if (read(port->fd, &raw, sizeof raw) < 0) {
        return after_error(port, error);
    }
    if (raw.can_id & CAN_ERR_FLAG) {
        port_fail_bus_off(port, error);
        return PORT_FAILED;
    }
    *frame =
        (struct frame){.id = raw.can_id & CAN_EFF_MASK,
                       .extended = raw.can_id & CAN_EFF_FLAG,
                       .remote = raw.can_id & CAN_RTR_FLAG,
                       .length = raw.can_dlc < FRAME_MAX_BYTES ? raw.can_dlc : FRAME_MAX_BYTES};
    memcpy(frame->data, raw.data, frame->length);
    return PORT_DONE;
}
