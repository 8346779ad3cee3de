/* EtherNet/IP behind the seam. A drive is read by explicit messages until there is something safe
 * to tell it, and only then owned. */
#include <stdlib.h>
#include <string.h>

#include "core/clock.h"
#include "core/memory.h"
#include "core/text.h"
#include "drivers/enip/adapter.h"

/* Each drive has its own address, so a link has nothing to share. */
static void *link_open(const char *address)
{
    return must_strdup(address);
}

static void *attach(void *link, const struct bus_drive *drive)
{
    (void)link;
    struct adapter *adapter = must_calloc(1, sizeof *adapter);
    struct enip_address *address = &adapter->address;
    adapter->drive = adapter->cyclic.drive = drive;
    adapter->session =
        (struct session){.address = address, .timeout_ms = drive->timeout_ms, .fd = -1};
    enip_address_parse(drive->address, address, NULL);
    if (!drive->map) {
        return adapter;
    }
    enip_options_read(drive->map, &adapter->options, NULL);
    for (enum side side = 0; side < SIDE_COUNT; side++) {
        address->instances[side] =
            address->instances[side] ? address->instances[side] : adapter->options.instances[side];
    }
    address->config_instance =
        address->config_instance ? address->config_instance : adapter->options.config_instance;
    const struct point *status =
        drive->map->status_point == NO_POINT ? NULL : &drive->map->points[drive->map->status_point];
    if (status && status->location.part[0] == PLACE_INPUT) {
        adapter->cyclic.status_at = status->location.part[1];
        adapter->cyclic.status_size = point_bytes(status->type);
    }
    return adapter;
}

static void detach(void *device)
{
    struct adapter *adapter = device;
    struct enip_message farewell;
    bool owned = adapter_is_owned(adapter);
    adapter_disown(adapter);
    enip_build_forward_close(&farewell, &adapter->cyclic.connection);
    session_close(&adapter->session, owned ? &farewell : NULL);
    free(adapter);
}

static void drop_dead_connection(struct adapter *adapter)
{
    if (adapter_is_owned(adapter) && !cyclic_is_alive(&adapter->cyclic)) {
        adapter_disown(adapter);
        adapter->restarts++;
    }
}

/* A pulsed word at rest asks for nothing, so such a drive can be owned unasked. It must be, if its
 * parameters lie behind the image. */
static enum bus_result own_at_rest(struct adapter *adapter, struct error *error)
{
    const struct control_map *control = &adapter->drive->map->control;
    if (!adapter->drive->control || control->style != CONTROL_PULSED ||
        !control->outputs[OUTPUT_CONTROL]) {
        fail(error, ERROR_DEVICE,
             "this drive's parameters can be reached only by the controller that owns it");
        return BUS_REFUSED;
    }
    if (clock_monotonic_ms() < adapter->own_again_ms) {
        fail(error, ERROR_DEVICE, "%s", adapter->notice);
        return BUS_REFUSED;
    }
    return adapter_own(adapter,
                       &(struct outputs){.known = 1U << OUTPUT_CONTROL,
                                         .raw = {[OUTPUT_CONTROL] = control->rest_word}},
                       error);
}

static enum bus_result read_inputs(struct adapter *adapter, struct error *error)
{
    drop_dead_connection(adapter);
    if (!adapter_is_owned(adapter) && own_at_rest(adapter, error) == BUS_LINK_DOWN) {
        return BUS_LINK_DOWN;
    }
    /* A pulsed drive is taken over unasked, so a setpoint adopted from its last owner's time must
     * be forgotten before it goes into the image. */
    if (adapter_is_owned(adapter) && adapter->was_anothers) {
        adapter->restarts++;
    }
    adapter->was_anothers =
        !adapter_is_owned(adapter) && adapter->drive->map->control.style == CONTROL_PULSED;
    if (adapter_is_owned(adapter)) {
        enum bus_result result = channel_learn_choices(adapter, error);
        return result == BUS_OK ? adapter_get(adapter, error) : result;
    }
    memcpy(adapter->choices[SIDE_INPUT], adapter->address.words, sizeof adapter->address.words);
    enum bus_result result = adapter_reach(adapter, error);
    return result == BUS_OK ? adapter_fetch(adapter, SIDE_INPUT, error) : result;
}

static enum bus_result get_attribute(struct adapter *adapter, const struct point *point,
                                     int64_t *raw, struct error *error)
{
    struct cip_reply reply = {0};
    enum bus_result result = adapter_reach(adapter, error);
    result = result == BUS_OK
                 ? session_get(&adapter->session, path_of(&point->location), &reply, error)
                 : result;
    if (result == BUS_OK && (!reply.size || reply.size > point_bytes(point->type))) {
        fail(error, ERROR_DEVICE, "%s has %zu bytes, but the profile expects %u", point->name,
             reply.size, point_bytes(point->type));
        return BUS_REFUSED;
    }
    if (result == BUS_OK) {
        *raw = point_from_bits(point->type, enip_load(reply.data, reply.size, false));
    }
    return result;
}

