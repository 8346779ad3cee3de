/* Parameters through three words of the cyclic image (PKW), and the choices that they hold. */
#include "core/clock.h"
#include "core/memory.h"
#include "core/text.h"
#include "drivers/enip/adapter.h"

enum {
    WORD_COMMAND,
    WORD_ADDRESS,
    WORD_VALUE
};

enum {
    REREAD_MS = 200
};

static uint16_t answered(const struct adapter *adapter, size_t word)
{
    return (uint16_t)enip_load(adapter->images[SIDE_INPUT] + adapter->options.channel.at + 2 * word,
                               2, adapter->options.big_endian);
}

static bool is_echoed(const struct adapter *adapter, uint16_t command, uint16_t address)
{
    return (answered(adapter, WORD_COMMAND) & ~adapter->options.channel.error_flag) == command &&
           answered(adapter, WORD_ADDRESS) == address;
}

static enum bus_result post(struct adapter *adapter, uint16_t command, uint16_t address,
                            uint16_t value, struct error *error)
{
    const uint16_t words[] = {command, address, value};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        enip_store(adapter->images[SIDE_OUTPUT] + adapter->options.channel.at + 2 * i, 2,
                   adapter->options.big_endian, words[i]);
    }
    return adapter_put(adapter, error);
}

static enum bus_result exchange(struct adapter *adapter, uint16_t command, uint16_t address,
                                uint16_t value, struct error *error)
{
    int64_t deadline_ms = clock_monotonic_ms() + adapter->drive->timeout_ms +
                          2 * adapter->cyclic.connection.input_interval_us / 1000;
    enum bus_result result = post(adapter, command, address, value, error);
    while (result == BUS_OK && !is_echoed(adapter, command, address)) {
        if (clock_monotonic_ms() > deadline_ms) {
            fail(error, ERROR_DEVICE, "the drive does not answer on its parameter channel");
            result = BUS_TIMEOUT;
        } else {
            result = adapter_get(adapter, error);
        }
    }
    /* Left in the image, a write would be repeated for ever. */
    if (adapter_is_owned(adapter) && post(adapter, 0, 0, 0, error) != BUS_OK) {
        return BUS_TIMEOUT;
    }
    return result;
}

static void note_choice(struct adapter *adapter, uint16_t address, uint16_t value)
{
    for (enum side side = 0; side < SIDE_COUNT; side++) {
        unsigned index = (unsigned)(address - adapter->options.choices.first_parameter[side]);
        if (index < adapter->options.choices.count) {
            adapter->choices[side][index] = value;
        }
    }
}

/* An idle word acts as soon as it is chosen, so it is given its value beforehand. */
static void fill_idle_word(struct adapter *adapter, uint16_t address, uint16_t choice)
{
    unsigned index = (unsigned)(address - adapter->options.choices.first_parameter[SIDE_OUTPUT]);
    bool all_read = adapter->choices_read >= SIDE_COUNT * adapter->options.choices.count;
    if (all_read && index < adapter->options.choices.count &&
        !adapter->choices[SIDE_OUTPUT][index]) {
        struct outputs told = adapter->told;
        adapter->choices[SIDE_OUTPUT][index] = choice;
        adapter_compose(adapter, &told);
        adapter->choices[SIDE_OUTPUT][index] = 0;
    }
}

enum bus_result channel_ask(struct adapter *adapter, uint16_t command, uint16_t address,
                            uint16_t *value, struct error *error)
{
    const struct enip_options *options = &adapter->options;
    bool is_read = command == options->channel.read;
    enum bus_result result = BUS_OK;
    if (!is_read) {
        fill_idle_word(adapter, address, *value);
    }
    /* Requests carry no number. Reading another address first tells this answer from the last. */
    if (is_echoed(adapter, command, address)) {
        result = exchange(adapter, options->channel.read, address ^ 1, 1, error);
    }
    result = result == BUS_OK ? exchange(adapter, command, address, is_read ? 1 : *value, error)
                              : result;
    if (result != BUS_OK) {
        return result;
    }
    if (answered(adapter, WORD_COMMAND) & options->channel.error_flag) {
        char number[8];
        text_format(number, sizeof number, "%u", answered(adapter, WORD_VALUE));
        const char *words = json_string_value(json_object_get(options->channel.errors, number));
        fail(error, ERROR_DEVICE, "the drive refused with error %s: %s", number,
             words ? words : MESSAGE("the code is its maker's own"));
        return BUS_REFUSED;
    }
    *value = is_read ? answered(adapter, WORD_VALUE) : *value;
    note_choice(adapter, address, *value);
    return BUS_OK;
}

enum bus_result channel_learn_choices(struct adapter *adapter, struct error *error)
{
    const struct enip_options *options = &adapter->options;
    unsigned count = options->choices.count;
    while (count && (adapter->choices_read < SIDE_COUNT * count ||
                     clock_monotonic_ms() >= adapter->choice_due_ms)) {
        if (adapter_must_yield(adapter)) {
            return BUS_INTERRUPTED;
        }
        unsigned next = adapter->choices_read;
        uint16_t value = 0;
        enum bus_result result =
            channel_ask(adapter, options->channel.read,
                        options->choices.first_parameter[next / count % SIDE_COUNT] + next % count,
                        &value, error);
        if (result != BUS_OK && result != BUS_REFUSED) {
            return result;
        }
        adapter->choices_read++;
        adapter->choice_due_ms = clock_monotonic_ms() + REREAD_MS;
    }
    return BUS_OK;
}
