#include "drivers/modbus/wire.h"

#include <errno.h>
#include <string.h>

#include "core/clock.h"
#include "core/memory.h"
#include "core/text.h"

enum {
    SILENCES_BEFORE_RECONNECT = 2,
    READS_TO_FORGET_ECHO = 3,
    AFTERMATH_US = 50 * 1000, /* for the rest of a bad reply, or a reply that is just too late */
    YIELD_CHECK_US = 10 * 1000,
    SERIAL_SERVER_SILENCE_US = 4000, /* its speed is unknown to us: 3.5 characters at 9600 bit/s */
    SHORTEST_REPLY = 5,
    MEANING_SIZE = 160,
};

/* One sending of an exchange's request. */
struct attempt {
    struct wire *wire;
    struct exchange *exchange;
    struct error *error;
    bool is_read;
    uint32_t timeout_ms;

    bool was_open; /* the connection, before this attempt */
    bool was_sent;
    bool may_repeat; /* an old connection was found closed, and the request can do no harm */
    bool heard_echo;
    bool has_reply;
    bool is_numbered;
    bool heard_wrong_reply;
    size_t stray_bytes;
};

void wire_init(struct wire *wire, const char *address)
{
    *wire = (struct wire){.port = PORT_CLOSED};
    modbus_address_parse(address, &wire->address, NULL);
    wire->framer.framing = wire->address.carrier == CARRIER_TCP ? FRAMING_TCP : FRAMING_RTU;
}

void wire_close(struct wire *wire)
{
    wire_port_close(&wire->port);
}

static bool is_serial(const struct wire *wire)
{
    return wire->address.carrier == CARRIER_SERIAL;
}

static bool is_rtu(const struct wire *wire)
{
    return wire->framer.framing == FRAMING_RTU;
}

bool wire_is_echo_unknown(const struct wire *wire)
{
    return is_rtu(wire) && !wire->is_echo_declared && wire->echo == ECHO_UNKNOWN;
}

static bool owes_reply(const struct wire *wire, int unit)
{
    return wire->owing_units[unit / 64] >> unit % 64 & 1;
}

static void set_owing(struct wire *wire, int unit, bool owes)
{
    wire->owing_units[unit / 64] &= ~(UINT64_C(1) << unit % 64);
    wire->owing_units[unit / 64] |= (uint64_t)owes << unit % 64;
}

static void trace(const struct attempt *attempt, bool is_sent, const uint8_t *bytes, size_t size,
                  const char *meaning)
{
    const struct bus_drive *drive = attempt->exchange->drive;
    drive->trace(drive->owner, &(struct bus_frame){.kind = is_rtu(attempt->wire) ? BUS_FRAME_SERIAL
                                                                                 : BUS_FRAME_TCP,
                                                   .port = MODBUS_TCP_DEFAULT_PORT,
                                                   .is_sent = is_sent,
                                                   .data = bytes,
                                                   .size = size,
                                                   .meaning = meaning});
}

static void trace_piece(const struct attempt *attempt, const struct piece *piece)
{
    char meaning[MEANING_SIZE];
    if (piece->kind == PIECE_REPLY) {
        pdu_describe_reply(piece->unit, piece->pdu, piece->pdu_size, meaning, sizeof meaning);
    } else if (piece->kind == PIECE_OTHER) {
        text_format(meaning, sizeof meaning,
                    MESSAGE("ignored: a late reply from unit %d, or one to another request"),
                    piece->unit);
    } else {
        text_copy(meaning, sizeof meaning,
                  piece->kind == PIECE_ECHO ? MESSAGE("ignored: the echo of our request")
                                            : MESSAGE("ignored: bytes that are no sound reply"));
    }
    trace(attempt, false, piece->bytes, piece->size, meaning);
}

