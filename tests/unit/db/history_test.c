#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "core/memory.h"
#include "history_fixture.h"

static struct reading random_reading(uint64_t *seed, int64_t time_ms)
{
    static const double scales[] = {0.01, 0.1, 1, -0.5, 1.0 / 30};
    struct reading reading = {.time_ms = time_ms, .drive_id = 1, .flags = READING_GAP};
    if (random_below(seed, 10) == 0) {
        return reading;
    }
    reading.flags = random_below(seed, 32) << 1;
    reading.state = random_below(seed, 4);
    reading.direction = random_below(seed, 3);
    reading.status_word = random_next(seed);
    reading.fault_code = random_next(seed);
    reading.warning_code = random_next(seed);
    for (int quantity = 0; quantity < QUANTITY_COUNT; quantity++) {
        if (random_below(seed, 4)) {
            reading_set(&reading, quantity, (int32_t)random_next(seed),
                        scales[(time_ms / 700000 + quantity) % COUNT_OF(scales)]);
        }
    }
    reading.unconfirmed = reading.known & random_next(seed);
    return reading;
}

/* Unique times, with pauses long and short. */
static struct reading *append_random(struct site *site, uint64_t seed, size_t count)
{
    struct reading *readings = must_calloc(count, sizeof *readings);
    int64_t time_ms = NEW_YEAR_MS;
    for (size_t i = 0; i < count; i++) {
        time_ms += 1 + random_below(&seed, random_below(&seed, 500) ? 8000 : DAY_MS);
        readings[i] = random_reading(&seed, time_ms);
        history_append(site->history, &readings[i]);
        if (i == count * 9 / 10) {
            site_settle(site);
        }
    }
    return readings;
}

static void expect_readings(struct history_cursor *cursor, const struct reading *expected,
                            size_t count)
{
    struct error error;
    for (size_t i = 0; i <= count; i++) {
        const struct reading *reading = NULL;
        assert_true(history_cursor_next(cursor, &reading, &error));
        assert_int_equal(reading != NULL, i < count);
        if (reading) {
            assert_memory_equal(reading, &expected[i], sizeof *reading);
        }
    }
    history_cursor_close(cursor);
}

static struct history_cursor *everything(struct history *history)
{
    return history_cursor_open(history, 1, INT64_MIN, INT64_MAX);
}

static void every_bit_comes_back_from_memory_log_and_blocks(void **state)
{
    enum {
        COUNT = 3000
    };
    struct site *site = *state;
    struct reading *readings = append_random(site, 1, COUNT);
    expect_readings(everything(site->history), readings, COUNT);
    expect_readings(
        history_cursor_open(site->history, 1, readings[100].time_ms, readings[2950].time_ms),
        readings + 100, 2850);
    site_settle(site);
    struct error error;
    struct history *other = history_open_to_read(site->folder, &error);
    expect_readings(everything(other), readings, COUNT);
    history_close(other);
    site_reopen(site);
    expect_readings(everything(site->history), readings, COUNT);
    assert_int_equal(site_query(site, "SELECT count(*) FROM recent"), 1);
    free(readings);
}

static void a_cursor_sees_each_reading_once_though_it_is_packed_meanwhile(void **state)
{
    enum {
        COUNT = 1000
    };
    struct site *site = *state;
    struct reading *readings = append_random(site, 2, COUNT);
    struct history_cursor *cursor = everything(site->history);
    for (int i = 1; i < 5000; i++) {
        struct reading later = simple_reading(1, readings[COUNT - 1].time_ms + i, i);
        history_append(site->history, &later);
    }
    site_settle(site);
    expect_readings(cursor, readings, COUNT);
    free(readings);
}

static void expect_tally(const struct tally *tally, const struct reading *readings, size_t count,
                         int64_t from_ms, int64_t to_ms)
{
    struct spread expected = {.min = INFINITY, .max = -INFINITY};
    int64_t inside = 0;
    for (const struct reading *reading = readings; reading < readings + count; reading++) {
        if (reading->time_ms < from_ms || reading->time_ms >= to_ms) {
            continue;
        }
        inside++;
        if (reading_has(reading, QUANTITY_TORQUE)) {
            double value = reading->raw[QUANTITY_TORQUE] * reading->scale[QUANTITY_TORQUE];
            expected = (struct spread){expected.count + 1, fmin(expected.min, value),
                                       fmax(expected.max, value), expected.sum + value, 0};
        }
    }
    const struct spread *found = &tally->values[QUANTITY_TORQUE];
    assert_int_equal(tally->activity.readings + tally->activity.gaps, inside);
    assert_int_equal(found->count, expected.count);
    assert_true(!found->count || (found->min == expected.min && found->max == expected.max &&
                                  fabs(found->sum - expected.sum) < 1));
}

