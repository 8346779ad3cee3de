/* What an address and a profile say about an EtherNet/IP drive (docs/ethernet-ip.md). */
#pragma once

#include "drivers/enip/codec.h"
#include "drivers/profile.h"

enum {
    ENIP_MAX_CHOICES = 16,
    ENIP_MAX_ZEROS = 4,
    CHANNEL_SIZE = 6
};

/* A location's first part. The next is a byte offset, a choice, a parameter's address or a path. */
enum place_kind {
    PLACE_NONE,
    PLACE_INPUT,
    PLACE_OUTPUT,
    PLACE_INPUT_CHOICE,
    PLACE_OUTPUT_CHOICE,
    PLACE_PARAMETER,
    PLACE_ATTRIBUTE,
};

enum side {
    SIDE_INPUT,
    SIDE_OUTPUT,
    SIDE_COUNT
};

struct enip_address {
    char host[ADDRESS_SIZE];
    char endpoint[ADDRESS_SIZE];
    uint16_t port;
    uint16_t instances[SIDE_COUNT]; /* 0 where it is left to the profile */
    uint16_t config_instance;
    unsigned word_count;
    uint16_t words[ENIP_MAX_CHOICES]; /* the input choices, for a drive that we may not ask */
};

struct enip_options {
    uint16_t instances[SIDE_COUNT];
    uint16_t config_instance;
    uint16_t sizes[SIDE_COUNT];
    bool big_endian;

    /* Three words in each image: command, address and value. */
    struct {
        bool exists;
        unsigned at;
        uint16_t read;
        uint16_t write;
        uint16_t save;
        uint16_t error_flag;
        const json_t *errors;
    } channel;

    /* Words whose meaning a run of parameters chooses. */
    struct {
        unsigned at;
        unsigned count;
        uint16_t first_parameter[SIDE_COUNT];
    } choices;

    struct location setpoint_attribute;
    struct location setpoint_switch;
    unsigned zero_count;
    struct location zeros[ENIP_MAX_ZEROS];
};

bool enip_address_parse(const char *text, struct enip_address *address, struct error *error);
bool enip_options_read(const struct bus_map *map, struct enip_options *options,
                       struct error *error);

/* For struct bus. */
bool enip_parse_address(const char *text, struct bus_address *address, struct error *error);
bool enip_parse_location(const char *text, struct location *location, struct error *error);
bool enip_check_map(const struct bus_map *map, struct error *error);

static inline struct cip_path path_of(const struct location *location)
{
    return (struct cip_path){location->part[1], location->part[2], location->part[3]};
}
