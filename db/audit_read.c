#include "db/audit_read.h"
#include "db/sql.h"

bool audit_read(sqlite3 *db, struct journal_mark *mark, int64_t to_ms, int limit,
                void (*visit)(void *context, const struct audit_row *row), void *context,
                struct error *error)
{
    struct rows rows = sql_query(
        db, error,
        "SELECT id, time_ms, actor, source, category, action, drive_id, subject, outcome, detail "
        "FROM audit WHERE (time_ms, id) > (?, ?) AND time_ms < ? ORDER BY time_ms, id LIMIT ?",
        "llli", mark->time_ms, mark->id, to_ms, limit);
    while (rows_next(&rows)) {
        *mark = (struct journal_mark){
            .time_ms = rows_integer(&rows, 1), .audit = true, .id = rows_integer(&rows, 0)};
        visit(context, &(struct audit_row){.time_ms = mark->time_ms,
                                           .user = rows_text(&rows, 2),
                                           .source = rows_text(&rows, 3),
                                           .category = rows_text(&rows, 4),
                                           .action = rows_text(&rows, 5),
                                           .drive_id = (uint32_t)rows_integer(&rows, 6),
                                           .subject = rows_text(&rows, 7),
                                           .outcome = rows_text(&rows, 8),
                                           .detail = rows_text(&rows, 9)});
    }
    return rows_close(&rows);
}
