/* CANopen behind the seam. A link is one node; the nodes of a bus share a network. */
#include <string.h>

#include "core/clock.h"
#include "core/memory.h"
#include "core/text.h"
#include "drivers/canopen/network.h"

enum {
    LOAD_WARNING_PCT = 70,
    DEVICE_NAME = 0x1008,
    IDENTITY = 0x1018,
    MISSES_WORTH_NOTICE = 3
};

static const struct errand routine = {.urgency = URGENCY_ROUTINE};

static bool check_map(const struct bus_map *map, struct error *error)
{
    struct canopen_options options;
    for (unsigned i = 0; i < map->point_count; i++) {
        if (map->points[i].order != ORDER_ABCD) {
            return fail(error, ERROR_INVALID,
                        "points.%s: CANopen has one byte order, so leave \"order\" out",
                        map->points[i].name);
        }
    }
    return canopen_options_read(map, &options, error);
}

static void *link_open(const char *text)
{
    struct can_address address;
    can_address_parse(text, &address, NULL);
    return network_acquire(&address);
}

static void link_close(void *link)
{
    network_release(link);
}

static void *attach(void *link, const struct bus_drive *drive)
{
    struct network *network = link;
    struct can_address address;
    can_address_parse(drive->address, &address, NULL);
    if (drive->map) {
        /* The fleet's drives agree on these, and may have been edited since the bus was opened. */
        pthread_mutex_lock(&network->lock);
        master_init(&network->master, address.bitrate, address.master_node);
        pthread_mutex_unlock(&network->lock);
    }
    return station_attach(network, address.node, drive);
}

static void detach(void *device)
{
    station_detach(device);
}

static enum bus_result poll_node(void *device, struct sample *sample, struct error *error)
{
    enum bus_result result = station_enter(device, error);
    if (result == BUS_OK) {
        result = station_poll(device, sample, error);
    }
    station_leave(device);
    return result;
}

static enum bus_result enter_to_write(struct station *station, struct error *error)
{
    enum bus_result result = station_enter(station, error);
    if (!station->node.control) {
        fail(error, ERROR_FORBIDDEN, "this drive is only monitored, so nothing is written to it");
        return BUS_REFUSED;
    }
    return result;
}

static enum bus_result write_outputs(void *device, const struct outputs *outputs,
                                     struct error *error)
{
    enum bus_result result = enter_to_write(device, error);
    if (result == BUS_OK) {
        result = station_write_outputs(device, outputs, error);
    }
    station_leave(device);
    return result;
}

static enum bus_result read_point(void *device, const struct point *point, int64_t *raw,
                                  struct error *error)
{
    struct station *station = device;
    uint32_t abort_code;
    enum bus_result result = station_enter(station, error);
    if (result == BUS_OK && station->node.map) {
        result = station_check(station, routine, error);
    }
    if (result == BUS_OK) {
        result = station_read(station, point, routine, raw, &abort_code, error);
    }
    station_leave(station);
    return result;
}

static enum bus_result read_back(struct station *station, const struct point *point, int64_t raw,
                                 struct error *error)
{
    int64_t found;
    uint32_t abort_code;
    enum bus_result result = station_read(station, point, routine, &found, &abort_code, error);
    if (result == BUS_OK && found != raw) {
        fail(error, ERROR_DEVICE, "the drive acknowledged %lld but still holds %lld",
             (long long)raw, (long long)found);
        return BUS_REFUSED;
    }
    return result == BUS_OK ? BUS_OK : BUS_TIMEOUT;
}

static enum bus_result write_point(void *device, const struct point *point, int64_t raw, bool keep,
                                   struct error *error)
{
    struct station *station = device;
    (void)keep;
    enum bus_result result = enter_to_write(station, error);
    if (result == BUS_OK) {
        result = station_check(station, routine, error);
    }
    if (result == BUS_OK) {
        result = station_write(station, point, raw, routine, error);
    }
    if (result == BUS_OK && station->node.options.read_back) {
        result = read_back(station, point, raw, error);
    }
    station_leave(station);
    return result;
}