static void take_piece(struct attempt *attempt, const struct piece *piece)
{
    struct exchange *exchange = attempt->exchange;
    if (bus_is_traced(exchange->drive)) {
        trace_piece(attempt, piece);
    }
    switch (piece->kind) {
    case PIECE_REPLY:
        attempt->has_reply = true;
        attempt->is_numbered = piece->is_numbered;
        exchange->reply_size = piece->pdu_size;
        memcpy(exchange->reply, piece->pdu, piece->pdu_size);
        break;
    case PIECE_ECHO:
        attempt->heard_echo = true;
        break;
    case PIECE_OTHER:
        attempt->heard_wrong_reply |= attempt->was_sent && !owes_reply(attempt->wire, piece->unit);
        break;
    case PIECE_STRAY:
        attempt->wire->stray_bytes += piece->size;
        attempt->stray_bytes += attempt->was_sent ? piece->size : 0;
        break;
    }
}

static void take_pieces(struct attempt *attempt)
{
    struct piece piece;
    while (framer_next(&attempt->wire->framer, &piece)) {
        take_piece(attempt, &piece);
    }
}

/* False if no bytes were left over. */
static bool flush_input(struct attempt *attempt)
{
    struct piece piece;
    bool has_bytes = framer_flush(&attempt->wire->framer, &piece);
    if (has_bytes) {
        take_piece(attempt, &piece);
    }
    return has_bytes;
}

/* As wire_port_receive(). */
static ssize_t receive(struct attempt *attempt, int64_t deadline_us)
{
    struct wire *wire = attempt->wire;
    size_t room;
    uint8_t *bytes = framer_room(&wire->framer, &room);
    ssize_t size = wire_port_receive(&wire->port, bytes, room, deadline_us);
    if (size > 0) {
        wire->busy_us = clock_monotonic_us();
        framer_received(&wire->framer, (size_t)size);
        take_pieces(attempt);
    }
    return size;
}

static bool connect_wire(struct attempt *attempt)
{
    struct wire *wire = attempt->wire;
    flush_input(attempt);
    if (!wire_port_open(&wire->port, &wire->address, attempt->exchange->drive->timeout_ms,
                        attempt->error)) {
        wire->echo = is_serial(wire) ? ECHO_UNKNOWN : wire->echo; /* the adapter may be replaced */
        return false;
    }
    wire->opened_us = wire->busy_us = clock_monotonic_us();
    wire->connections++;
    wire->silences = wire->replies = 0;
    return true;
}

/* Call it with errno as the port left it. */
static enum bus_result take_broken_link(struct attempt *attempt)
{
    struct wire *wire = attempt->wire;
    int cause = errno;
    char endpoint[ADDRESS_SIZE];
    bool was_closed = !is_serial(wire) && (cause == ECONNRESET || cause == EPIPE);
    bool is_in_doubt = attempt->was_sent && !attempt->is_read;
    bool is_habit = wire->replies && wire->replies == wire->closed_after;
    wire_port_abort(&wire->port);
    wire->closed_after = wire->replies ? wire->replies : wire->closed_after;
    attempt->may_repeat = attempt->was_open && !is_in_doubt && !is_serial(wire);
    /* A serial server may hand the reply to the next connection, unless it closes by habit. */
    if (attempt->was_sent && !is_habit) {
        set_owing(wire, attempt->exchange->unit, true);
    }
    modbus_endpoint(&wire->address, endpoint);
    if (was_closed && !attempt->was_open) {
        fail(
            attempt->error, ERROR_DEVICE,
            "%s closes the connection without an answer: it may allow only one client, and have another",
            endpoint);
    } else {
        fail(attempt->error, ERROR_DEVICE, "the connection to %s broke: %s", endpoint,
             strerror(cause));
    }
    return is_in_doubt ? BUS_TIMEOUT : BUS_LINK_DOWN;
}

