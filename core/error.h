/* Failures that reach a person: a kind for the caller and a cause in plain words. */
#pragma once

#include <stdbool.h>

enum {
    ERROR_TEXT_SIZE = 400
};

enum error_kind {
    ERROR_INTERNAL,  /* our side failed: disk, database, system call */
    ERROR_INVALID,   /* the input is wrong */
    ERROR_NOT_FOUND, /* the thing named does not exist */
    ERROR_CONFLICT,  /* the present state forbids it */
    ERROR_FORBIDDEN, /* the caller may not */
    ERROR_TOO_LARGE, /* past a size limit */
    ERROR_BUSY,      /* past a rate or queue limit */
    ERROR_DEVICE,    /* a drive refused or did not answer */
};

struct error {
    enum error_kind kind;
    char text[ERROR_TEXT_SIZE];
};

/* Fills `error` and returns false, so that a caller can `return fail(...)`. `error` may be NULL,
 * and its old text may be one of the arguments. The dashboard translates a message by matching it
 * against its format, so formats are literals and whole sentences. */
bool fail(struct error *error, enum error_kind kind, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Puts "PLACE: " before the cause already in `error`, and returns false. */
bool fail_at(struct error *error, const char *place_format, ...)
    __attribute__((format(printf, 2, 3)));

/* Marks a literal or format that people read but that is not passed straight to fail(). */
#define MESSAGE(text) text
