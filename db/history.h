/* history.db: every reading, losslessly. Safe from any thread. */
#pragma once

#include <stddef.h>

#include "core/error.h"
#include "core/reading.h"

struct history;

struct history *history_open(const char *data_dir, struct error *error);

/* Commits everything appended first. */
void history_close(struct history *history);

/* Queues a reading or a gap. Never waits for the disk and touches no descriptor, so a link's thread
 * may call it. The queue is bounded and counts what it drops. */
void history_append(struct history *history, const struct reading *reading);

/* Stores one drive's readings, oldest first, straight into packed form: for filling in a past. */
bool history_load(struct history *history, const struct reading *readings, size_t count,
                  struct error *error);

/* Visits one drive's readings and gaps with from_ms <= time < to_ms, oldest first, down to the one
 * appended a moment ago, until `visit` returns false. */
bool history_scan(struct history *history, uint32_t drive_id, int64_t from_ms, int64_t to_ms,
                  bool (*visit)(void *context, const struct reading *reading), void *context,
                  struct error *error);
