/* What the history's own files get from a cursor, beyond the reading. */
#pragma once

#include "db/history.h"
#include "row.h"

/* As history_cursor_next(). */
bool cursor_next_record(struct history_cursor *cursor, const struct record **record,
                        struct error *error);
