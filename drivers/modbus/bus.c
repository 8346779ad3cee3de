/* Modbus TCP and RTU behind the seam. */
#include <glib.h>
#include <stdlib.h>

#include "core/memory.h"
#include "core/text.h"
#include "drivers/modbus/unit.h"

static bool check_point(const struct point *point, struct error *error)
{
    if (point->location.part[PART_REGISTER] + point_places(point) > UINT16_MAX + 1) {
        return fail(error, ERROR_INVALID, "points: %s runs past the last register", point->name);
    }
    return !point->location.part[PART_BITS] || point_bytes(point->type) == 2 ||
           fail(error, ERROR_INVALID, "points: %s is in coils or inputs, so its type must be u16",
                point->name);
}

/* Where only the coils that are 1 are written, a word of 0 sends nothing. */
static bool check_stops(const struct control_map *control, struct error *error)
{
    static const enum action stops[] = {ACTION_STOP, ACTION_COAST, ACTION_QUICK_STOP};
    for (size_t i = 0; i < COUNT_OF(stops); i++) {
        const struct sequence *stop = &control->sequences[stops[i]];
        if (stop->step_count && stop->steps[0].value == 0) {
            return fail(error, ERROR_INVALID,
                        "control: with write_coils \"ones\", a stop of 0 would send nothing");
        }
    }
    return true;
}

static bool check_map(const struct bus_map *map, struct error *error)
{
    struct modbus_options options;
    for (int i = 0; i < OUTPUT_COUNT; i++) {
        const struct point *output = map->control.outputs[i];
        if (output && !point_is_writable(output)) {
            return fail(error, ERROR_INVALID, "control: an input register cannot be written");
        }
    }
    for (unsigned i = 0; i < map->point_count; i++) {
        if (!check_point(&map->points[i], error)) {
            return false;
        }
    }
    return modbus_options_read(map, &options, error) &&
           (options.write_coils != COILS_ONES || check_stops(&map->control, error));
}

static struct location last_place(const struct point *point)
{
    struct location last = point->location;
    last.part[PART_REGISTER] += point_places(point) - 1;
    return last;
}

static void *link_open(const char *address)
{
    struct modbus_link *link = must_calloc(1, sizeof *link);
    wire_init(&link->wire, address);
    return link;
}

static void link_close(void *link)
{
    wire_close(&((struct modbus_link *)link)->wire);
    free(link);
}

/* A gap, a settling time or an echo belongs to the gateway or the line as often as to the drive, so
 * what one drive needs holds for all. */
static void gather_needs(struct modbus_link *link)
{
    struct wire *wire = &link->wire;
    wire->gap_ms = wire->settle_ms = 0;
    wire->is_echo_declared = false;
    for (const struct unit *unit = link->units; unit; unit = unit->next) {
        wire->gap_ms = MAX(wire->gap_ms, unit->gap_ms);
        wire->settle_ms = MAX(wire->settle_ms, unit->settle_ms);
        /* A drive that is only being tried out must not change how commands are answered. */
        wire->is_echo_declared |= unit->is_echo_declared && unit->drive->control;
    }
    link->has_budget = false;
}

static void *attach(void *opened, const struct bus_drive *drive)
{
    static atomic_uint attached;
    struct modbus_link *link = opened;
    size_t point_count = drive->map ? drive->map->point_count : 0;
    struct unit *unit = must_calloc(1, sizeof *unit + point_count * sizeof *unit->raw);
    struct modbus_address address;
    modbus_address_parse(drive->address, &address, NULL);
    *unit = (struct unit){.link = link,
                          .next = link->units,
                          .drive = drive,
                          .number = address.unit,
                          .slow_turn = attached++,
                          .settle_ms = address.settle_ms,
                          .is_echo_declared = address.echo};
    if (drive->map) {
        modbus_options_read(drive->map, &unit->options, NULL);
        unit_plan(unit);
    }
    unit->gap_ms = address.gap_ms == GAP_NOT_GIVEN ? unit->options.gap_ms : address.gap_ms;
    link->units = unit;
    gather_needs(link);
    return unit;
}

static void detach(void *device)
{
    struct unit *unit = device;
    struct modbus_link *link = unit->link;
    struct unit **at = &link->units;
    while (*at != unit) {
        at = &(*at)->next;
    }
    *at = unit->next;
    gather_needs(link);
    /* A search or a test goes on with other settings, and needs the port or the one connection. */
    if (!link->units && !unit->drive->control) {
        wire_close(&link->wire);
    }
    free(unit->blocks);
    free(unit);
}

static struct line_budget budget_of(struct modbus_link *link)
{
    if (!link->has_budget && link->wire.address.carrier == CARRIER_SERIAL) {
        g_autoptr(GArray) demands = g_array_new(false, false, sizeof(struct line_demand));
        for (const struct unit *unit = link->units; unit; unit = unit->next) {
            const struct bus_drive *drive = unit->drive;
            struct line_demand demand;
            if (line_demand_of(drive->address, drive->map, drive->poll_ms, &demand)) {
                g_array_append_val(demands, demand);
            }
        }
        link->budget = line_budget_of((const void *)demands->data, demands->len);
        link->has_budget = true;
    }
    return link->budget;
}

static void report(void *device, struct bus_report *out)
{
    const struct unit *unit = device;
    const struct wire *wire = &unit->link->wire;
    struct line_budget budget = budget_of(unit->link);
    out->reconnects = wire->connections ? wire->connections - 1 : 0;
    out->stray_bytes = wire->stray_bytes;
    out->unreadable = unit->refused;
    out->load_pct = budget.load_pct;
    if (wire->is_echo_declared && wire->echo == ECHO_ABSENT) {
        text_copy(out->notice, sizeof out->notice,
                  MESSAGE("no echo is heard on this line: take echo=yes out of its addresses"));
    } else if (budget.period_ms > unit->drive->poll_ms + 1) {
        text_format(
            out->notice, sizeof out->notice,
            MESSAGE(
                "the line is overloaded: it can poll this drive about every %.0f ms, not every %u ms, and slow values can be %d s old"),
            budget.period_ms, unit->drive->poll_ms, SLOW_PERIOD_LATE_MS / 1000);
    } else if (unit->put_off) {
        text_format(out->notice, sizeof out->notice,
                    MESSAGE("polls are late, so slow values such as %s can be %d s old"),
                    unit->drive->map->points[first_point(unit->put_off)].name,
                    SLOW_PERIOD_LATE_MS / 1000);
    } else if (unit->refused) {
        text_format(out->notice, sizeof out->notice, MESSAGE("the drive refuses to give %s"),
                    unit->drive->map->points[first_point(unit->refused)].name);
    }
}

const struct bus modbus_bus = {
    .name = "modbus",
    .schemes = modbus_schemes,
    .parse_address = modbus_parse_address,
    .parse_location = modbus_parse_location,
    .last_place = last_place,
    .check_map = check_map,
    .link_open = link_open,
    .link_close = link_close,
    .attach = attach,
    .detach = detach,
    .poll = unit_poll,
    .write_outputs = unit_write_outputs,
    .read_point = unit_read_point,
    .write_point = unit_write_point,
    .identify = unit_identify,
    .report = report,
};