static int64_t ready_us(const struct attempt *attempt)
{
    const struct wire *wire = attempt->wire;
    int64_t gap_us = 1000 * (int64_t)MAX(wire->gap_ms, attempt->exchange->least_gap_ms);
    if (is_rtu(wire)) {
        gap_us = MAX(gap_us, is_serial(wire) ? serial_silence_us(&wire->address.serial)
                                             : SERIAL_SERVER_SILENCE_US);
    }
    return MAX(wire->busy_us + gap_us, wire->opened_us + 1000 * (int64_t)wire->settle_ms);
}

static bool must_yield(const struct attempt *attempt)
{
    const struct bus_drive *drive = attempt->exchange->drive;
    return drive->must_yield(drive->owner) &&
           !fail(attempt->error, ERROR_BUSY, "the request gave way to a command");
}

/* Reads whatever is still coming, so that it cannot be taken for the reply, and so that a write is
 * not sent into a connection that the peer has closed. A numbered read needs neither. */
static enum bus_result await_quiet(struct attempt *attempt)
{
    bool must_look = !attempt->is_read || !attempt->wire->framer.peer_numbers_replies;
    int64_t now_us = clock_monotonic_us();
    int64_t limit_us = MAX(ready_us(attempt), now_us) + 1000 * (int64_t)attempt->timeout_ms;
    while (!must_yield(attempt)) {
        if (now_us >= ready_us(attempt) && !must_look) {
            return BUS_OK;
        }
        if (attempt->wire->busy_us > limit_us) {
            fail(attempt->error, ERROR_DEVICE,
                 "the line is never quiet: it has noise, or another master");
            /* Whatever the noise, a write is worth a try: it may be a stop. */
            return attempt->is_read ? BUS_GARBLED : BUS_OK;
        }
        ssize_t size = receive(attempt, MIN(ready_us(attempt), now_us + YIELD_CHECK_US));
        if (size < 0) {
            return take_broken_link(attempt);
        }
        must_look = size > 0;
        now_us = clock_monotonic_us();
    }
    return BUS_INTERRUPTED;
}

static bool send_request(struct attempt *attempt)
{
    struct wire *wire = attempt->wire;
    struct framer *framer = &wire->framer;
    const struct exchange *exchange = attempt->exchange;
    if (is_rtu(wire)) {
        flush_input(attempt);
    }
    bool expects_echo = wire->is_echo_declared || wire->echo != ECHO_ABSENT;
    framer_begin(framer, exchange->unit, &exchange->request, is_rtu(wire) && expects_echo);
    if (!wire_port_send(&wire->port, framer->request, framer->request_size)) {
        return false;
    }
    attempt->was_sent = true;
    wire->busy_us = clock_monotonic_us();
    if (is_serial(wire)) {
        wire->busy_us += serial_characters_us(&wire->address.serial, framer->request_size);
    }
    if (bus_is_traced(exchange->drive)) {
        char meaning[MEANING_SIZE];
        pdu_describe_request(exchange->unit, exchange->request.bytes, meaning, sizeof meaning);
        trace(attempt, true, framer->request, framer->request_size, meaning);
    }
    return true;
}

/* The timeout is the drive's time to think. On a slow line the frames take longer than that. */
static int64_t reply_deadline_us(const struct attempt *attempt)
{
    const struct wire *wire = attempt->wire;
    const uint8_t *request = attempt->exchange->request.bytes;
    int64_t deadline_us = wire->busy_us + 1000 * (int64_t)attempt->timeout_ms;
    int characters = RTU_OVERHEAD + WRITE_REPLY_SIZE + (attempt->is_read ? 2 * request[4] : 0);
    return deadline_us +
           (is_serial(wire) ? serial_characters_us(&wire->address.serial, characters) : 0);
}

