/* Reaching a drive, and taking and giving up its cyclic connection. */
#include "drivers/enip/adapter.h"

#include <string.h>
#include <sys/random.h>

#include "core/clock.h"
#include "core/memory.h"
#include "core/text.h"

enum {
    CLASS_ASSEMBLY = 4,
    ASSEMBLY_DATA = 3,
    INTERVAL_MIN_MS = 10,
    INTERVAL_MAX_MS = 50,
    /* A run that sits in the image while the network is down must die before the command expires.
     */
    SILENCE_MIN_MS = 200,
    SILENCE_MAX_MS = 1000,
    SILENCE_LIMIT_MS = 2000,
    OWN_AGAIN_MS = 3000
};

static enum bus_result check_identity(struct adapter *adapter, struct error *error)
{
    const struct bus_map *map = adapter->drive->map;
    struct bus_identity identity = {0};
    enum bus_result result =
        map->identity_count ? session_identify(&adapter->session, &identity, error) : BUS_OK;
    bool fits = !map->identity_count;
    for (size_t i = 0; i < map->identity_count; i++) {
        fits |= map->identities[i].vendor_id == identity.vendor_id &&
                map->identities[i].product_id == identity.product_id;
    }
    if (result != BUS_OK || fits) {
        return result;
    }
    fail(error, ERROR_DEVICE,
         "the device is vendor %u, product %u, which its profile does not cover",
         identity.vendor_id, identity.product_id);
    return BUS_REFUSED;
}

static enum bus_result check_zero(struct adapter *adapter, struct cip_path path,
                                  struct error *error)
{
    struct cip_reply reply = {0};
    enum bus_result result = session_get(&adapter->session, path, &reply, error);
    if (result == BUS_OK && reply.size && reply.data[0]) {
        fail(error, ERROR_DEVICE, "attribute 0x%X/%u/%u rescales the drive's values, and must be 0",
             path.class_id, path.instance, path.attribute);
        return BUS_REFUSED;
    }
    return result == BUS_REFUSED ? BUS_OK : result;
}

enum bus_result adapter_reach(struct adapter *adapter, struct error *error)
{
    enum bus_result result = session_open(&adapter->session, error);
    if (result != BUS_OK || !adapter->drive->map ||
        adapter->checked_session == adapter->session.connections) {
        return result;
    }
    result = check_identity(adapter, error);
    for (unsigned i = 0; result == BUS_OK && i < adapter->options.zero_count; i++) {
        result = check_zero(adapter, path_of(&adapter->options.zeros[i]), error);
    }
    if (result == BUS_OK) {
        adapter->checked_session = adapter->session.connections;
        memset(adapter->due_ms, 0, sizeof adapter->due_ms);
    }
    return result;
}

enum bus_result adapter_fetch(struct adapter *adapter, enum side side, struct error *error)
{
    uint16_t instance = adapter->address.instances[side], size = adapter->options.sizes[side];
    struct cip_reply reply = {0};
    if (!instance) {
        fail(
            error, ERROR_DEVICE,
            "the address must give the assembly instances from the drive's EDS file: ?output=N&input=N&config=N");
        return BUS_REFUSED;
    }
    enum bus_result result =
        session_get(&adapter->session, (struct cip_path){CLASS_ASSEMBLY, instance, ASSEMBLY_DATA},
                    &reply, error);
    if (result == BUS_OK && reply.size == size) {
        memcpy(adapter->images[side], reply.data, size);
    } else if (result == BUS_OK) {
        fail(error, ERROR_DEVICE, "assembly %u has %zu bytes, but the profile expects %u", instance,
             reply.size, size);
        return BUS_REFUSED;
    } else if (result == BUS_REFUSED) {
        fail_at(error, "assembly %u", instance);
    }
    return result;
}

int adapter_offset(const struct adapter *adapter, const struct location *location)
{
    enum place_kind kind = location->part[0];
    if (kind == PLACE_INPUT || kind == PLACE_OUTPUT) {
        return (int)location->part[1];
    }
    for (unsigned i = 0; i < adapter->options.choices.count; i++) {
        if (adapter->choices[kind == PLACE_OUTPUT_CHOICE][i] == location->part[1]) {
            return (int)(adapter->options.choices.at + 2 * i);
        }
    }
    return -1;
}

