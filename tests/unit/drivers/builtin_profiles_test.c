#include "drivers/catalog.h"

#include "unit.h"

static void every_builtin_profile_loads(void **state)
{
    (void)state;
    struct error error;
    struct catalog *catalog = catalog_open("/nonexistent", &error);
    assert_non_null(catalog);
    json_t *list = catalog_list(catalog);
    assert_true(json_array_size(list) > 0);
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *id = json_string_value(json_object_get(json_array_get(list, i), "id"));
        if (!catalog_find(catalog, id, &error)) {
            fail_msg("%s", error.text);
        }
    }
    json_decref(list);
    catalog_close(catalog);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_builtin_profile_loads)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
