#include "drivers/modbus/wire.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <poll.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <unistd.h>

#include "core/clock.h"
#include "core/text.h"

enum {
    MBAP_SIZE = 7,
    SILENCES_BEFORE_RECONNECT = 2,
    IDLE_MS = 50,
    DESCRIPTOR_MARGIN = 100
};

void wire_init(struct wire *wire, const char *address)
{
    modbus_address_parse(address, &wire->address, NULL);
    /* libmodbus 3.1.6 uses select(), and aborts the process on a descriptor from 1024 up. */
    wire->own_descriptors = close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_UNSHARE) == 0;
}

void wire_close(struct wire *wire)
{
    if (wire->context) {
        modbus_close(wire->context);
        modbus_free(wire->context);
        wire->context = NULL;
    }
}

/* Discards what the kernel has not sent yet. A run that it went on retrying could otherwise arrive
 * minutes late. */
static void abort_connection(struct wire *wire)
{
    struct linger at_once = {.l_onoff = 1};
    if (wire->address.serial) {
        modbus_flush(wire->context);
    } else {
        setsockopt(modbus_get_socket(wire->context), SOL_SOCKET, SO_LINGER, &at_once,
                   sizeof at_once);
    }
    wire_close(wire);
}

static void set_timeouts(modbus_t *context, int64_t timeout_ms)
{
    modbus_set_response_timeout(context, (uint32_t)timeout_ms / 1000,
                                (uint32_t)timeout_ms % 1000 * 1000);
    /* With no limit between bytes, the one above covers the whole reply. */
    modbus_set_byte_timeout(context, 0, 0);
}

static bool has_low_descriptor(void)
{
    int next = dup(STDERR_FILENO);
    if (next >= 0) {
        close(next);
    }
    return next >= 0 && next < FD_SETSIZE - DESCRIPTOR_MARGIN;
}