/* Several words may be set to carry one value, and the drive could follow any of them. */
static void place_output(struct adapter *adapter, const struct point *point, uint32_t value)
{
    const struct enip_options *options = &adapter->options;
    uint8_t *image = adapter->images[SIDE_OUTPUT];
    if (point->location.part[0] == PLACE_OUTPUT) {
        enip_store(image + point->location.part[1], point_bytes(point->type), options->big_endian,
                   value);
        return;
    }
    for (size_t i = 0; i < options->choices.count; i++) {
        if (adapter->choices[SIDE_OUTPUT][i] == point->location.part[1]) {
            enip_store(image + options->choices.at + 2 * i, 2, options->big_endian, value);
        }
    }
}

void adapter_compose(struct adapter *adapter, const struct outputs *outputs)
{
    adapter->told = *outputs;
    for (int i = 0; i < OUTPUT_COUNT; i++) {
        const struct point *point = adapter->drive->map->control.outputs[i];
        if (point && (outputs->known >> i & 1)) {
            place_output(adapter, point, (uint32_t)outputs->raw[i]);
        }
    }
}

/* True if these outputs stop the motor, so that no other word of the image can do harm. */
static bool asks_for_stop(const struct control_map *control, const struct outputs *outputs)
{
    for (enum action action = ACTION_STOP; action <= ACTION_QUICK_STOP; action++) {
        const struct sequence *stop = &control->sequences[action];
        if ((outputs->changed >> OUTPUT_CONTROL & 1) && stop->step_count &&
            stop->steps[0].value == outputs->raw[OUTPUT_CONTROL]) {
            return true;
        }
    }
    return false;
}

/* Every word of an image acts, so those that we know nothing of must say what they said before. */
static enum bus_result prepare_image(struct adapter *adapter, const struct outputs *outputs,
                                     struct error *error)
{
    const struct enip_options *options = &adapter->options;
    memset(adapter->images[SIDE_OUTPUT], 0, ENIP_IMAGE_SIZE);
    enum bus_result result = adapter_fetch(adapter, SIDE_OUTPUT, error);
    if (result == BUS_REFUSED && adapter->address.instances[SIDE_OUTPUT]) {
        bool all_known = !options->choices.count && (outputs->known >> OUTPUT_SETPOINT & 1);
        if (all_known || asks_for_stop(&adapter->drive->map->control, outputs)) {
            result = BUS_OK;
        } else {
            fail(error, ERROR_DEVICE,
                 "the drive's present outputs cannot be read, so only a stop can take it over (%s)",
                 error->text);
        }
    }
    if (options->channel.exists) {
        memset(adapter->images[SIDE_OUTPUT] + options->channel.at, 0, CHANNEL_SIZE);
    }
    memset(adapter->choices, 0, sizeof adapter->choices);
    adapter->choices_read = 0;
    adapter_compose(adapter, outputs);
    return result;
}

static struct cip_connection plan_connection(const struct adapter *adapter,
                                             const struct io_port *port)
{
    uint32_t random[3] = {0};
    if (getrandom(random, sizeof random, 0) < 0) {
        random[0] = random[1] = (uint32_t)clock_monotonic_us();
    }
    uint32_t interval_ms =
        MIN(MAX(adapter->drive->poll_ms / 20 * 10, INTERVAL_MIN_MS), INTERVAL_MAX_MS);
    uint32_t silence_ms = MIN(MAX(adapter->drive->timeout_ms, SILENCE_MIN_MS), SILENCE_MAX_MS);
    uint8_t multiplier = 0;
    while (interval_ms * 4 << multiplier < silence_ms) {
        multiplier++;
    }
    return (struct cip_connection){
        .config_instance = adapter->address.config_instance ? adapter->address.config_instance : 1,
        .output_instance = adapter->address.instances[SIDE_OUTPUT],
        .input_instance = adapter->address.instances[SIDE_INPUT],
        .output_size = adapter->options.sizes[SIDE_OUTPUT],
        .input_size = adapter->options.sizes[SIDE_INPUT],
        .input_id = random[0],
        .serial = random[1] & UINT16_MAX,
        .originator_serial = random[2],
        .output_interval_us = interval_ms * 1000,
        .input_interval_us = interval_ms * 1000,
        .multiplier = multiplier,
        .input_port = io_port_number(port)};
}

/* The drive may still hold our last connection, and would take that for another owner's. */
static enum bus_result forward_close(struct adapter *adapter, struct error *error)
{
    struct enip_message request;
    struct cip_reply reply;
    if (!adapter->cyclic.connection.input_size) {
        return BUS_OK;
    }
    enip_build_forward_close(&request, &adapter->cyclic.connection);
    enum bus_result result =
        session_ask(&adapter->session, &request, CIP_FORWARD_CLOSE, &reply, error);
    if (result != BUS_OK && result != BUS_REFUSED) {
        return result;
    }
    adapter->cyclic.connection = (struct cip_connection){0};
    return BUS_OK;
}

