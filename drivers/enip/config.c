#include "drivers/enip/config.h"

#include <string.h>

#include "core/fields.h"
#include "core/memory.h"
#include "core/text.h"
#include "drivers/url.h"

/* Up to `max` 16-bit numbers with `separator` between them. Returns how many, or 0. */
static unsigned split_numbers(const char *text, const char *separator, uint16_t *numbers,
                              unsigned max)
{
    char copy[64], *rest = copy;
    unsigned count = 0;
    if (!text_copy(copy, sizeof copy, text)) {
        return 0;
    }
    while (rest) {
        int64_t value;
        if (count == max || !text_to_integer(strsep(&rest, separator), 0, UINT16_MAX, &value)) {
            return 0;
        }
        numbers[count++] = (uint16_t)value;
    }
    return count;
}

bool enip_address_parse(const char *text, struct enip_address *address, struct error *error)
{
    struct url url;
    int64_t input = 0, output = 0, config = 0;
    *address = (struct enip_address){0};
    if (!url_split(text, &url, error) ||
        !url_check_options(&url, (const char *[]){"output", "input", "config", "words", NULL},
                           error) ||
        !url_endpoint(&url, ENIP_TCP_PORT, address->endpoint, error) ||
        !url_integer_option(&url, "input", 1, UINT16_MAX, &input, error) ||
        !url_integer_option(&url, "output", 1, UINT16_MAX, &output, error) ||
        !url_integer_option(&url, "config", 1, UINT16_MAX, &config, error)) {
        return false;
    }
    if (*url.path) {
        return fail(
            error, ERROR_INVALID,
            "an EtherNet/IP address looks like ethernet-ip://192.0.2.10?output=21&input=71&config=1");
    }
    if (strchr(url.host, ':')) {
        return fail(error, ERROR_INVALID, "EtherNet/IP works over IPv4 only");
    }
    text_copy(address->host, sizeof address->host, url.host);
    address->port = url.port;
    address->instances[SIDE_INPUT] = (uint16_t)input;
    address->instances[SIDE_OUTPUT] = (uint16_t)output;
    address->config_instance = (uint16_t)config;
    const char *words = url_option(&url, "words");
    address->word_count = words ? split_numbers(words, "-", address->words, ENIP_MAX_CHOICES) : 0;
    return !words || address->word_count ||
           fail(error, ERROR_INVALID,
                "\"words\" must be up to %d numbers joined by hyphens, such as 1-3-5-6-12",
                ENIP_MAX_CHOICES);
}

bool enip_parse_address(const char *text, struct bus_address *address, struct error *error)
{
    struct enip_address own;
    if (!enip_address_parse(text, &own, error)) {
        return false;
    }
    text_copy(address->medium, sizeof address->medium, own.endpoint);
    text_format(address->link, sizeof address->link, "ethernet-ip %s", own.endpoint);
    text_copy(address->device, sizeof address->device, address->link);
    return true;
}

bool enip_parse_location(const char *text, struct location *location, struct error *error)
{
    static const char *const prefixes[] = {[PLACE_INPUT] = "input:",
                                           [PLACE_OUTPUT] = "output:",
                                           [PLACE_INPUT_CHOICE] = "input-choice:",
                                           [PLACE_OUTPUT_CHOICE] = "output-choice:",
                                           [PLACE_PARAMETER] = "parameter:"};
    uint16_t parts[3];
    for (enum place_kind kind = PLACE_INPUT; kind < COUNT_OF(prefixes); kind++) {
        size_t length = strlen(prefixes[kind]);
        if (strncmp(text, prefixes[kind], length) == 0 &&
            split_numbers(text + length, "/", parts, 1)) {
            *location = (struct location){{kind, parts[0]}};
            return true;
        }
    }
    if (split_numbers(text, "/", parts, 3) != 3 || !parts[0] || !parts[2]) {
        return fail(
            error, ERROR_INVALID,
            "\"%s\" must be CLASS/INSTANCE/ATTRIBUTE, or a number after input:, output:, input-choice:, output-choice: or parameter:",
            text);
    }
    *location = (struct location){{PLACE_ATTRIBUTE, parts[0], parts[1], parts[2]}};
    return true;
}

static uint16_t needed_word(struct fields *fields, const char *key, int max)
{
    fields_need(fields, key);
    return (uint16_t)fields_integer(fields, key, 0, max, 0);
}

static bool read_channel(json_t *json, struct enip_options *options, struct error *error)
{
    struct fields fields = fields_open(json, error);
    options->channel.exists = true;
    options->channel.at =
        needed_word(&fields, "at", MIN(options->sizes[0], options->sizes[1]) - CHANNEL_SIZE);
    options->channel.read = needed_word(&fields, "read", UINT16_MAX);
    options->channel.write = needed_word(&fields, "write", UINT16_MAX);
    options->channel.save = needed_word(&fields, "save", UINT16_MAX);
    options->channel.error_flag = needed_word(&fields, "error_flag", UINT16_MAX);
    options->channel.errors = fields_object(&fields, "errors");
    return fields_close(&fields) || fail_at(error, "parameter_channel");
}