/* A refusal shows that a node is there as well as an answer does. */
static enum bus_result read_identity(struct station *station, struct bus_identity *identity,
                                     struct error *error)
{
    uint32_t *parts[] = {&identity->vendor_id, &identity->product_id, &identity->revision,
                         &identity->serial_number};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        struct sdo transfer = sdo_read(IDENTITY, (uint8_t)(i + 1));
        enum bus_result result = station_transfer(station, &transfer, routine, error);
        if (!sdo_is_over(&transfer)) {
            return i ? BUS_OK : result;
        }
        *parts[i] = result == BUS_OK ? sdo_value(&transfer) : 0;
    }
    struct sdo name = sdo_read(DEVICE_NAME, 0);
    if (station_transfer(station, &name, routine, error) == BUS_OK) {
        for (size_t i = 0; i < name.size && name.data[i] && i + 1 < sizeof identity->name; i++) {
            identity->name[i] =
                (char)(name.data[i] >= ' ' && name.data[i] <= '~' ? name.data[i] : '?');
        }
    }
    return BUS_OK;
}

static enum bus_result identify(void *device, struct bus_identity *identity, struct error *error)
{
    *identity = (struct bus_identity){0};
    enum bus_result result = station_enter(device, error);
    if (result == BUS_OK) {
        result = read_identity(device, identity, error);
    }
    station_leave(device);
    return result;
}

static void name_points(const struct bus_map *map, uint32_t points, char *out, size_t size)
{
    *out = 0;
    for (; points; points &= points - 1) {
        text_append(out, size, "%s%s", *out ? ", " : "", map->points[__builtin_ctz(points)].name);
    }
}

static void describe(const struct station *station, struct bus_report *out)
{
    const struct node *node = &station->node;
    const struct network *network = station->network;
    char names[ERROR_TEXT_SIZE / 2];
    if (out->load_pct > LOAD_WARNING_PCT) {
        text_format(
            out->notice, sizeof out->notice,
            MESSAGE(
                "the estimated load of %s is %.0f %% of %u kbit/s: poll less often or raise the bit rate"),
            network->address.medium, out->load_pct, network->master.outbox.bitrate / 1000);
    } else if (node->setup.unmapped & ~station->refused) {
        name_points(node->map, node->setup.unmapped & ~station->refused, names, sizeof names);
        text_format(out->notice, sizeof out->notice,
                    MESSAGE("read by SDO because the drive refuses the mapping: %s (%s)"), names,
                    sdo_abort_text(node->setup.unmapped_code));
    } else if (node->setup.rpdo_refused) {
        text_copy(out->notice, sizeof out->notice,
                  MESSAGE("commands go by SDO because the drive refuses the set-up of RPDO 1"));
    } else if (station->pdo_misses >= MISSES_WORTH_NOTICE) {
        text_copy(out->notice, sizeof out->notice,
                  MESSAGE("the drive's PDOs do not arrive, so its values are read by SDO"));
    } else if (station->refused) {
        name_points(node->map, station->refused, names, sizeof names);
        text_format(out->notice, sizeof out->notice, MESSAGE("the drive does not give %s (%s)"),
                    names, sdo_abort_text(station->refused_code));
    } else if (node->emergency_code >> 12 == 8) {
        text_format(out->notice, sizeof out->notice,
                    MESSAGE("the drive reports the emergency code %04Xh"), node->emergency_code);
    }
}

static void report(void *device, struct bus_report *out)
{
    const struct station *station = device;
    struct network *network = station->network;
    pthread_mutex_lock(&network->lock);
    out->reconnects = network->openings ? network->openings - 1 : 0;
    out->load_pct = network->master.load_pct;
    describe(station, out);
    pthread_mutex_unlock(&network->lock);
}

const struct bus canopen_bus = {
    .name = "canopen",
    .schemes = (const char *const[]){"canopen", "canopen+socketcand", NULL},
    .has_image = true,
    .parse_address = canopen_parse_address,
    .parse_location = canopen_parse_location,
    .check_map = check_map,
    .link_open = link_open,
    .link_close = link_close,
    .attach = attach,
    .detach = detach,
    .poll = poll_node,
    .write_outputs = write_outputs,
    .read_point = read_point,
    .write_point = write_point,
    .identify = identify,
    .report = report,
};
