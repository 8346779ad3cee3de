/* The MV800's EtherNet/IP card [5.4]: four PKW words and twelve PZD words each way, high byte
 * first. */
#include <math.h>

#include "sim/enip/enip.h"
#include "sim/io/bytes.h"
#include "sim/models/mv800.h"

enum {
    PKW_AT = 2,
    CONTROL_AT = 8,
    CHOSEN_AT = 10,
    CHOSEN_COUNT = 11,
    CHOICE_SETPOINT = 1
};

enum {
    PKW_READ = 3,
    PKW_SAVE = 6,
    PKW_WRITE = 7,
    PKW_FAILED = 0x80
};

/* In `live.words`: the last request, then its answer, three words each. */
enum {
    ASKED = 0,
    ANSWER = 3
};

static uint16_t chosen_value(struct sim_drive *drive, uint32_t choice)
{
    const struct motor_values *values = &drive->values;
    switch (choice) {
    case 1:
        return sim_counts(fabs(sim_drive_setpoint_hz(drive)), 0.01);
    case 2:
    case 3:
        return sim_counts(values->frequency_hz, 0.01);
    case 4:
        return sim_counts(values->output_v, 1);
    case 5:
        return sim_counts(values->current_a, 0.1);
    case 6:
        return sim_counts(values->bus_v, 0.1);
    case 7:
        return sim_counts(values->power_percent, 0.1);
    case 8:
        return sim_counts(values->torque_percent, 0.1);
    case 11:
        return mv800_status_word(drive);
    case 12:
        return (uint16_t)drive->live.fault;
    default:
        return 0;
    }
}

static void produce(struct sim_drive *drive, uint8_t *input)
{
    for (size_t i = 0; i < 3; i++) {
        store_be16(input + PKW_AT + 2 * i, drive->live.words[ANSWER + i]);
    }
    store_be16(input + CONTROL_AT, mv800_status_word(drive));
    for (size_t i = 0; i < CHOSEN_COUNT; i++) {
        store_be16(input + CHOSEN_AT + 2 * i,
                   chosen_value(drive, store_get(&drive->store, MV800_FIRST_INPUT_CHOICE + i)));
    }
}

/* [2.4.2] */
static uint16_t error_number(enum refusal refusal)
{
    static const uint16_t numbers[REFUSAL_COUNT] = {[REFUSED_ACCESS] = 2,
                                                    [REFUSED_NO_OBJECT] = 4,
                                                    [REFUSED_VALUE] = 5,
                                                    [REFUSED_READ_ONLY] = 6,
                                                    [REFUSED_STATE] = 7};
    return numbers[refusal];
}

/* A request is carried out when it changes, and its answer stays until the next. */
static void take_request(struct sim_drive *drive, const uint8_t *request)
{
    uint16_t *words = drive->live.words;
    bool changed = false;
    for (size_t i = 0; i < 3; i++) {
        changed |= words[ASKED + i] != load_be16(request + 2 * i);
        words[ASKED + i] = load_be16(request + 2 * i);
    }
    uint16_t command = words[ASKED], address = words[ASKED + 1];
    uint32_t value = 0;
    if (!changed || !command) {
        return;
    }
    enum refusal refusal = REFUSED_ACCESS;
    if (command == PKW_READ) {
        refusal = store_read(&drive->store, address, &value);
    } else if (command == PKW_SAVE || command == PKW_WRITE) {
        refusal = sim_drive_bus_parameter(drive, address, words[ASKED + 2], command == PKW_SAVE);
        sim_drive_note_write(drive, "pkw", address, words[ASKED + 2], refusal);
    }
    words[ANSWER] = refusal ? command | PKW_FAILED : command;
    words[ANSWER + 1] = address;
    words[ANSWER + 2] = refusal ? error_number(refusal) : (uint16_t)value;
}

static bool carries_setpoint(const struct sim_drive *drive, size_t word)
{
    return store_get(&drive->store, MV800_FIRST_OUTPUT_CHOICE + word) == CHOICE_SETPOINT;
}

static void consume(struct sim_drive *drive, const uint8_t *output)
{
    take_request(drive, output + PKW_AT);
    for (size_t i = 0; i < CHOSEN_COUNT; i++) {
        if (carries_setpoint(drive, i)) {
            uint16_t value = load_be16(output + CHOSEN_AT + 2 * i);
            enip_note_word(drive, CHOSEN_AT + 2 * i, value, mv800_take_setpoint(drive, value));
        }
    }
    mv800_take_control(drive, load_be16(output + CONTROL_AT));
    enip_note_word(drive, CONTROL_AT, load_be16(output + CONTROL_AT), ACCEPTED);
}

static void recall(const struct sim_drive *drive, uint8_t *output)
{
    for (size_t i = 0; i < CHOSEN_COUNT; i++) {
        if (carries_setpoint(drive, i)) {
            store_be16(output + CHOSEN_AT + 2 * i, (uint32_t)drive->live.reference);
        }
    }
}

/* The identity and the instances are in an EDS file that we lack, so these are ours. */
const struct enip_face mv800_enip = {
    .product_name = "Simulated MV800",
    .vendor_id = 0xFFFE,
    .product_code = 800,
    .output_instance = 150,
    .input_instance = 100,
    .config_instance = 300,
    .size = 32,
    .produce = produce,
    .consume = consume,
    .recall = recall,
};
