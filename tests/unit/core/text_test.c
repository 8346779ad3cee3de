#include <stdlib.h>

#include "core/clock.h"
#include "core/fields.h"
#include "core/memory.h"
#include "core/reading.h"
#include "core/text.h"
#include "unit.h"

static void a_cut_falls_between_characters(void **state)
{
    (void)state;
    const char *text = "泵a😀é房";
    for (size_t size = 1; size <= strlen(text) + 1; size++) {
        char out[32];
        assert_int_equal(text_copy(out, size, text), size > strlen(text));
        assert_true(text_is_utf8(out, strlen(out)));
        assert_true(strlen(out) < size && strlen(out) + 4 >= size);
        assert_int_equal(strncmp(out, text, strlen(out)), 0);
    }
}

static void random_bytes_copy_as_valid_text(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (int round = 0; round < 5000; round++) {
        char bytes[12] = "", out[10];
        for (size_t i = 0; i + 1 < sizeof bytes; i++) {
            bytes[i] = (char)(0x70 + random_below(&seed, 0x90));
        }
        text_copy(out, sizeof out, bytes);
        json_t *checked_by_jansson = json_string(out);
        assert_non_null(checked_by_jansson);
        json_decref(checked_by_jansson);
    }
}

static void integers_are_read_whole_or_not_at_all(void **state)
{
    (void)state;
    int64_t value = 0;
    assert_true(text_to_integer("010", 0, 99, &value) && value == 10);
    assert_true(text_to_integer("0x1F", 0, 99, &value) && value == 31);
    const char *const bad[] = {"", "1x", "1.0", "100", "-1", "0x", "99999999999999999999"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_false(text_to_integer(bad[i], 0, 99, &value));
    }
}

static void times_need_an_offset_and_a_real_date(void **state)
{
    (void)state;
    int64_t ms = 0;
    assert_true(time_from_text("2001-09-09T09:46:40.25+08:00", &ms));
    assert_int_equal(ms, 1000000000250);
    const char *const bad[] = {"2026-02-30T00:00:00Z", "2026-01-01T00:00:00", "2026-01-01",
                               "2026-01-01T24:00:00Z", "2026-01-01T00:00:00Zx"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_false(time_from_text(bad[i], &ms));
    }
    uint64_t seed = 2;
    for (int round = 0; round < 2000; round++) {
        char text[TIME_TEXT_SIZE];
        int64_t time_ms = (int64_t)(random_next(&seed) % 8000000000000U) - 2000000000000;
        assert_true(time_from_text(time_to_text(time_ms, text), &ms));
        assert_int_equal(ms, time_ms);
    }
}

static void json_mistakes_name_their_place(void **state)
{
    (void)state;
    const char *const cases[][2] = {{"{\n\"a\": \"\xBB\xFA\"}", "line 2 is not UTF-8"},
                                    {"{\"a\": 1, \"a\": 2}", "line 1, column"},
                                    {"{\"a\": [[[1]]]}", "nested more than 3"},
                                    {"[]", "must be an object"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        assert_null(json_parse_object(cases[i][0], strlen(cases[i][0]), 3, &error));
        assert_contains(error.text, cases[i][1]);
    }
}

static void scaled_values_carry_no_rounding_noise(void **state)
{
    (void)state;
    assert_true(scaled_value(82, 0.1) == 8.2 && scaled_value(3507, 0.01) == 35.07);
    assert_true(scaled_value(1, 1.0 / 30) != scaled_value(2, 1.0 / 30));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cut_falls_between_characters),
        cmocka_unit_test(random_bytes_copy_as_valid_text),
        cmocka_unit_test(integers_are_read_whole_or_not_at_all),
        cmocka_unit_test(times_need_an_offset_and_a_real_date),
        cmocka_unit_test(json_mistakes_name_their_place),
        cmocka_unit_test(scaled_values_carry_no_rounding_noise),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
