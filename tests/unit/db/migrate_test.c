#include "db/migrate.h"
#include "db/sql.h"
#include "unit.h"

#define FIRST                                                                                      \
    {                                                                                              \
        .name = "001_first.sql", .data = "CREATE TABLE a (x); INSERT INTO a VALUES (7);"           \
    }
#define SECOND                                                                                     \
    {                                                                                              \
        .name = "002_second.sql", .data = "UPDATE a SET x = x + 1;"                                \
    }

static const struct embedded_file one[] = {FIRST, {0}};
static const struct embedded_file two[] = {FIRST, SECOND, {0}};
static const struct embedded_file broken[] = {
    FIRST, SECOND, {.name = "003_bad.sql", .data = "nonsense"}, {0}};

static void assert_holds(sqlite3 *db, int version, int x)
{
    int64_t found = 0;
    assert_true(sql_integer(db, &found, NULL, "PRAGMA user_version", ""));
    assert_int_equal(found, version);
    assert_true(sql_integer(db, &found, NULL, "SELECT x FROM a", ""));
    assert_int_equal(found, x);
}

static void migrations_run_once_and_all_or_not_at_all(void **state)
{
    (void)state;
    sqlite3 *db = NULL;
    struct error error;
    sqlite3_open(":memory:", &db);
    assert_true(migrate(db, one, &error));
    assert_false(migrate(db, broken, &error));
    assert_contains(error.text, "003_bad.sql");
    assert_holds(db, 1, 7);
    assert_true(migrate(db, two, &error) && migrate(db, two, &error));
    assert_holds(db, 2, 8);
    assert_false(migrate(db, one, &error));
    assert_contains(error.text, "newer DriveDeck");
    assert_holds(db, 2, 8);
    sqlite3_close(db);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(migrations_run_once_and_all_or_not_at_all)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
