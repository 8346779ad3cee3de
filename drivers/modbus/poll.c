/* Reading a drive: which of its blocks a poll asks for, and what a refusal costs. */
#include <stdlib.h>
#include <string.h>

#include "core/clock.h"
#include "core/memory.h"
#include "drivers/modbus/unit.h"

enum {
    JITTER_MS = 50,
    SILENCES_MEANING_REFUSAL = 2,
    FAILURES_TO_SPLIT = 3,
};

void unit_plan(struct unit *unit)
{
    struct read_block reads[MAP_MAX_POINTS];
    bool is_network = unit->link->wire.address.carrier == CARRIER_TCP;
    unit->block_count =
        plan_reads(unit->drive->map, &unit->options, unit->alone,
                   is_network ? EXCHANGE_COST_NETWORK : EXCHANGE_COST_SERIAL, reads);
    free(unit->blocks);
    unit->blocks = must_calloc(unit->block_count, sizeof *unit->blocks);
    for (size_t i = 0; i < unit->block_count; i++) {
        unit->blocks[i].read = reads[i];
    }
}

enum bus_result unit_read(struct unit *unit, const struct read_block *block,
                          struct exchange *exchange, struct error *error)
{
    exchange->drive = unit->drive;
    exchange->unit = unit->number;
    exchange->request = pdu_simple(block->function, block->first, block->count);
    enum bus_result result = wire_exchange(&unit->link->wire, exchange, error);
    if (result != BUS_INTERRUPTED && result != BUS_REFUSED) {
        unit->gave_data = result == BUS_OK;
    }
    return result;
}

enum bus_result unit_read_point(void *device, const struct point *point, int64_t *raw,
                                struct error *error)
{
    struct read_block block = block_of(point);
    struct exchange exchange = {0};
    enum bus_result result = unit_read(device, &block, &exchange, error);
    if (result == BUS_OK) {
        *raw = point_from_block(point, &block, exchange.reply + 2);
    } else if (error && exchange.exception == MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS) {
        error->kind = ERROR_NOT_FOUND;
    }
    return result;
}

static bool is_merged(const struct polled_block *block)
{
    return block->read.points & (block->read.points - 1);
}

/* Each read costs an exchange, so slow values are left as long as they cannot look stale. They are
 * due half a period early, lest a poll that comes a little too soon put them off. The first wait is
 * cut short by turns, or drives that started together would always ask for them together. */
static int64_t slow_due_ms(const struct unit *unit, bool is_first)
{
    uint32_t poll_ms = unit->drive->poll_ms;
    int64_t polls = stale_after_ms(poll_ms) / poll_ms;
    polls -= is_first ? unit->slow_turn % polls : 0;
    return unit->polled_ms + polls * poll_ms - poll_ms / 2;
}

static void take_values(struct unit *unit, struct polled_block *block, const uint8_t *data)
{
    for (uint64_t left = block->read.points; left; left &= left - 1) {
        unsigned index = first_point(left);
        unit->raw[index] = point_from_block(&unit->drive->map->points[index], &block->read, data);
    }
    unit->known |= block->read.points;
    unit->refused &= ~block->read.points;
    unit->read_merged |= is_merged(block) ? block->read.points : 0;
    block->failures = 0;
    block->due_ms = block->read.slow ? slow_due_ms(unit, !block->read_ms) : 0;
    block->read_ms = unit->polled_ms;
}

/* Whether asking again soon would get the same refusal. "Illegal value" is how a drive says that a
 * read is too long. */
static bool is_lasting(const struct polled_block *block, int exception)
{
    return exception == MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS ||
           exception == MODBUS_EXCEPTION_ILLEGAL_FUNCTION ||
           (is_merged(block) && exception == MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE);
}