/* Looked up here, because libmodbus reports an unknown name as a refused connection. */
static bool connect_tcp(struct wire *wire, uint32_t timeout_ms, struct error *error)
{
    struct addrinfo *found = NULL;
    char host[NI_MAXHOST], port[8];
    text_format(port, sizeof port, "%u", wire->address.port);
    int status = getaddrinfo(wire->address.host, port,
                             &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    if (status != 0) {
        return fail(error, ERROR_DEVICE, "cannot look up %s: %s", wire->address.host,
                    gai_strerror(status));
    }
    for (struct addrinfo *at = found; at && !wire->context; at = at->ai_next) {
        getnameinfo(at->ai_addr, at->ai_addrlen, host, sizeof host, NULL, 0, NI_NUMERICHOST);
        wire->context = modbus_new_tcp_pi(host, port);
        set_timeouts(wire->context, timeout_ms);
        if (modbus_connect(wire->context) != 0) {
            fail(error, ERROR_DEVICE, "cannot connect to %s: %s", wire->address.endpoint,
                 strerror(errno == EINPROGRESS ? ETIMEDOUT : errno));
            wire_close(wire);
        }
    }
    freeaddrinfo(found);
    return wire->context;
}

static bool connect_serial(struct wire *wire, struct error *error)
{
    const struct modbus_address *address = &wire->address;
    wire->context =
        modbus_new_rtu(address->host, address->baud, address->parity, 8, address->stop_bits);
    if (wire->context && modbus_connect(wire->context) == 0 &&
        flock(modbus_get_socket(wire->context), LOCK_EX | LOCK_NB) == 0) {
        return true;
    }
    fail(error, ERROR_DEVICE, "cannot open %s: %s", address->host,
         strerror(errno == EWOULDBLOCK ? EBUSY : errno));
    wire_close(wire);
    return false;
}

static bool peer_has_closed(const struct wire *wire)
{
    struct pollfd watch = {.fd = modbus_get_socket(wire->context), .events = POLLRDHUP};
    return poll(&watch, 1, 0) > 0;
}

bool wire_connect(struct wire *wire, uint32_t timeout_ms, struct error *error)
{
    /* Many drives close a connection that has been idle, which must cost no poll and no stop. */
    if (wire->context && clock_monotonic_ms() - wire->used_ms > 20 * IDLE_MS &&
        peer_has_closed(wire)) {
        wire_close(wire);
    }
    if (wire->context) {
        return true;
    }
    if (!wire->own_descriptors && !has_low_descriptor()) {
        return fail(error, ERROR_INTERNAL,
                    "too many connections are open: this many need Linux 5.9 or later");
    }
    bool ok =
        wire->address.serial ? connect_serial(wire, error) : connect_tcp(wire, timeout_ms, error);
    wire->connections += ok;
    wire->silences = 0;
    return ok;
}

/* The TCP header is ours: libmodbus 3.1.6 neither shows a reply's unit nor can skip a late reply
 * through its register calls, and its raw call numbers every request 0. */
static bool send_request(struct wire *wire, const struct exchange *exchange)
{
    uint16_t id = ++wire->transaction;
    uint8_t frame[MBAP_SIZE + sizeof exchange->request] = {
        id >> 8, id & 0xFF, 0, 0, 0, exchange->request_size + 1, exchange->unit};
    size_t size = MBAP_SIZE + exchange->request_size;
    memcpy(frame + MBAP_SIZE, exchange->request, exchange->request_size);
    if (!wire->address.serial) {
        return send(modbus_get_socket(wire->context), frame, size, MSG_NOSIGNAL) == (ssize_t)size;
    }
    /* Modbus over Serial Line V1.02, 2.5.1.1: frames lie 3.5 characters apart. */
    usleep(wire->address.baud > 19200 ? 1750 : 38500000 / wire->address.baud);
    modbus_flush(wire->context);
    modbus_set_slave(wire->context, exchange->unit);
    return modbus_send_raw_request(wire->context, frame + MBAP_SIZE - 1,
                                   (int)exchange->request_size + 1) > 0;
}

/* The size of the frame that answers the last request, or -1 with errno. Others are skipped. */
static int receive_reply(struct wire *wire, uint32_t timeout_ms, uint8_t *frame)
{
    int64_t deadline_ms = wire->used_ms + timeout_ms;
    for (int64_t left_ms = timeout_ms; left_ms > 0; left_ms = deadline_ms - clock_monotonic_ms()) {
        set_timeouts(wire->context, left_ms);
        int size = modbus_receive_confirmation(wire->context, frame);
        if (size < 0 || (wire->address.serial && size > 0)) {
            return size;
        }
        if (wire->address.serial) {
            continue;
        }
        uint16_t age = wire->transaction - (frame[0] << 8 | frame[1]);
        if (frame[2] || frame[3] || (frame[4] << 8 | frame[5]) != size - 6 || age > 1000) {
            errno = EMBBADDATA;
            return -1;
        }
        if (age == 0) {
            return size;
        }
    }
    errno = ETIMEDOUT;
    return -1;
}

static enum bus_result take_exception(struct exchange *exchange, struct error *error)
{
    int code = exchange->exception = exchange->reply[1];
    const char *words = code > 0 && code < MODBUS_EXCEPTION_MAX && code != 9
                            ? modbus_strerror(MODBUS_ENOBASE + code)
                            : "Maker's own code";
    fail(error, ERROR_DEVICE, "unit %d answered with exception 0x%02X (%s)", exchange->unit, code,
         words);
    if (code == MODBUS_EXCEPTION_ACKNOWLEDGE || code == MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY) {
        return BUS_BUSY;
    }
    if (code != MODBUS_EXCEPTION_GATEWAY_PATH && code != MODBUS_EXCEPTION_GATEWAY_TARGET) {
        return BUS_REFUSED;
    }
    fail(error, ERROR_DEVICE, "the gateway cannot reach unit %d (exception 0x%02X)", exchange->unit,
         code);
    return BUS_TIMEOUT;
}

static enum bus_result take_failure(struct wire *wire, const struct exchange *exchange, int cause,
                                    struct error *error)
{
    bool is_read = exchange->request[0] <= MODBUS_FC_READ_INPUT_REGISTERS;
    if (cause == ETIMEDOUT) {
        if (wire->address.serial) {
            /* A serial reply carries no number, so a late one must be waited out. */
            usleep(IDLE_MS * 1000);
            wire->owes_reply[exchange->unit] = true;
        } else if (!is_read || ++wire->silences >= SILENCES_BEFORE_RECONNECT) {
            abort_connection(wire);
        }
        fail(error, ERROR_DEVICE, "unit %d did not answer within %u ms", exchange->unit,
             exchange->timeout_ms);
        return BUS_TIMEOUT;
    }
    if (cause > MODBUS_ENOBASE) {
        if (wire->address.serial) {
            usleep(IDLE_MS * 1000);
        } else {
            abort_connection(wire);
        }
        fail(error, ERROR_DEVICE, "the reply to unit %d was garbled (%s)", exchange->unit,
             modbus_strerror(cause));
        return BUS_GARBLED;
    }
    abort_connection(wire);
    fail(error, ERROR_DEVICE, "the connection to %s broke: %s", wire->address.endpoint,
         strerror(cause));
    return BUS_LINK_DOWN;
}

static enum bus_result exchange_once(struct wire *wire, struct exchange *exchange,
                                     struct error *error)
{
    uint8_t frame[MODBUS_MAX_ADU_LENGTH];
    int header = modbus_get_header_length(wire->context);
    exchange->exception = 0;
    wire->used_ms = clock_monotonic_ms();
    int size = send_request(wire, exchange) ? receive_reply(wire, exchange->timeout_ms, frame) : -1;
    if (size < 0) {
        return take_failure(wire, exchange, errno, error);
    }
    wire->silences = 0;
    if (frame[header - 1] != exchange->unit) {
        return take_failure(wire, exchange, EMBBADSLAVE, error);
    }
    if ((frame[header] & 0x7F) != exchange->request[0]) {
        return take_failure(wire, exchange, EMBBADDATA, error);
    }
    exchange->reply_size = (size_t)(size - header - (wire->address.serial ? 2 : 0));
    memcpy(exchange->reply, frame + header, exchange->reply_size);
    return frame[header] & 0x80 ? take_exception(exchange, error) : BUS_OK;
}

enum bus_result wire_exchange(struct wire *wire, struct exchange *exchange, struct error *error)
{
    enum bus_result result = exchange_once(wire, exchange, error);
    bool is_read = exchange->request[0] <= MODBUS_FC_READ_INPUT_REGISTERS;
    if (!is_read || !wire->owes_reply[exchange->unit] || result == BUS_TIMEOUT ||
        result == BUS_LINK_DOWN) {
        return result;
    }
    /* This may be the answer to the request that timed out, and a read's answer does not say what
     * it is of. If so, the right one is still to come. */
    wire->owes_reply[exchange->unit] = false;
    if (poll(&(struct pollfd){.fd = modbus_get_socket(wire->context), .events = POLLIN}, 1,
             (int)exchange->timeout_ms) > 0) {
        exchange->exception = 0;
        take_failure(wire, exchange, ETIMEDOUT, error);
        return BUS_GARBLED;
    }
    return result;
}