/* False, with errno, if the link broke first. */
static bool await_reply(struct attempt *attempt)
{
    const struct wire *wire = attempt->wire;
    int64_t deadline_us = reply_deadline_us(attempt);
    ssize_t size = 1;
    while (size > 0 && !attempt->has_reply && wire->busy_us < deadline_us) {
        size = receive(attempt, wire->framer.flaw == FLAW_NONE
                                    ? deadline_us
                                    : MIN(deadline_us, wire->busy_us + AFTERMATH_US));
    }
    return size >= 0;
}

static void learn_echo(const struct attempt *attempt)
{
    struct wire *wire = attempt->wire;
    wire->reads_without_echo =
        attempt->heard_echo ? 0 : wire->reads_without_echo + attempt->has_reply;
    if (attempt->heard_echo) {
        wire->echo = ECHO_PRESENT;
    } else if (wire->echo == ECHO_UNKNOWN || wire->reads_without_echo >= READS_TO_FORGET_ECHO) {
        wire->echo = ECHO_ABSENT;
    }
}

static enum bus_result explain_missing_reply(const struct attempt *attempt)
{
    static const char *const flaws[] = {[FLAW_NONE] =
                                            MESSAGE("it belongs to another unit or request"),
                                        [FLAW_CRC] = MESSAGE("its checksum is wrong"),
                                        [FLAW_LENGTH] = MESSAGE("its length is wrong"),
                                        [FLAW_CONTENT] = MESSAGE("it does not match the request"),
                                        [FLAW_UNIT] = MESSAGE("it names another unit")};
    enum flaw flaw = attempt->wire->framer.flaw;
    int unit = attempt->exchange->unit;
    if (flaw != FLAW_NONE || attempt->heard_wrong_reply) {
        fail(attempt->error, ERROR_DEVICE, "the reply to unit %d was garbled (%s)", unit,
             flaws[flaw]);
        return BUS_GARBLED;
    }
    if (attempt->stray_bytes >= SHORTEST_REPLY) {
        fail(attempt->error, ERROR_DEVICE,
             "unit %d did not answer within %u ms, but %zu bytes came that are no reply", unit,
             attempt->timeout_ms, attempt->stray_bytes);
    } else {
        fail(attempt->error, ERROR_DEVICE, "unit %d did not answer within %u ms", unit,
             attempt->timeout_ms);
    }
    return BUS_TIMEOUT;
}

static enum bus_result take_missing_reply(struct attempt *attempt)
{
    struct wire *wire = attempt->wire;
    bool is_hurried = attempt->timeout_ms < attempt->exchange->drive->timeout_ms;
    bool is_cut_short = flush_input(attempt) && attempt->stray_bytes >= MBAP_SIZE;
    enum bus_result result = explain_missing_reply(attempt);
    if (wire->framer.flaw == FLAW_NONE) {
        set_owing(wire, attempt->exchange->unit, true);
    }
    if (is_hurried) {
        return result;
    }
    if (is_rtu(wire) && wire->framer.flaw == FLAW_NONE) {
        wire->busy_us = clock_monotonic_us() + AFTERMATH_US;
    }
    bool is_out_of_step = !is_rtu(wire) && (result == BUS_GARBLED || is_cut_short);
    /* Silence is the usual answer to a search, and says nothing of the connection. */
    wire->silences += attempt->exchange->drive->map != NULL;
    bool seems_dead = wire->silences >= SILENCES_BEFORE_RECONNECT;
    if (!is_serial(wire) && (!attempt->is_read || is_out_of_step || seems_dead)) {
        wire_port_abort(&wire->port);
    }
    return result;
}

/* A reply without a number does not say what it is of, so after a timeout it may be the late one.
 * If so, the right one is still to come. A link that delays every reply sends the two as far apart
 * as their requests were, which is more than one timeout. */
