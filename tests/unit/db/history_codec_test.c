#include "db/history/columns.h"
#include "db/history/recent.h"

#include "unit.h"

static uint64_t random_cell(uint64_t *seed, uint64_t above, unsigned style)
{
    static const uint64_t extremes[] = {0, 1, UINT64_MAX, INT64_MAX, (uint64_t)INT64_MIN};
    uint64_t choices[] = {above, above + random_below(seed, 7) - 3, above + 1000, random_next(seed),
                          extremes[random_below(seed, COUNT_OF(extremes))]};
    return choices[style % COUNT_OF(choices)];
}

static uint64_t *random_table(uint64_t *seed, size_t rows, size_t columns)
{
    uint64_t *cells = must_calloc(rows * columns, sizeof *cells);
    for (size_t column = 0; column < columns; column++) {
        unsigned style = random_below(seed, 6);
        cells[column] = random_next(seed) >> random_below(seed, 64);
        for (size_t row = 1; row < rows; row++) {
            cells[row * columns + column] = random_cell(seed, cells[(row - 1) * columns + column],
                                                        style == 5 ? random_below(seed, 5) : style);
        }
    }
    return cells;
}

static bool reads_back(struct column_reader *reader, const uint64_t *cells, size_t rows,
                       size_t columns)
{
    for (size_t row = 0; row < rows; row++) {
        if (!columns_next(reader) ||
            memcmp(reader->row, cells + row * columns, columns * sizeof *cells) != 0) {
            return false;
        }
    }
    return !columns_next(reader);
}

static void any_table_round_trips(void **state)
{
    (void)state;
    struct codec codec = {0};
    struct column_reader reader = {0};
    struct bytes packed = {0};
    for (uint64_t trial = 0; trial < 300; trial++) {
        uint64_t seed = trial;
        size_t rows = trial == 0 ? COLUMNS_MAX_ROWS : 1 + random_below(&seed, trial % 2 ? 3 : 100);
        size_t columns = trial == 1 ? COLUMNS_MAX : 1 + random_below(&seed, 40);
        uint64_t *cells = random_table(&seed, rows, columns);
        columns_encode(&codec, cells, rows, columns, &packed);
        assert_true(columns_open(&reader, &codec, slice_of(&packed)));
        assert_true(reads_back(&reader, cells, rows, columns));
        free(cells);
    }
    bytes_free(&packed);
    bytes_free(&reader.plain);
    codec_free(&codec);
}

static void a_damaged_block_is_refused_or_reads_the_same(void **state)
{
    (void)state;

    enum {
        ROWS = 40,
        COLUMNS = 8
    };

    uint64_t seed = 5;
    struct codec codec = {0};
    struct column_reader reader = {0};
    struct bytes packed = {0};
    uint64_t *cells = random_table(&seed, ROWS, COLUMNS);
    columns_encode(&codec, cells, ROWS, COLUMNS, &packed);
    for (size_t bit = 0; bit < packed.size * 8; bit++) {
        packed.data[bit / 8] ^= 1 << bit % 8;
        assert_true(!columns_open(&reader, &codec, slice_of(&packed)) ||
                    reads_back(&reader, cells, ROWS, COLUMNS));
        packed.data[bit / 8] ^= 1 << bit % 8;
    }
    for (size_t size = 0; size < packed.size; size++) {
        assert_false(
            columns_open(&reader, &codec, (struct slice){.at = packed.data, .left = size}));
    }
    free(cells);
    bytes_free(&packed);
    bytes_free(&reader.plain);
    codec_free(&codec);
}

static void nothing_is_added_to_a_tail_after_a_lost_row(void **state)
{
    (void)state;
    struct tails tails = {.next_serial = 1};
    struct replay replay = {0};
    for (int id = 1; id <= 4; id++) {
        tails_append(&tails, &(struct reading){.drive_id = 7, .time_ms = id * 1000});
        struct tail *tail = tails_find(&tails, 7)->newest;
        struct bytes row = {0};
        recent_put_readings(&row, tail);
        tail->logged = tail->changes.size;
        assert_true(id == 3 || replay_row(&replay, id, slice_of(&row)));
        bytes_free(&row);
    }
    tails_free(&tails);
    replay_finish(&replay, &tails);
    assert_int_equal(tails_find(&tails, 7)->newest->count, 2);
    assert_int_equal(tails_find(&tails, 7)->newest->last_ms, 2000);
    tails_free(&tails);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_table_round_trips),
        cmocka_unit_test(a_damaged_block_is_refused_or_reads_the_same),
        cmocka_unit_test(nothing_is_added_to_a_tail_after_a_lost_row),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