/* After a failure the remaining attributes are not tried: each would wait as long again. */
static enum bus_result poll_attribute(struct adapter *adapter, unsigned index, struct error *error)
{
    const struct bus_map *map = adapter->drive->map;
    uint32_t bit = 1U << index;
    int64_t now_ms = clock_monotonic_ms();
    if (now_ms < adapter->due_ms[index]) {
        return BUS_OK;
    }
    if (adapter_must_yield(adapter)) {
        return BUS_INTERRUPTED;
    }
    enum bus_result result =
        get_attribute(adapter, &map->points[index], &adapter->sample.raw[index], error);
    adapter->sample.known &= ~bit;
    adapter->refused &= ~bit;
    if (result == BUS_OK) {
        adapter->sample.known |= bit;
        adapter->due_ms[index] = map->points[index].slow ? now_ms + SLOW_PERIOD_MS : 0;
    } else if (result == BUS_REFUSED && !(map->essential & bit)) {
        adapter->refused |= bit;
        adapter->due_ms[index] = now_ms + REFUSED_RETRY_MS;
        return BUS_OK;
    }
    return result;
}

static void decode_image(struct adapter *adapter)
{
    const struct bus_map *map = adapter->drive->map;
    for (unsigned i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        if (point->location.part[0] == PLACE_ATTRIBUTE) {
            continue;
        }
        int at = adapter_offset(adapter, &point->location);
        adapter->sample.known &= ~(1U << i);
        if (at >= 0) {
            adapter->sample.known |= 1U << i;
            adapter->sample.raw[i] = point_from_bits(
                point->type, enip_load(adapter->images[SIDE_INPUT] + at, point_bytes(point->type),
                                       adapter->options.big_endian));
        }
    }
}

static enum bus_result poll_adapter(void *device, struct sample *sample, struct error *error)
{
    struct adapter *adapter = device;
    const struct bus_map *map = adapter->drive->map;
    enum bus_result result = read_inputs(adapter, error);
    for (unsigned i = 0; result == BUS_OK && i < map->point_count; i++) {
        if (map->points[i].location.part[0] == PLACE_ATTRIBUTE) {
            result = poll_attribute(adapter, i, error);
        }
    }
    if (result != BUS_OK) {
        return result;
    }
    decode_image(adapter);
    adapter->sample.restarts = adapter->restarts;
    *sample = adapter->sample;
    if (map->essential & ~sample->known) {
        fail(error, ERROR_DEVICE, "no word of the drive's image is set to carry %s",
             map->points[__builtin_ctz(map->essential & ~sample->known)].name);
        return BUS_REFUSED;
    }
    return BUS_OK;
}

/* For a drive whose held word we do not know yet: any image would also start or stop it. */
static enum bus_result send_setpoint_alone(struct adapter *adapter, int64_t raw,
                                           struct error *error)
{
    const struct enip_options *options = &adapter->options;
    if (!options->setpoint_attribute.part[0]) {
        fail(error, ERROR_DEVICE,
             "this drive takes a setpoint only once a run or a stop has taken it over");
        return BUS_REFUSED;
    }
    enum bus_result result = adapter_reach(adapter, error);
    if (result != BUS_OK) {
        return result == BUS_REFUSED ? result : BUS_LINK_DOWN;
    }
    if (adapter_must_yield(adapter)) {
        return BUS_INTERRUPTED;
    }
    result = session_set(&adapter->session, path_of(&options->setpoint_attribute),
                         point_bytes(adapter->drive->map->control.outputs[OUTPUT_SETPOINT]->type),
                         (uint32_t)raw, error);
    return result == BUS_OK && options->setpoint_switch.part[0]
               ? session_set(&adapter->session, path_of(&options->setpoint_switch), 1, 1, error)
               : result;
}