static enum bus_result rule_out_late_reply(struct attempt *attempt)
{
    struct wire *wire = attempt->wire;
    int64_t deadline_us =
        reply_deadline_us(attempt) + 1000 * (int64_t)attempt->timeout_ms + AFTERMATH_US;
    attempt->has_reply = false;
    wire->framer.awaits_reply = true;
    take_pieces(attempt);
    for (int64_t now_us; !attempt->has_reply && (now_us = clock_monotonic_us()) < deadline_us;) {
        if (must_yield(attempt)) {
            return BUS_INTERRUPTED;
        }
        if (receive(attempt, MIN(deadline_us, now_us + YIELD_CHECK_US)) < 0) {
            break;
        }
    }
    if (attempt->has_reply || wire->framer.flaw != FLAW_NONE) {
        fail(attempt->error, ERROR_DEVICE, "unit %d answers later than the %u ms allowed",
             attempt->exchange->unit, attempt->timeout_ms);
        return BUS_GARBLED;
    }
    return BUS_OK;
}

static enum bus_result take_exception(struct exchange *exchange, struct error *error)
{
    int code = exchange->exception = exchange->reply[1];
    if (code == MODBUS_EXCEPTION_GATEWAY_PATH || code == MODBUS_EXCEPTION_GATEWAY_TARGET) {
        exchange->contact = CONTACT_GATEWAY;
        fail(error, ERROR_DEVICE, "the gateway cannot reach unit %d (exception 0x%02X)",
             exchange->unit, code);
        return BUS_TIMEOUT;
    }
    fail(error, ERROR_DEVICE, "unit %d answered with exception 0x%02X (%s)", exchange->unit, code,
         exception_name(code));
    bool is_busy =
        code == MODBUS_EXCEPTION_ACKNOWLEDGE || code == MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY;
    return is_busy ? BUS_BUSY : BUS_REFUSED;
}

static enum bus_result take_reply(struct attempt *attempt)
{
    struct wire *wire = attempt->wire;
    struct exchange *exchange = attempt->exchange;
    wire->silences = 0;
    wire->replies++;
    if (attempt->is_read && owes_reply(wire, exchange->unit)) {
        enum bus_result result = attempt->is_numbered ? BUS_OK : rule_out_late_reply(attempt);
        if (result != BUS_OK) {
            return result;
        }
        set_owing(wire, exchange->unit, false);
    }
    return exchange->reply[0] & EXCEPTION_FLAG ? take_exception(exchange, attempt->error) : BUS_OK;
}

static enum bus_result make_attempt(struct attempt *attempt)
{
    struct wire *wire = attempt->wire;
    attempt->was_open = wire->port.fd >= 0;
    if (!attempt->was_open && !connect_wire(attempt)) {
        return BUS_LINK_DOWN;
    }
    attempt->exchange->contact = CONTACT_CONNECTED;
    enum bus_result result = await_quiet(attempt);
    if (result != BUS_OK) {
        return result;
    }
    if (!send_request(attempt) || !await_reply(attempt)) {
        return take_broken_link(attempt);
    }
    if (attempt->is_read) {
        learn_echo(attempt);
    }
    return attempt->has_reply ? take_reply(attempt) : take_missing_reply(attempt);
}

enum bus_result wire_exchange(struct wire *wire, struct exchange *exchange, struct error *error)
{
    const struct bus_drive *drive = exchange->drive;
    const struct attempt fresh = {
        .wire = wire,
        .exchange = exchange,
        .error = error,
        .is_read = function_is_read(exchange->request.bytes[0]),
        .timeout_ms = drive->patience_ms ? drive->patience_ms(drive->owner) : drive->timeout_ms};
    /* A peer that closes after so many replies is closing now. A read would find that out and be
     * repeated, but a write may never be. */
    if (!fresh.is_read && wire->replies && wire->replies == wire->closed_after) {
        wire_port_close(&wire->port);
    }
    struct attempt attempt = fresh;
    enum bus_result result = make_attempt(&attempt);
    if (attempt.may_repeat) {
        wire->framer.awaits_reply = false;
        attempt = fresh;
        result = make_attempt(&attempt);
    }
    wire->framer.awaits_reply = false;
    return result;
}