static bool read_choices(json_t *json, struct enip_options *options, struct error *error)
{
    struct fields fields = fields_open(json, error);
    options->choices.count = needed_word(&fields, "count", ENIP_MAX_CHOICES);
    options->choices.at = needed_word(
        &fields, "at", MIN(options->sizes[0], options->sizes[1]) - 2 * (int)options->choices.count);
    options->choices.first_parameter[SIDE_INPUT] =
        needed_word(&fields, "input", UINT16_MAX - ENIP_MAX_CHOICES);
    options->choices.first_parameter[SIDE_OUTPUT] =
        needed_word(&fields, "output", UINT16_MAX - ENIP_MAX_CHOICES);
    return (fields_close(&fields) &&
            (options->channel.exists ||
             fail(error, ERROR_INVALID, "there is no parameter channel to read them through"))) ||
           fail_at(error, "choices");
}

static bool read_attribute(const json_t *json, struct location *location, struct error *error)
{
    return !json ||
           (json_is_string(json) && enip_parse_location(json_string_value(json), location, NULL) &&
            location->part[0] == PLACE_ATTRIBUTE) ||
           fail(error, ERROR_INVALID, "an attribute is written CLASS/INSTANCE/ATTRIBUTE");
}

bool enip_options_read(const struct bus_map *map, struct enip_options *options, struct error *error)
{
    struct fields fields = fields_open(map->options, error);
    *options = (struct enip_options){0};
    options->instances[SIDE_INPUT] = (uint16_t)fields_integer(&fields, "input", 1, UINT16_MAX, 0);
    options->instances[SIDE_OUTPUT] = (uint16_t)fields_integer(&fields, "output", 1, UINT16_MAX, 0);
    options->config_instance = (uint16_t)fields_integer(&fields, "config", 1, UINT16_MAX, 0);
    options->sizes[SIDE_INPUT] = needed_word(&fields, "input_size", ENIP_IMAGE_SIZE);
    options->sizes[SIDE_OUTPUT] = needed_word(&fields, "output_size", ENIP_IMAGE_SIZE);
    options->big_endian = fields_bool(&fields, "big_endian", false);
    json_t *channel = fields_object(&fields, "parameter_channel");
    json_t *choices = fields_object(&fields, "choices");
    json_t *attribute = fields_any(&fields, "setpoint_attribute");
    json_t *its_switch = fields_any(&fields, "setpoint_switch");
    json_t *zeros = fields_array(&fields, "must_be_zero", ENIP_MAX_ZEROS);
    bool ok = fields_close(&fields) && (!channel || read_channel(channel, options, error)) &&
              (!choices || read_choices(choices, options, error)) &&
              read_attribute(attribute, &options->setpoint_attribute, error) &&
              read_attribute(its_switch, &options->setpoint_switch, error);
    for (; ok && options->zero_count < json_array_size(zeros); options->zero_count++) {
        ok = read_attribute(json_array_get(zeros, options->zero_count),
                            &options->zeros[options->zero_count], error);
    }
    return ok || fail_at(error, "options");
}

static bool check_place(const struct enip_options *options, const struct point *point,
                        enum side side, struct error *error)
{
    enum place_kind kind = point->location.part[0];
    bool fits = side == SIDE_INPUT && kind == PLACE_ATTRIBUTE;
    if (kind == PLACE_INPUT + side) {
        fits = point->location.part[1] + point_bytes(point->type) <= options->sizes[side];
    } else if (kind == PLACE_INPUT_CHOICE + side) {
        fits = options->choices.count && point->location.part[1] && point_bytes(point->type) == 2;
    }
    unsigned at = point->location.part[1];
    if (kind == PLACE_OUTPUT && options->channel.exists &&
        at < options->channel.at + CHANNEL_SIZE &&
        at + point_bytes(point->type) > options->channel.at) {
        return fail(error, ERROR_INVALID, "\"%s\" overlaps the parameter channel", point->name);
    }
    return fits ||
           fail(error, ERROR_INVALID, "\"%s\" does not lie within its assembly", point->name);
}

bool enip_check_map(const struct bus_map *map, struct error *error)
{
    struct enip_options options;
    const struct point *const *outputs = map->control.outputs;
    bool ok = enip_options_read(map, &options, error);
    for (unsigned i = 0; ok && i < map->point_count; i++) {
        ok = check_place(&options, &map->points[i], SIDE_INPUT, error);
    }
    for (int i = 0; ok && i < OUTPUT_COUNT; i++) {
        ok = !outputs[i] || check_place(&options, outputs[i], SIDE_OUTPUT, error);
    }
    /* A stop cannot wait for the choices to be read. */
    return ok &&
           (!outputs[OUTPUT_CONTROL] || outputs[OUTPUT_CONTROL]->location.part[0] == PLACE_OUTPUT ||
            fail(error, ERROR_INVALID,
                 "the control word needs a fixed place in the output assembly"));
}
