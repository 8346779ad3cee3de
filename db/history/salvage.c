/* Copies the readable blocks of a file that was set aside into the new one, summarising them again.
 */
#include "blob.h"
#include "core/log.h"
#include "core/text.h"
#include "store.h"

enum {
    STEP_BLOCKS = 32
};

/* Ids are dense, and each is looked up alone, so a bad page costs only the blocks on it. */
static size_t read_block(struct packer *packer, sqlite3 *damaged, int64_t id, uint32_t *drive_id)
{
    size_t count = 0;
    struct rows rows =
        sql_query(damaged, NULL, "SELECT drive_id, data FROM blocks WHERE id = ?", "l", id);
    if (rows_next(&rows) && columns_open(&packer->reader, &packer->codec, rows_blob(&rows, 1))) {
        *drive_id = (uint32_t)rows_integer(&rows, 0);
        for (; count < BLOCK_MAX_ROWS && columns_next(&packer->reader); count++) {
            memcpy(packer_cells(packer) + count * COLUMN_COUNT, packer->reader.row,
                   COLUMN_COUNT * sizeof(uint64_t));
        }
    }
    rows_close(&rows);
    return count;
}

static bool copy_some(struct history *history, sqlite3 *damaged, const char *name, int64_t next,
                      struct error *error)
{
    struct writer *writer = &history->writer;
    int64_t last = -1;
    if (!sql_integer(damaged, &last, NULL, "SELECT max(id) FROM blocks", "")) {
        sql_integer(damaged, &last, NULL, "SELECT max(last_block) FROM days", "");
    }
    sql_integer(damaged, &next, NULL, "SELECT max(?1, min(id)) FROM blocks WHERE id >= ?1", "l",
                next);
    for (int i = 0; i < STEP_BLOCKS && next <= last && next < INT64_MAX; i++, next++) {
        uint32_t drive_id = 0;
        size_t rows = read_block(&writer->packer, damaged, next, &drive_id);
        if (rows && !pack_block(&writer->packer, writer->db, writer_take_serial(history), drive_id,
                                rows, error)) {
            return false;
        }
    }
    if (next <= last && next < INT64_MAX) {
        return sql_run(writer->db, error, "UPDATE salvage SET next_block = ? WHERE name = ?", "ls",
                       next, name);
    }
    log_info("all that could be read of %s has been copied back; the file can be deleted", name);
    return sql_run(writer->db, error, "DELETE FROM salvage WHERE name = ?", "s", name);
}

bool salvage_step(struct history *history, struct error *error)
{
    struct writer *writer = &history->writer;
    char name[NAME_MAX] = "";
    int64_t next = 0;
    bool ok = sql_script(writer->db, "BEGIN IMMEDIATE", error);
    if (ok) {
        struct rows rows =
            sql_query(writer->db, error,
                      "SELECT name, next_block FROM salvage WHERE name NOT LIKE '%/%'", "");
        if (rows_next(&rows)) {
            text_copy(name, sizeof name, rows_text(&rows, 0));
            next = rows_integer(&rows, 1);
        }
        ok = rows_close(&rows);
    }
    if (ok && *name) {
        char path[PATH_MAX];
        text_format(path, sizeof path, "%s/%s", history->folder, name);
        sqlite3 *damaged = NULL;
        sqlite3_open_v2(path, &damaged, SQLITE_OPEN_READONLY, NULL);
        /* This lets SQLite read a file that has been cut short. */
        sql_script(damaged, "PRAGMA writable_schema = ON", NULL);
        ok = copy_some(history, damaged, name, next, error);
        sqlite3_close(damaged);
    }
    writer->salvaging = !ok || *name;
    return file_end(history, writer->db, ok, error);
}
