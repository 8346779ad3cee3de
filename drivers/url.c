#include "drivers/url.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <string.h>

#include "core/text.h"

#define DIGITS "0123456789"
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyz" DIGITS "-._"

static void to_lower_case(char *text)
{
    for (; *text; text++) {
        *text = (char)tolower((unsigned char)*text);
    }
}

static bool split_authority(char *authority, struct url *url, struct error *error)
{
    char *port = authority;
    if (*authority == '[') {
        authority++;
        char *bracket = strchr(authority, ']');
        if (!bracket || (bracket[1] != '\0' && bracket[1] != ':')) {
            return fail(error, ERROR_INVALID, "an IPv6 address is written like [2001:db8::1]:502");
        }
        *bracket = '\0';
        port = bracket[1] ? bracket + 2 : NULL;
    } else {
        strsep(&port, ":");
        if (port && strchr(port, ':')) {
            return fail(error, ERROR_INVALID, "an IPv6 address is written like [2001:db8::1]:502");
        }
    }
    int64_t number = 0;
    if (port && !text_to_integer(port, 1, UINT16_MAX, &number)) {
        return fail(error, ERROR_INVALID, "the port \"%s\" is not a number from 1 to 65535", port);
    }
    url->port = (uint16_t)number;
    text_copy(url->host, sizeof url->host, authority);
    return true;
}

static bool split_query(char *query, struct url *url, struct error *error)
{
    while (query && *query) {
        char *value = strsep(&query, "&");
        char *name = strsep(&value, "=");
        to_lower_case(name);
        if (url_option(url, name)) {
            return fail(error, ERROR_INVALID, "the address gives \"%s\" twice", name);
        }
        if (url->option_count == URL_MAX_OPTIONS) {
            return fail(error, ERROR_INVALID, "an address has at most %d options", URL_MAX_OPTIONS);
        }
        struct url_option *option = &url->options[url->option_count++];
        if (!value || !text_copy(option->name, sizeof option->name, name) ||
            !text_copy(option->value, sizeof option->value, value)) {
            return fail(error, ERROR_INVALID, "the option \"%s\" must be a short name=value", name);
        }
    }
    return true;
}

bool url_split(const char *text, struct url *url, struct error *error)
{
    *url = (struct url){0};
    char copy[URL_MAX_LENGTH + 1];
    if (!text_copy(copy, sizeof copy, text)) {
        return fail(error, ERROR_INVALID, "an address has at most %d bytes", URL_MAX_LENGTH);
    }
    if (!text_is_printable(text) || strchr(text, ' ')) {
        return fail(error, ERROR_INVALID, "an address holds no spaces or control characters");
    }
    char *rest = strstr(copy, "://");
    if (!rest) {
        return fail(error, ERROR_INVALID,
                    "\"%s\" is not an address such as modbus-tcp://192.0.2.10:502/1", text);
    }
    *rest = '\0';
    to_lower_case(copy);
    text_copy(url->scheme, sizeof url->scheme, copy);

    char *query = rest + strlen("://");
    char *authority = strsep(&query, "?");
    char *path = strchrnul(authority, '/');
    text_copy(url->path, sizeof url->path, path);
    for (size_t length = strlen(url->path); length && url->path[length - 1] == '/'; length--) {
        url->path[length - 1] = '\0';
    }
    *path = '\0';
    return split_authority(authority, url, error) && split_query(query, url, error);
}

bool url_check_options(const struct url *url, const char *const names[], struct error *error)
{
    size_t count = 0;
    while (names[count]) {
        count++;
    }
    for (size_t i = 0; i < url->option_count; i++) {
        if (text_index(url->options[i].name, names, count) < 0) {
            return fail(error, ERROR_INVALID, "a %s address has no option \"%s\"", url->scheme,
                        url->options[i].name);
        }
    }
    return true;
}

const char *url_option(const struct url *url, const char *name)
{
    for (size_t i = 0; i < url->option_count; i++) {
        if (strcmp(url->options[i].name, name) == 0) {
            return url->options[i].value;
        }
    }
    return NULL;
}

bool url_integer_option(const struct url *url, const char *name, int64_t min, int64_t max,
                        int64_t *value, struct error *error)
{
    const char *text = url_option(url, name);
    return !text || text_to_integer(text, min, max, value) ||
           fail(error, ERROR_INVALID, "\"%s\" must be a whole number from %lld to %lld", name,
                (long long)min, (long long)max);
}

/* A link-local address keeps its "%interface". */
static bool normalise_ipv6(char host[ADDRESS_SIZE])
{
    char copy[ADDRESS_SIZE];
    text_copy(copy, sizeof copy, host);
    char *zone = copy;
    struct in6_addr address;
    char text[INET6_ADDRSTRLEN];
    return inet_pton(AF_INET6, strsep(&zone, "%"), &address) == 1 &&
           inet_ntop(AF_INET6, &address, text, sizeof text) &&
           text_format(host, ADDRESS_SIZE, "%s%s%s", text, zone ? "%" : "", zone ? zone : "");
}

static bool normalise_name_or_ipv4(char *host)
{
    to_lower_case(host);
    /* The resolver would read 192.168.001.010 as octal and 10.1 as 10.0.0.1: another device. */
    struct in_addr address;
    if (host[strspn(host, DIGITS ".")] == '\0' || inet_aton(host, &address)) {
        return inet_pton(AF_INET, host, &address) == 1;
    }
    return host[strspn(host, NAME_CHARACTERS)] == '\0';
}

bool url_endpoint(struct url *url, uint16_t default_port, char endpoint[ADDRESS_SIZE],
                  struct error *error)
{
    bool is_ipv6 = strchr(url->host, ':') != NULL;
    if (!(is_ipv6 ? normalise_ipv6(url->host) : normalise_name_or_ipv4(url->host))) {
        return fail(error, ERROR_INVALID,
                    "\"%s\" is not a host name or an IP address without leading zeros", url->host);
    }
    url->port = url->port ? url->port : default_port;
    text_format(endpoint, ADDRESS_SIZE, is_ipv6 ? "[%s]:%u" : "%s:%u", url->host, url->port);
    return true;
}
