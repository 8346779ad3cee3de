/* One exchange at a time with one node, from its link's thread. */
#include <stdlib.h>
#include <sys/eventfd.h>
#include <time.h>

#include "core/clock.h"
#include "core/memory.h"
#include "drivers/canopen/network.h"

enum {
    YIELD_CHECK_MS = 10,
    BLOCKED_MS = 100,
    SILENCES_WHEN_LOST = 2
};

struct station *station_attach(struct network *network, uint8_t node, const struct bus_drive *drive)
{
    struct station *station = must_calloc(1, sizeof *station);
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&station->stirred, &attributes);
    pthread_condattr_destroy(&attributes);
    station->network = network;
    station->drive = drive;
    node_init(&station->node, node, drive, port_has_remote_frames(&network->port));
    pthread_mutex_lock(&network->lock);
    master_add(&network->master, &station->node);
    pthread_mutex_unlock(&network->lock);
    return station;
}

void station_detach(struct station *station)
{
    pthread_mutex_lock(&station->network->lock);
    master_remove(&station->network->master, &station->node);
    pthread_mutex_unlock(&station->network->lock);
    pthread_cond_destroy(&station->stirred);
    free(station);
}

void station_wait(struct station *station, int64_t deadline_ms)
{
    int64_t until_ms = earlier_ms(deadline_ms, clock_monotonic_ms() + YIELD_CHECK_MS);
    pthread_cond_timedwait(&station->stirred, &station->network->lock,
                           &(struct timespec){until_ms / 1000, until_ms % 1000 * 1000000});
}

bool station_must_yield(const struct station *station)
{
    return station->drive->must_yield && station->drive->must_yield(station->drive->owner);
}

static enum bus_result link_down(const struct network *network, struct error *error)
{
    fail(error, network->failure.kind, "%s",
         *network->failure.text ? network->failure.text
                                : MESSAGE("the CAN bus was lost for a moment"));
    return BUS_LINK_DOWN;
}

enum bus_result station_enter(struct station *station, struct error *error)
{
    struct network *network = station->network;
    pthread_mutex_lock(&network->lock);
    if (!network->is_open && network->has_thread) {
        uint32_t attempts = network->attempts;
        int64_t deadline_ms = clock_monotonic_ms() + station->drive->timeout_ms;
        network->open_wanted = true;
        eventfd_write(network->kick_fd, 1);
        while (network->attempts == attempts && clock_monotonic_ms() < deadline_ms) {
            station_wait(station, deadline_ms);
        }
    }
    return network->is_open ? BUS_OK : link_down(network, error);
}

void station_leave(struct station *station)
{
    pthread_mutex_unlock(&station->network->lock);
}

static enum bus_result never_left(const struct network *network, struct error *error)
{
    int64_t blocked_since_ms = network->master.outbox.blocked_since_ms;
    if (blocked_since_ms && clock_monotonic_ms() - blocked_since_ms >= BLOCKED_MS) {
        fail(
            error, ERROR_DEVICE,
            "nothing on %s acknowledges frames: check the cable, the bit rate and that a drive is on",
            network->address.medium);
        return BUS_LINK_DOWN;
    }
    fail(error, ERROR_DEVICE, "%s was too busy to take the request", network->address.medium);
    return BUS_BUSY;
}

static bool was_lost(const struct network *network, uint32_t openings)
{
    return !network->is_open || network->openings != openings;
}

enum bus_result station_send(struct station *station, const struct frame *frames, size_t count,
                             struct errand errand, struct error *error)
{
    struct network *network = station->network;
    struct outbox *outbox = &network->master.outbox;
    uint32_t openings = network->openings;
    int64_t deadline_ms = clock_monotonic_ms() + station->drive->timeout_ms;
    enum bus_result result = network->is_open ? BUS_OK : link_down(network, error);
    if (errand.may_yield && station_must_yield(station)) {
        return BUS_INTERRUPTED;
    }
    for (size_t i = 0; i < count && result == BUS_OK; i++) {
        result = outbox_add(outbox, &frames[i], errand.urgency, station)
                     ? BUS_OK
                     : never_left(network, error);
    }
    eventfd_write(network->kick_fd, 1);
    while (result == BUS_OK && outbox_holds(outbox, station)) {
        if (clock_monotonic_ms() >= deadline_ms) {
            result = never_left(network, error);
        } else {
            station_wait(station, deadline_ms);
        }
    }
    outbox_withdraw(outbox, station);
    return result == BUS_OK && was_lost(network, openings) ? link_down(network, error) : result;
}

static enum bus_result begin(struct station *station, struct sdo *transfer, struct errand errand,
                             struct error *error)
{
    struct network *network = station->network;
    int64_t deadline_ms = clock_monotonic_ms() + station->drive->timeout_ms;
    for (;;) {
        if (!network->is_open) {
            return link_down(network, error);
        }
        if (errand.may_yield && station_must_yield(station)) {
            return BUS_INTERRUPTED;
        }
        if (master_begin_transfer(&network->master, station->node.id, transfer, errand.urgency,
                                  clock_monotonic_ms())) {
            break;
        }
        if (clock_monotonic_ms() >= deadline_ms + YIELD_CHECK_MS * 2L) {
            return never_left(network, error);
        }
        station_wait(station, NEVER_MS);
    }
    eventfd_write(network->kick_fd, 1);
    return BUS_OK;
}

