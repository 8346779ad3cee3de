#include <stdlib.h>
#include <string.h>

#include "drivers/profile/model.h"
#include "drivers/profile/sources.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Whatever loads must be safe to use. */
static void use(const struct bus_map *map, const uint8_t *data, size_t size)
{
    struct drive_config drive = {.max_hz = 50, .rated_a = 10, .poles = 4};
    struct sample sample = {.known = UINT32_MAX};
    struct reading reading = {0};
    int64_t raw;
    double step_hz;
    struct point point;
    for (unsigned i = 0; i < map->point_count; i++) {
        sample.raw[i] = point_from_bits(map->points[i].type, data[i % size] * 0x01010101U);
    }
    map_decode(map, &drive, &sample, &reading);
    map_encode_setpoint(map, &drive, &sample, 35, &raw, &step_hz, NULL);
    map_present_setpoint(map, &drive, &sample, &raw);
    map_parameter(map, "01-02", &point, NULL);
    json_decref(map_bit_names(map));
    for (int i = 0; i < OUTPUT_COUNT; i++) {
        if (map->control.outputs[i] && map->control.outputs[i]->grade == GRADE_UNCONFIRMED) {
            abort();
        }
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static json_t *builtin;
    builtin = builtin ? builtin : sources_read_builtin();
    struct error error;
    struct sources sources = {
        {builtin, json_pack("{so*}", "x", profile_parse((const char *)data, size, &error))}};
    json_t *merged = sources_merge(&sources, "x", &error);
    struct profile *profile = merged ? profile_load(merged, &error) : NULL;
    for (size_t i = 0; profile && i < profile->map_count; i++) {
        use(&profile->maps[i].shown, data, size);
    }
    profile_free(profile);
    json_decref(sources.from[ORIGIN_SITE]);
    return 0;
}