static enum bus_result forward_open(struct adapter *adapter, const struct io_port *port,
                                    struct error *error)
{
    struct cyclic *cyclic = &adapter->cyclic;
    struct cip_connection *connection = &cyclic->connection;
    struct enip_message request;
    struct cip_reply reply = {0};
    *connection = plan_connection(adapter, port);
    enip_build_forward_open(&request, connection);
    enum bus_result result =
        session_ask(&adapter->session, &request, CIP_FORWARD_OPEN, &reply, error);
    if (result == BUS_REFUSED) {
        *connection = (struct cip_connection){0};
    }
    if (result != BUS_OK) {
        return result;
    }
    if (!enip_parse_opened(&reply, connection) ||
        MIN(connection->input_interval_us, connection->output_interval_us) < 1000 ||
        ((uint64_t)MAX(connection->input_interval_us, connection->output_interval_us)
         << (2 + connection->multiplier)) /
                1000 >
            SILENCE_LIMIT_MS) {
        fail(error, ERROR_DEVICE, "the drive opened a connection on terms that cannot be used");
        return BUS_REFUSED;
    }
    cyclic->remote =
        (struct sockaddr_in){.sin_family = AF_INET,
                             .sin_addr = adapter->session.remote,
                             .sin_port = htons(reply.io_port ? reply.io_port : ENIP_UDP_PORT)};
    return BUS_OK;
}

static enum bus_result open_connection(struct adapter *adapter, const struct outputs *outputs,
                                       struct error *error)
{
    enum bus_result result = adapter_reach(adapter, error);
    result = result == BUS_OK ? prepare_image(adapter, outputs, error) : result;
    result = result == BUS_OK ? forward_close(adapter, error) : result;
    if (result != BUS_OK) {
        return result;
    }
    struct io_port *port = io_port_acquire(adapter->session.local, error);
    if (!port) {
        return BUS_REFUSED;
    }
    result = forward_open(adapter, port, error);
    if (result == BUS_OK && outputs->changed && adapter_must_yield(adapter)) {
        forward_close(adapter, NULL);
        result = BUS_INTERRUPTED;
    }
    if (result == BUS_OK) {
        adapter->inputs_seen = 0;
        cyclic_start(&adapter->cyclic, port, adapter->images[SIDE_OUTPUT]);
    } else {
        io_port_release(port);
    }
    return result;
}

enum bus_result adapter_own(struct adapter *adapter, const struct outputs *outputs,
                            struct error *error)
{
    enum bus_result result = open_connection(adapter, outputs, error);
    if (result == BUS_TIMEOUT || result == BUS_GARBLED) {
        return BUS_LINK_DOWN; /* no image has gone, so nothing is in doubt */
    }
    if (result == BUS_OK && (result = adapter_get(adapter, error)) != BUS_OK) {
        fail(
            error, ERROR_DEVICE,
            "the drive accepts the connection, but its data do not reach UDP port %u: check the firewall",
            adapter->cyclic.connection.input_port);
    }
    if (result == BUS_OK) {
        *adapter->notice = 0;
    } else if (result == BUS_REFUSED || result == BUS_TIMEOUT) {
        text_copy(adapter->notice, sizeof adapter->notice, error->text);
        adapter->own_again_ms = clock_monotonic_ms() + OWN_AGAIN_MS;
    }
    return result;
}

void adapter_disown(struct adapter *adapter)
{
    struct io_port *port = adapter->cyclic.port;
    if (port) {
        cyclic_stop(&adapter->cyclic);
        io_port_release(port);
        memset(adapter->choices, 0, sizeof adapter->choices);
    }
}

static enum bus_result lose(struct adapter *adapter, struct error *error)
{
    adapter_disown(adapter);
    adapter->restarts++;
    fail(error, ERROR_DEVICE, "the cyclic data from %s have stopped", adapter->address.endpoint);
    return BUS_TIMEOUT;
}

enum bus_result adapter_put(struct adapter *adapter, struct error *error)
{
    return cyclic_put(&adapter->cyclic, adapter->images[SIDE_OUTPUT]) ? BUS_OK
                                                                      : lose(adapter, error);
}

enum bus_result adapter_get(struct adapter *adapter, struct error *error)
{
    return cyclic_get(&adapter->cyclic, &adapter->inputs_seen, adapter->images[SIDE_INPUT])
               ? BUS_OK
               : lose(adapter, error);
}

void adapter_release(struct adapter *adapter)
{
    if (adapter_is_owned(adapter) && session_open(&adapter->session, NULL) == BUS_OK) {
        forward_close(adapter, NULL);
    }
    adapter_disown(adapter);
}
