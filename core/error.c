#include "core/error.h"

#include <stdarg.h>

#include "core/text.h"

bool fail(struct error *error, enum error_kind kind, const char *format, ...)
{
    if (!error) {
        return false;
    }
    char text[ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    text_vformat(text, sizeof text, format, arguments);
    va_end(arguments);
    error->kind = kind;
    text_copy(error->text, sizeof error->text, text);
    return false;
}

bool fail_at(struct error *error, const char *place_format, ...)
{
    if (!error) {
        return false;
    }
    char place[ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, place_format);
    text_vformat(place, sizeof place, place_format, arguments);
    va_end(arguments);
    return fail(error, error->kind, "%s: %s", place, error->text);
}
