/* Reads the audit log in order of time, a page at a time. */
#pragma once

#include "db/journal.h"

/* Its texts are valid during the visit. */
struct audit_row {
    int64_t time_ms;
    const char *user;
    const char *source;
    const char *category;
    const char *action;
    uint32_t drive_id;
    const char *subject;
    const char *outcome;
    const char *detail;
};

/* As journal_read(). */
bool audit_read(sqlite3 *db, struct journal_mark *mark, int64_t to_ms, int limit,
                void (*visit)(void *context, const struct audit_row *row), void *context,
                struct error *error);