static enum bus_result no_answer(struct station *station, struct error *error)
{
    struct node *node = &station->node;
    const char *medium = station->network->address.medium;
    if (++station->silences == SILENCES_WHEN_LOST) {
        node->restarts++;
        node_recheck(node);
    }
    if (node->state == NMT_STOPPED) {
        fail(
            error, ERROR_DEVICE,
            "node %u on %s answers nothing, because a master has put it in the NMT state \"stopped\"",
            node->id, medium);
    } else {
        fail(error, ERROR_DEVICE, "node %u on %s did not answer within %u ms", node->id, medium,
             station->drive->timeout_ms);
    }
    return BUS_TIMEOUT;
}

/* Without an answer we send no abort: the server may be busy with another master's transfer, and
 * our next request starts it afresh anyway. */
static enum bus_result await_end(struct station *station, const struct sdo *transfer,
                                 struct errand errand, struct error *error)
{
    struct network *network = station->network;
    uint32_t openings = network->openings;
    bool has_left = false;
    while (!sdo_is_over(transfer)) {
        int64_t deadline_ms =
            network->master.channels[station->node.id].moved_ms + station->drive->timeout_ms;
        if (was_lost(network, openings)) {
            link_down(network, error);
            return transfer->is_write && has_left ? BUS_TIMEOUT : BUS_LINK_DOWN;
        }
        has_left = !outbox_holds(&network->master.outbox, transfer);
        if (errand.may_yield && !(transfer->is_write && has_left) && station_must_yield(station)) {
            /* Its answer is probably on the way, and a node can lose a request that comes
             * meanwhile. */
            network->master.channels[station->node.id].kept_until_ms =
                has_left ? network->master.channels[station->node.id].moved_ms + YIELD_CHECK_MS : 0;
            return BUS_INTERRUPTED;
        }
        if (clock_monotonic_ms() >= deadline_ms) {
            return has_left ? no_answer(station, error) : never_left(network, error);
        }
        station_wait(station, deadline_ms);
    }
    return BUS_OK;
}

enum bus_result station_transfer(struct station *station, struct sdo *transfer,
                                 struct errand errand, struct error *error)
{
    enum bus_result result = begin(station, transfer, errand, error);
    if (result != BUS_OK) {
        return result;
    }
    result = await_end(station, transfer, errand, error);
    master_end_transfer(&station->network->master, station->node.id);
    if (result != BUS_OK) {
        return result;
    }
    station->silences = 0;
    const char *reason = sdo_abort_text(transfer->abort_code);
    if (transfer->state == SDO_REFUSED) {
        fail(error, ERROR_DEVICE, "node %u refused object %04Xh:%02X (abort %08X): %s",
             station->node.id, transfer->index, transfer->sub, transfer->abort_code, reason);
        return BUS_REFUSED;
    }
    if (transfer->state == SDO_GARBLED) {
        fail(error, ERROR_DEVICE, "node %u garbled object %04Xh:%02X: %s", station->node.id,
             transfer->index, transfer->sub, reason);
        return BUS_GARBLED;
    }
    return BUS_OK;
}

/* Some nodes answer with four bytes whatever the type, so only a value that would change counts. */
static bool fits(const struct sdo *transfer, enum point_type type, int64_t raw)
{
    uint32_t mask = transfer->size >= 4 ? UINT32_MAX : (1U << 8 * transfer->size) - 1;
    uint32_t value = sdo_value(transfer);
    return !transfer->size_stated ||
           (transfer->size >= point_bytes(type) && transfer->size <= 4 &&
            (value == ((uint32_t)raw & mask) || (uint64_t)value >> 8 * point_bytes(type) == 0));
}

enum bus_result station_read(struct station *station, const struct point *point,
                             struct errand errand, int64_t *raw, uint32_t *abort_code,
                             struct error *error)
{
    struct sdo transfer = sdo_read((uint16_t)point->location.part[PART_INDEX],
                                   (uint8_t)point->location.part[PART_SUB]);
    enum bus_result result = station_transfer(station, &transfer, errand, error);
    *abort_code = transfer.abort_code;
    *raw = point_from_bits(point->type, sdo_value(&transfer));
    if (result == BUS_OK && !fits(&transfer, point->type, *raw)) {
        *abort_code = ABORT_LENGTH;
        fail(error, ERROR_DEVICE, "object %04Xh:%02X has %zu bytes, but the profile says %u",
             transfer.index, transfer.sub, transfer.size, point_bytes(point->type));
        return BUS_REFUSED;
    }
    bool passing = *abort_code == ABORT_TIMEOUT || *abort_code == ABORT_DEVICE_STATE;
    return result == BUS_REFUSED && passing ? BUS_BUSY : result;
}

enum bus_result station_check(struct station *station, struct errand errand, struct error *error)
{
    struct node *node = &station->node;
    while (node->stage == NODE_UNCHECKED) {
        struct sdo transfer;
        uint32_t epoch = node->epoch;
        enum setup_step step = setup_identify(&node->setup, &transfer, error);
        if (step != SETUP_ASK) {
            node->trusted = step == SETUP_DONE;
            if (!node->trusted) {
                node_recheck(node);
                return BUS_REFUSED;
            }
            node->stage = NODE_CHECKED;
            eventfd_write(station->network->kick_fd, 1);
            break;
        }
        enum bus_result result = station_transfer(station, &transfer, errand, error);
        if (!sdo_is_over(&transfer)) {
            return result;
        }
        if (epoch != node->epoch) {
            fail(error, ERROR_DEVICE, "node %u is starting up", node->id);
            return BUS_BUSY;
        }
        setup_take(&node->setup, &transfer);
    }
    return BUS_OK;
}
