#include "db/parameter_writes.h"
#include "db/sql.h"
#include "unit.h"

static void a_journal_that_cannot_be_read_does_not_mean_saved(void **state)
{
    (void)state;
    struct plant *plant = plant_open_empty(NULL);
    assert_false(parameter_is_unsaved(plant, 1, "P00.01"));
    assert_false(parameters_await_saving(plant, 1));

    sqlite3 *db = plant_write_begin(plant, NULL);
    assert_true(plant_write_end(plant, sql_script(db, "DROP TABLE audit", NULL), NULL));
    assert_null(parameters_unsaved(plant, 1));
    assert_true(parameter_is_unsaved(plant, 1, "P00.01"));
    assert_true(parameters_await_saving(plant, 1));
    plant_close(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_journal_that_cannot_be_read_does_not_mean_saved)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