static enum bus_result write_outputs(void *device, const struct outputs *outputs,
                                     struct error *error)
{
    struct adapter *adapter = device;
    bool new_setpoint = outputs->changed >> OUTPUT_SETPOINT & 1;
    drop_dead_connection(adapter);
    /* Until a poll has reported the loss, the known outputs may hold a run from before it. */
    if (adapter->restarts != adapter->sample.restarts &&
        !(outputs->changed >> OUTPUT_CONTROL & 1)) {
        fail(error, ERROR_DEVICE, "the cyclic data from %s have stopped",
             adapter->address.endpoint);
        return BUS_LINK_DOWN;
    }
    if (!(outputs->known >> OUTPUT_CONTROL & 1)) {
        adapter_release(adapter);
        return new_setpoint ? send_setpoint_alone(adapter, outputs->raw[OUTPUT_SETPOINT], error)
                            : BUS_OK;
    }
    if (new_setpoint &&
        adapter_offset(adapter, &adapter->drive->map->control.outputs[OUTPUT_SETPOINT]->location) <
            0) {
        fail(
            error, ERROR_DEVICE, "%s",
            *adapter->notice
                ? adapter->notice
                : MESSAGE(
                      "no word of the drive's image is set to carry the setpoint: run the set-up check"));
        return BUS_REFUSED;
    }
    if (adapter_must_yield(adapter)) {
        return BUS_INTERRUPTED;
    }
    if (adapter_is_owned(adapter)) {
        adapter_compose(adapter, outputs);
        return adapter_put(adapter, error) == BUS_OK ? BUS_OK : BUS_LINK_DOWN;
    }

    /* Only a command takes a drive over. */
    return outputs->changed ? adapter_own(adapter, outputs, error) : BUS_OK;
}

static enum bus_result ask_parameter(struct adapter *adapter, uint16_t command,
                                     const struct point *point, uint16_t *value,
                                     struct error *error)
{
    if (point->location.part[0] != PLACE_PARAMETER || !adapter->options.channel.exists ||
        point_bytes(point->type) > 2) {
        fail(error, ERROR_DEVICE, "%s cannot be reached on this bus", point->name);
        return BUS_REFUSED;
    }
    drop_dead_connection(adapter);
    enum bus_result result = adapter_is_owned(adapter) ? BUS_OK : own_at_rest(adapter, error);
    return result == BUS_OK
               ? channel_ask(adapter, command, (uint16_t)point->location.part[1], value, error)
               : result;
}

static enum bus_result read_point(void *device, const struct point *point, int64_t *raw,
                                  struct error *error)
{
    struct adapter *adapter = device;
    uint16_t value = 0;
    if (point->location.part[0] == PLACE_ATTRIBUTE) {
        return get_attribute(adapter, point, raw, error);
    }
    enum bus_result result =
        ask_parameter(adapter, adapter->options.channel.read, point, &value, error);
    *raw = point_from_bits(point->type, value);
    return result;
}

static enum bus_result write_point(void *device, const struct point *point, int64_t raw, bool keep,
                                   struct error *error)
{
    struct adapter *adapter = device;
    uint16_t value = (uint16_t)raw;
    if (point->location.part[0] != PLACE_ATTRIBUTE) {
        return ask_parameter(adapter,
                             keep ? adapter->options.channel.save : adapter->options.channel.write,
                             point, &value, error);
    }
    enum bus_result result = adapter_reach(adapter, error);
    return result == BUS_OK ? session_set(&adapter->session, path_of(&point->location),
                                          point_bytes(point->type), (uint32_t)raw, error)
                            : result;
}

static enum bus_result identify(void *device, struct bus_identity *identity, struct error *error)
{
    struct adapter *adapter = device;
    enum bus_result result = session_open(&adapter->session, error);
    return result == BUS_OK ? session_identify(&adapter->session, identity, error) : result;
}

static void report(void *device, struct bus_report *out)
{
    const struct adapter *adapter = device;
    const struct bus_map *map = adapter->drive->map;
    out->reconnects = MAX(adapter->session.connections, adapter->restarts + 1) - 1;
    if (*adapter->notice) {
        text_copy(out->notice, sizeof out->notice, adapter->notice);
    } else if (adapter->refused) {
        text_format(out->notice, sizeof out->notice, MESSAGE("the drive refuses to give %s"),
                    map->points[__builtin_ctz(adapter->refused)].name);
    } else if (adapter->options.choices.count && !adapter->drive->control &&
               !adapter->address.word_count) {
        text_copy(
            out->notice, sizeof out->notice,
            MESSAGE(
                "only the drive's owner can ask what its words carry: list them in the address, as words=1-3-5-6-12"));
    }
}

const struct bus enip_bus = {
    .name = "ethernet-ip",
    .schemes = (const char *const[]){"ethernet-ip", NULL},
    .has_image = true,
    .parse_address = enip_parse_address,
    .parse_location = enip_parse_location,
    .check_map = enip_check_map,
    .link_open = link_open,
    .link_close = free,
    .attach = attach,
    .detach = detach,
    .poll = poll_adapter,
    .write_outputs = write_outputs,
    .read_point = read_point,
    .write_point = write_point,
    .identify = identify,
    .report = report,
};
