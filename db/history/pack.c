#include "pack.h"
#include "blob.h"

void packer_free(struct packer *packer)
{
    codec_free(&packer->codec);
    bytes_free(&packer->reader.plain);
    bytes_free(&packer->blob);
    free(packer->minutes.items);
    free(packer->merged.items);
    free(packer->cells);
}

uint64_t *packer_cells(struct packer *packer)
{
    if (!packer->cells) {
        packer->cells = must_calloc(BLOCK_MAX_ROWS, COLUMN_COUNT * sizeof *packer->cells);
    }
    return packer->cells;
}

/* A damaged row is started afresh. */
static bool load_span(struct packer *packer, sqlite3 *db, uint32_t drive_id, int level,
                      int64_t start_ms, struct error *error)
{
    packer->merged.count = 0;
    struct rows rows = sql_query(
        db, error, "SELECT data FROM summaries WHERE drive_id = ? AND level = ? AND start_ms = ?",
        "uil", drive_id, level, start_ms);
    if (rows_next(&rows) && columns_open(&packer->reader, &packer->codec, rows_blob(&rows, 0))) {
        for (struct summary summary; summary_next(&packer->reader, &summary);) {
            summaries_add(&packer->merged, levels[level].interval_ms, &summary);
        }
    }
    return rows_close(&rows);
}

static bool merge_level(struct packer *packer, sqlite3 *db, uint32_t drive_id, int level,
                        struct error *error)
{
    const struct summaries *minutes = &packer->minutes;
    for (size_t i = 0; i < minutes->count;) {
        int64_t start_ms = round_down(minutes->items[i].start_ms, levels[level].span_ms);
        if (!load_span(packer, db, drive_id, level, start_ms, error)) {
            return false;
        }
        for (; i < minutes->count && minutes->items[i].start_ms < start_ms + levels[level].span_ms;
             i++) {
            summaries_add(&packer->merged, levels[level].interval_ms, &minutes->items[i]);
        }
        summaries_encode(&packer->merged, &packer->codec, &packer->blob);
        if (!sql_run(
                db, error,
                "INSERT INTO summaries (drive_id, level, start_ms, last_ms, data) VALUES (?, ?, ?, ?, ?) "
                "ON CONFLICT DO UPDATE SET last_ms = excluded.last_ms, data = excluded.data",
                "uillb", drive_id, level, start_ms,
                packer->merged.items[packer->merged.count - 1].start_ms, packer->blob.data,
                packer->blob.size)) {
            return false;
        }
    }
    return true;
}

static bool note_day(sqlite3 *db, int64_t time_ms, int64_t block_id, struct error *error)
{
    return sql_run(
        db, error,
        "INSERT INTO days VALUES (?, ?, 1, NULL) "
        "ON CONFLICT DO UPDATE SET last_block = max(last_block, excluded.last_block), has_blocks = 1",
        "ll", round_down(time_ms, DAY_MS), block_id);
}

bool pack_block(struct packer *packer, sqlite3 *db, int64_t id, uint32_t drive_id, size_t rows,
                struct error *error)
{
    struct record record = {0};
    packer->minutes.count = 0;
    for (size_t i = 0; i < rows; i++) {
        row_to_record(packer->cells + i * COLUMN_COUNT, &record, i == 0);
        summaries_add_record(&packer->minutes, MINUTE_MS, &record);
    }
    int64_t first_ms = limit_time_ms((int64_t)packer->cells[COLUMN_TIME]);
    int64_t last_ms = record.reading.time_ms;
    columns_encode(&packer->codec, packer->cells, rows, COLUMN_COUNT, &packer->blob);
    packer->packed_rows += (int64_t)rows;
    packer->packed_bytes += (int64_t)packer->blob.size;
    bool ok = sql_run(db, error, "INSERT INTO blocks VALUES (?, ?, ?, ?, ?)", "lullb", id, drive_id,
                      first_ms, last_ms, packer->blob.data, packer->blob.size) &&
              note_day(db, first_ms, id, error) &&
              (round_down(last_ms, DAY_MS) <= first_ms || note_day(db, last_ms, id, error));
    for (int level = 0; ok && level < LEVEL_COUNT; level++) {
        ok = merge_level(packer, db, drive_id, level, error);
    }
    return ok;
}
