#include "drivers/canopen/options.h"

#include <string.h>

#include "core/fields.h"
#include "core/text.h"

static int find_point(const struct bus_map *map, const char *name)
{
    for (unsigned i = 0; name && i < map->point_count; i++) {
        if (strcmp(map->points[i].name, name) == 0) {
            return (int)i;
        }
    }
    return NO_POINT;
}

/* A name that is not a point's is passed over, so that a site profile can remove a point without
 * restating the PDOs. So is an unconfirmed point, whose place is never written to a drive. */
static bool read_tpdo(const struct bus_map *map, const json_t *names, struct pdo_items *pdo,
                      struct error *error)
{
    unsigned bytes = 0;
    bool is_list = json_is_array(names);
    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *name = json_string_value(json_array_get(names, i));
        int point = find_point(map, name);
        is_list &= name != NULL;
        if (point == NO_POINT || map->points[point].grade == GRADE_UNCONFIRMED) {
            continue;
        }
        bytes += point_bytes(map->points[point].type);
        if (bytes > FRAME_MAX_BYTES) {
            return fail(error, ERROR_INVALID, "a PDO holds at most 8 bytes");
        }
        pdo->items[pdo->count++] = (uint8_t)point;
    }
    return is_list || fail(error, ERROR_INVALID, "a PDO is a list of the names of points");
}

static bool read_vendor(const json_t *json, uint32_t *vendor, struct error *error)
{
    int64_t number = json_integer_value(json);
    if (json_is_string(json)) {
        text_to_integer(json_string_value(json), 1, UINT32_MAX, &number);
    }
    *vendor = (uint32_t)number;
    return (number > 0 && number <= UINT32_MAX) ||
           fail(error, ERROR_INVALID, "a vendor id is a whole number above 0");
}

bool canopen_options_read(const struct bus_map *map, struct canopen_options *options,
                          struct error *error)
{
    struct fields fields = fields_open(map->options, error);
    *options = (struct canopen_options){0};
    options->rpdo = fields_bool(&fields, "rpdo", true);
    options->sync = fields_bool(&fields, "sync", false);
    options->read_back = fields_bool(&fields, "read_back", false);
    options->traffic_ms = (uint32_t)fields_integer(&fields, "traffic_ms", 20, 60000, 0);
    options->device_profile = (uint32_t)fields_integer(&fields, "device_profile", 1, UINT16_MAX, 0);
    options->mode = (int)fields_integer(&fields, "mode", INT8_MIN, INT8_MAX, 0);
    json_t *tpdos = fields_array(&fields, "tpdos", PDO_COUNT);
    json_t *vendors = fields_array(&fields, "excluded_vendors", MAX_EXCLUDED_VENDORS);
    if (!fields_close(&fields)) {
        return fail_at(error, "options");
    }
    for (size_t i = 0; i < json_array_size(tpdos); i++) {
        if (!read_tpdo(map, json_array_get(tpdos, i), &options->tpdos[i], error)) {
            return fail_at(error, "options.tpdos[%zu]", i);
        }
    }
    for (size_t i = 0; i < json_array_size(vendors); i++) {
        if (!read_vendor(json_array_get(vendors, i),
                         &options->excluded_vendors[options->excluded_count++], error)) {
            return fail_at(error, "options.excluded_vendors[%zu]", i);
        }
    }
    return true;
}
