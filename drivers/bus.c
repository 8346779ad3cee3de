#include "drivers/bus.h"

#include <string.h>

#include "core/text.h"
#include "drivers/url.h"

const struct bus *bus_named(const char *name)
{
    for (const struct bus *const *bus = buses; *bus; bus++) {
        if (strcmp((*bus)->name, name) == 0) {
            return *bus;
        }
    }
    return NULL;
}

bool bus_parse_address(const char *text, struct bus_address *address, struct error *error)
{
    struct url url;
    if (!url_split(text, &url, error)) {
        return false;
    }
    char known[ERROR_TEXT_SIZE] = "";
    for (const struct bus *const *bus = buses; *bus; bus++) {
        for (const char *const *scheme = (*bus)->schemes; *scheme; scheme++) {
            if (strcmp(*scheme, url.scheme) == 0) {
                *address = (struct bus_address){.bus = *bus};
                return (*bus)->parse_address(text, address, error);
            }
            text_append(known, sizeof known, "%s%s", *known ? ", " : "", *scheme);
        }
    }
    return fail(error, ERROR_INVALID, "\"%s\" is not a kind of address; the kinds are %s",
                url.scheme, known);
}