static void tallies_equal_a_plain_count_at_every_resolution(void **state)
{
    enum {
        COUNT = 3000,
        BUCKETS = 6
    };

    static const int64_t widths_ms[] = {77777, MINUTE_MS, 45 * MINUTE_MS, 3 * HOUR_MS, DAY_MS};
    struct site *site = *state;
    struct reading *readings = append_random(site, 3, COUNT);
    uint64_t seed = 4;
    for (size_t trial = 0; trial < 50; trial++) {
        int64_t width_ms = widths_ms[trial % COUNT_OF(widths_ms)];
        int64_t start_ms = round_down(readings[random_below(&seed, COUNT)].time_ms, width_ms) -
                           trial % 4 * width_ms;
        int64_t edges_ms[BUCKETS + 1];
        for (int i = 0; i <= BUCKETS; i++) {
            edges_ms[i] = start_ms + i * width_ms;
        }
        edges_ms[0] += random_below(&seed, width_ms);
        edges_ms[BUCKETS] -= random_below(&seed, width_ms);
        struct tally tallies[BUCKETS] = {0};
        struct error error;
        assert_true(history_tally(site->history, 1, edges_ms, tallies, BUCKETS, &error));
        for (int i = 0; i < BUCKETS; i++) {
            expect_tally(&tallies[i], readings, COUNT, edges_ms[i], edges_ms[i + 1]);
        }
    }
    free(readings);
}

static void readings_come_in_order_of_time_after_the_clock_goes_back(void **state)
{
    enum {
        COUNT = 6000
    };
    struct site *site = *state;
    struct reading *readings = must_calloc(COUNT, sizeof *readings);
    for (int pass = 2; pass >= 0; pass--) {
        for (int i = pass; i < COUNT; i += 3) {
            readings[i] = simple_reading(1, NEW_YEAR_MS + i * 1000, i);
            history_append(site->history, &readings[i]);
        }
        site_settle(site);
    }
    expect_readings(everything(site->history), readings, COUNT);
    assert_int_equal(tally_of(site->history, 1, INT64_MIN, INT64_MAX).activity.readings, COUNT);
    free(readings);
}

static void totals_count_only_what_was_seen(void **state)
{
    /* A letter a minute: stopped, running, fault, or a failed poll. */
    static const char story[] = "RRRSSRRR--RRFF--FFS--RR";
    struct site *site = *state;
    for (int64_t minute = 0; story[minute]; minute++) {
        char letter = story[minute];
        struct reading reading = {.time_ms = NEW_YEAR_MS + minute * MINUTE_MS,
                                  .drive_id = 1,
                                  .flags = letter == '-' ? READING_GAP : 0};
        if (letter != '-') {
            reading.state =
                letter == 'R' ? STATE_RUNNING : (letter == 'S' ? STATE_STOPPED : STATE_FAULT);
            reading_set(&reading, QUANTITY_POWER, letter == 'R' ? 600 : 0, 0.1);
        }
        history_append(site->history, &reading);
    }
    struct reading after_a_clock_step = simple_reading(1, NEW_YEAR_MS + HOUR_MS, 1);
    history_append(site->history, &after_a_clock_step);
    for (int packed = 0; packed < 2; packed++, site_reopen(site)) {
        struct activity activity =
            tally_of(site->history, 1, NEW_YEAR_MS, NEW_YEAR_MS + DAY_MS).activity;
        assert_int_equal(activity.starts, 2);
        assert_int_equal(activity.trips, 1);
        assert_int_equal(activity.running_ms, 7 * MINUTE_MS);
        assert_int_equal(activity.observed_ms, 13 * MINUTE_MS);
        assert_int_equal(activity.energy_j, 7 * 3600000);
    }
}

static void the_reference_signal_costs_at_most_six_tenths_of_a_byte_a_value(void **state)
{
    enum {
        READINGS = 86400,
        VALUES = 6
    };
    struct site *site = *state;
    site_load(site, 1, NEW_YEAR_MS, READINGS, 1000);
    site_close(site);
    struct stat file;
    assert_int_equal(stat(site->path, &file), 0);
    assert_in_range(file.st_size, READINGS, READINGS * VALUES * 6 / 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        site_test(every_bit_comes_back_from_memory_log_and_blocks),
        site_test(a_cursor_sees_each_reading_once_though_it_is_packed_meanwhile),
        site_test(tallies_equal_a_plain_count_at_every_resolution),
        site_test(readings_come_in_order_of_time_after_the_clock_goes_back),
        site_test(totals_count_only_what_was_seen),
        site_test(the_reference_signal_costs_at_most_six_tenths_of_a_byte_a_value),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
