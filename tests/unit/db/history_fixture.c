#include <ftw.h>
#include <stdio.h>

#include "core/text.h"
#include "db/sql.h"
#include "history_fixture.h"

#include "../../support/reference_signal.h"

void site_close(struct site *site)
{
    history_close(site->history);
    site->history = NULL;
}

void site_reopen(struct site *site)
{
    struct error error;
    site_close(site);
    site->history = history_open(site->folder, &error);
    if (!site->history) {
        fail_msg("%s", error.text);
    }
}

int site_set_up(void **state)
{
    struct site *site = must_calloc(1, sizeof *site);
    text_format(site->folder, sizeof site->folder, "%s/drivedeck-history-XXXXXX", P_tmpdir);
    assert_non_null(mkdtemp(site->folder));
    text_format(site->path, sizeof site->path, "%s/history.db", site->folder);
    site_reopen(site);
    *state = site;
    return 0;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    return remove(path);
}

int site_tear_down(void **state)
{
    struct site *site = *state;
    site_close(site);
    int result = nftw(site->folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
    free(site);
    return result;
}

void site_settle(struct site *site)
{
    struct error error;
    if (!history_settle(site->history, &error)) {
        fail_msg("%s", error.text);
    }
}

int64_t site_query(const struct site *site, const char *sql)
{
    sqlite3 *db = NULL;
    struct error error;
    int64_t value = 0;
    sqlite3_open(site->path, &db);
    sqlite3_busy_timeout(db, 10000);
    if (!sql_integer(db, &value, &error, sql, "")) {
        fail_msg("%s", error.text);
    }
    sqlite3_close(db);
    return value;
}

void site_load(struct site *site, uint32_t drive_id, int64_t from_ms, size_t count,
               int64_t period_ms)
{
    struct signal signal = signal_start(drive_id, from_ms, period_ms);
    struct reading *readings = must_calloc(count, sizeof *readings);
    for (size_t i = 0; i < count; i++) {
        readings[i] = signal_next(&signal);
    }
    struct error error;
    assert_true(history_load(site->history, readings, count, &error));
    free(readings);
}

static bool count_one(void *context, const struct reading *reading)
{
    (void)reading;
    return ++*(int64_t *)context;
}

int64_t count_readings(struct history *history, uint32_t drive_id, int64_t from_ms, int64_t to_ms)
{
    struct error error;
    int64_t count = 0;
    if (!history_scan(history, drive_id, from_ms, to_ms, count_one, &count, &error)) {
        fail_msg("%s", error.text);
    }
    return count;
}

struct tally tally_of(struct history *history, uint32_t drive_id, int64_t from_ms, int64_t to_ms)
{
    struct error error;
    struct tally tally = {0};
    if (!history_tally(history, drive_id, (int64_t[]){from_ms, to_ms}, &tally, 1, &error)) {
        fail_msg("%s", error.text);
    }
    return tally;
}

struct reading simple_reading(uint32_t drive_id, int64_t time_ms, int32_t current)
{
    struct reading reading = {.time_ms = time_ms, .drive_id = drive_id, .state = STATE_RUNNING};
    reading_set(&reading, QUANTITY_CURRENT, current, 0.1);
    return reading;
}
