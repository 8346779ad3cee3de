/* The port on a socketcand, and the choice between the two kinds. */
#include "drivers/canopen/port.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "core/clock.h"
#include "core/memory.h"
#include "core/text.h"
#include "drivers/canopen/socketcand.h"

enum {
    OPEN_TIMEOUT_MS = 3000,
    QUIET_MS = 1000,
    DEAD_MS = 4000,
    UNDELIVERED_MS = 1500
};

static bool fail_connection(const struct port *port, int number, struct error *error)
{
    return fail(error, ERROR_DEVICE, "no connection to the socketcand at %s: %s",
                port->address->medium, strerror(number));
}

static bool await(const struct port *port, short events, int cancel_fd, int64_t deadline_ms,
                  struct error *error)
{
    struct pollfd watched[] = {{.fd = port->fd, .events = events},
                               {.fd = cancel_fd, .events = POLLIN}};
    poll(watched, COUNT_OF(watched), (int)later_ms(deadline_ms - clock_monotonic_ms(), 0));
    return (watched[0].revents && !watched[1].revents && clock_monotonic_ms() <= deadline_ms) ||
           fail_connection(port, ETIMEDOUT, error);
}

static bool connect_to(struct port *port, const struct addrinfo *peer, int cancel_fd,
                       struct error *error)
{
    port->fd = socket(peer->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (port->fd < 0 ||
        (connect(port->fd, peer->ai_addr, peer->ai_addrlen) != 0 && errno != EINPROGRESS)) {
        return fail_connection(port, errno, error);
    }
    setsockopt(port->fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    /* The kernel would otherwise go on retrying, and could deliver a run minutes late. */
    setsockopt(port->fd, IPPROTO_TCP, TCP_USER_TIMEOUT, &(int){UNDELIVERED_MS}, sizeof(int));
    setsockopt(port->fd, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1},
               sizeof(struct linger));
    if (!await(port, POLLOUT, cancel_fd, clock_monotonic_ms() + OPEN_TIMEOUT_MS, error)) {
        return false;
    }
    int number = 0;
    getsockopt(port->fd, SOL_SOCKET, SO_ERROR, &number, &(socklen_t){sizeof number});
    return number == 0 || fail_connection(port, number, error);
}

static bool connect_any(struct port *port, int cancel_fd, struct error *error)
{
    struct addrinfo *found = NULL;
    char service[8];
    text_format(service, sizeof service, "%u", port->address->port);
    int status = getaddrinfo(port->address->host, service,
                             &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    if (status != 0) {
        return fail(error, ERROR_DEVICE, "cannot look up %s: %s", port->address->host,
                    gai_strerror(status));
    }
    for (const struct addrinfo *peer = found; peer && !connect_to(port, peer, cancel_fd, error);
         peer = peer->ai_next) {
        port_close(port);
    }
    freeaddrinfo(found);
    return port->fd >= 0;
}

/* Half a message cannot be taken back, so a peer that is this far behind counts as lost. */
static bool say(struct port *port, const char *text, struct error *error)
{
    ssize_t sent = send(port->fd, text, strlen(text), MSG_NOSIGNAL);
    return sent == (ssize_t)strlen(text) ||
           fail_connection(port, sent < 0 ? errno : ENOBUFS, error);
}

static enum port_result fill(struct port *port, struct error *error)
{
    port->input_end -= port->input_start;
    memmove(port->input, port->input + port->input_start, port->input_end);
    port->input_start = 0;
    ssize_t size =
        read(port->fd, port->input + port->input_end, sizeof port->input - port->input_end);
    if (size < 0 && errno == EAGAIN) {
        return PORT_WAIT;
    }
    if (size <= 0) {
        fail_connection(port, size < 0 ? errno : ECONNRESET, error);
        return PORT_FAILED;
    }
    port->input_end += (size_t)size;
    /* socketcand leaves Nagle's algorithm on, and would hold each frame for our delayed ACK. */
    setsockopt(port->fd, IPPROTO_TCP, TCP_QUICKACK, &(int){1}, sizeof(int));
    return PORT_DONE;
}

static enum port_result next_message(struct port *port, enum socketcand_kind *kind,
                                     struct frame *frame, struct error *error)
{
    enum port_result result = PORT_DONE;
    while (result == PORT_DONE) {
        size_t used;
        *kind = socketcand_parse(port->input + port->input_start,
                                 port->input_end - port->input_start, &used, frame);
        port->input_start += used;
        if (*kind == SOCKETCAND_NONSENSE) {
            fail(error, ERROR_DEVICE, "what answers at %s is not a socketcand",
                 port->address->medium);
            return PORT_FAILED;
        }
        if (*kind != SOCKETCAND_INCOMPLETE) {
            break;
        }
        result = fill(port, error);
    }
    return result;
}

static bool expect(struct port *port, enum socketcand_kind wanted, int cancel_fd,
                   struct error *error)
{
    int64_t deadline_ms = clock_monotonic_ms() + OPEN_TIMEOUT_MS;
    enum socketcand_kind kind;
    struct frame frame;
    enum port_result result;
    while ((result = next_message(port, &kind, &frame, error)) == PORT_WAIT) {
        if (!await(port, POLLIN, cancel_fd, deadline_ms, error)) {
            return false;
        }
    }
    return result == PORT_DONE &&
           (kind == wanted ||
            fail(error, ERROR_DEVICE, "the socketcand at %s does not offer a bus named %s",
                 port->address->medium, port->address->interface));
}

bool port_open(struct port *port, int cancel_fd, struct error *error)
{
    char open[SOCKETCAND_SEND_SIZE];
    text_format(open, sizeof open, "< open %s >", port->address->interface);
    bool ok = !*port->address->host
                  ? socketcan_open(port, error)
                  : connect_any(port, cancel_fd, error) &&
                        expect(port, SOCKETCAND_HI, cancel_fd, error) && say(port, open, error) &&
                        expect(port, SOCKETCAND_OK, cancel_fd, error) &&
                        say(port, "< rawmode >", error) &&
                        expect(port, SOCKETCAND_OK, cancel_fd, error);
    if (!ok) {
        port_close(port);
    }
    port->heard_ms = clock_monotonic_ms();
    return ok;
}

void port_close(struct port *port)
{
    if (port->fd >= 0) {
        close(port->fd);
    }
    port->fd = -1;
    port->input_start = port->input_end = 0;
    port->echo_sent = false;
}

enum port_result port_send(struct port *port, const struct frame *frame, struct error *error)
{
    if (!*port->address->host) {
        return socketcan_send(port, frame, error);
    }
    char text[SOCKETCAND_SEND_SIZE];
    socketcand_format(frame, text);
    return say(port, text, error) ? PORT_DONE : PORT_FAILED;
}

/* Tells a quiet bus from a connection that has died without closing. */
static bool check_alive(struct port *port, int64_t now_ms, struct error *error)
{
    if (now_ms - port->heard_ms < QUIET_MS) {
        return true;
    }
    if (!port->echo_sent) {
        port->echo_sent = true;
        port->heard_ms = now_ms - QUIET_MS;
        return say(port, "< echo >", error);
    }
    return now_ms - port->heard_ms < DEAD_MS || fail_connection(port, ETIMEDOUT, error);
}

enum port_result port_receive(struct port *port, struct frame *frame, int64_t now_ms,
                              struct error *error)
{
    if (!*port->address->host) {
        return socketcan_receive(port, frame, error);
    }
    enum socketcand_kind kind;
    enum port_result result = next_message(port, &kind, frame, error);
    if (result != PORT_DONE) {
        return result == PORT_WAIT && check_alive(port, now_ms, error) ? PORT_WAIT : PORT_FAILED;
    }
    port->heard_ms = now_ms;
    port->echo_sent = false;
    if (kind == SOCKETCAND_BUS_OFF) {
        port_fail_bus_off(port, error);
        return PORT_FAILED;
    }
    return kind == SOCKETCAND_FRAME ? PORT_DONE : PORT_OTHER;
}