/* `has_answered` is whether the drive has given data earlier in this poll. */
static enum bus_result poll_block(struct unit *unit, struct polled_block *block, bool has_answered,
                                  struct error *error)
{
    struct exchange exchange = {0};
    enum bus_result result = unit_read(unit, &block->read, &exchange, error);
    if (result == BUS_OK) {
        take_values(unit, block, exchange.reply + 2);
    }
    if (result == BUS_OK || result == BUS_INTERRUPTED) {
        return result;
    }
    uint64_t points = block->read.points;
    unit->known &= ~points;
    block->failures += result == BUS_TIMEOUT || result == BUS_REFUSED;
    bool is_refused_for_good = is_lasting(block, exchange.exception);
    if (is_merged(block) && is_refused_for_good) {
        unit->alone |= points;
        return BUS_OK;
    }
    /* Some drives stay silent, or give a code of their own, where they should answer that they have
     * no such register. */
    if (is_merged(block) && !(points & unit->read_merged) && block->failures >= FAILURES_TO_SPLIT) {
        unit->alone |= points;
    }
    bool is_ignored =
        result == BUS_TIMEOUT && has_answered && block->failures >= SILENCES_MEANING_REFUSAL;
    if ((result != BUS_REFUSED && !is_ignored) || (points & unit->drive->map->essential)) {
        return result;
    }
    unit->refused |= points;
    block->due_ms = is_refused_for_good || is_ignored ? unit->polled_ms + REFUSED_RETRY_MS : 0;
    return BUS_OK;
}

/* On a link that cannot keep up, slow values give way to live ones. The units' turns for them are
 * spread out, lest one round of the link take twice as long as the others. */
static bool is_put_off(const struct unit *unit, const struct polled_block *block)
{
    if (!block->read.slow || !block->read_ms ||
        (block->read.points & unit->drive->map->essential)) {
        return false;
    }
    int64_t phase_ms = (unit->number * 7919 + (block - unit->blocks) * 4099) % SLOW_PERIOD_LATE_MS;
    return (unit->polled_ms + phase_ms) / SLOW_PERIOD_LATE_MS ==
           (block->read_ms + phase_ms) / SLOW_PERIOD_LATE_MS;
}

static enum bus_result poll_blocks(struct unit *unit, bool is_late, struct error *error)
{
    uint64_t alone = unit->alone;
    bool has_answered = false;
    for (size_t i = 0; i < unit->block_count && unit->alone == alone; i++) {
        struct polled_block *block = &unit->blocks[i];
        if (block->due_ms > unit->polled_ms) {
            continue;
        }
        if (is_late && is_put_off(unit, block)) {
            unit->put_off |= block->read.points;
            continue;
        }
        enum bus_result result = poll_block(unit, block, has_answered, error);
        if (result != BUS_OK) {
            return result;
        }
        has_answered |= (unit->known & block->read.points) != 0;
    }
    return BUS_OK;
}

/* Reading singly has shown which points were to blame. The others get one more try together. */
static void merge_again(struct unit *unit)
{
    uint64_t blameless = unit->alone & unit->known & ~unit->merged_again;
    if (blameless) {
        unit->merged_again |= blameless;
        unit->alone &= ~blameless;
        unit_plan(unit);
    }
}

enum bus_result unit_poll(void *device, struct sample *sample, struct error *error)
{
    struct unit *unit = device;
    int64_t now_ms = clock_monotonic_ms();
    int64_t poll_ms = unit->drive->poll_ms;
    bool is_late = now_ms - unit->polled_ms > poll_ms + poll_ms / 16 + JITTER_MS;
    unit->polled_ms = now_ms;
    unit->put_off = 0;
    uint64_t alone = unit->alone;
    enum bus_result result = poll_blocks(unit, is_late, error);
    while (unit->alone != alone) {
        alone = unit->alone;
        unit_plan(unit);
        result = result == BUS_OK ? poll_blocks(unit, false, error) : result;
    }
    if (result != BUS_OK) {
        for (size_t i = 0; result != BUS_INTERRUPTED && i < unit->block_count; i++) {
            unit->blocks[i].read_ms = 0;
        }
        return result;
    }
    if (!unit->known) {
        fail(error, ERROR_DEVICE, "unit %d refuses every register of its profile", unit->number);
        return BUS_REFUSED;
    }
    merge_again(unit);
    sample->known = unit->known;
    memcpy(sample->raw, unit->raw, unit->drive->map->point_count * sizeof *unit->raw);
    return BUS_OK;
}
