/* Splits a drive's address for any bus: scheme://host:port/path?name=value&name=value */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "core/drive.h"
#include "core/error.h"

enum {
    URL_MAX_OPTIONS = 8,
    URL_MAX_LENGTH = ADDRESS_SIZE - 56 /* leaves room for defaults to be spelt out */
};

struct url {
    char scheme[32];         /* in lower case */
    char host[ADDRESS_SIZE]; /* as typed, without an IPv6 address's brackets; may be "" */
    uint16_t port;           /* 0 if not given */
    char path[ADDRESS_SIZE]; /* with its leading slash and no trailing one; may be "" */
    size_t option_count;
    struct url_option {
        char name[24]; /* in lower case */
        char value[40];
    } options[URL_MAX_OPTIONS];
};

bool url_split(const char *text, struct url *url, struct error *error);

/* Fails on an option that is not among `names`, which end with NULL. */
bool url_check_options(const struct url *url, const char *const names[], struct error *error);

/* NULL if absent. */
const char *url_option(const struct url *url, const char *name);

/* Leaves `value` as it is if the option is absent. */
bool url_integer_option(const struct url *url, const char *name, int64_t min, int64_t max,
                        int64_t *value, struct error *error);

/* For an address on an IP network: checks the host and puts it in its one spelling, fills in the
 * port if none was given, and writes "host:port" or "[host]:port". Looks nothing up. */
bool url_endpoint(struct url *url, uint16_t default_port, char endpoint[ADDRESS_SIZE],
                  struct error *error);
