#include <stdlib.h>
#include <string.h>

#include "core/text.h"
#include "drivers/bus.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = strndup((const char *)data, size);
    struct bus_address address;
    struct location location;
    struct error error;
    if (bus_parse_address(text, &address, &error) ? !*address.link || !*address.device
                                                  : !text_is_utf8(error.text, strlen(error.text))) {
        abort();
    }
    for (const struct bus *const *bus = buses; *bus; bus++) {
        (*bus)->parse_location(text, &location, &error);
    }
    free(text);
    return 0;
}
