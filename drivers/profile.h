/* A drive family as data: what docs/profiles.md describes, checked and ready to use. A loaded
 * profile never changes, so any thread may read it. */
#pragma once

#include <jansson.h>

#include "core/drive.h"
#include "core/error.h"
#include "core/reading.h"
#include "drivers/point.h"

enum {
    TEST_MAX_PATTERNS = 6,
    SEQUENCE_MAX_STEPS = 8,
    PARAMETER_CODE_SIZE = 24,
    SETTING_MAX_AMONG = 16,
    PROFILE_MAX_BYTES = 1024 * 1024
};

/* Holds if any pattern matches, or if `all` do. With no patterns, the profile does not say. */
struct status_test {
    enum grade grade;
    bool all;
    unsigned pattern_count;

    struct pattern {
        int point;
        uint32_t mask;
        uint32_t equals;
        bool differs; /* matches when the masked bits are not `equals` */
    } patterns[TEST_MAX_PATTERNS];
};

enum action {
    ACTION_RUN_FORWARD,
    ACTION_RUN_REVERSE,
    ACTION_STOP,
    ACTION_COAST,
    ACTION_QUICK_STOP,
    ACTION_RESET,
    ACTION_COUNT,
};

struct step {
    enum output output; /* the control word or the auxiliary one */
    int64_t value;
    /* Before the next step: at least this long, and until the test holds if it has patterns. */
    uint32_t pause_ms;
    struct status_test until;
};

/* In a run, only the last step starts the motor. In any stop, the first step already stops it. */
struct sequence {
    enum grade grade;
    unsigned step_count; /* 0 if the profile leaves it blank */
    struct step steps[SEQUENCE_MAX_STEPS];
};

enum control_style {
    CONTROL_PULSED, /* each word is an order, acted on once; `rest_word` asks for nothing */
    CONTROL_HELD,   /* the word is a level that the drive follows; `rest_word` is a stop */
};

struct control_map {
    enum control_style style;
    int64_t rest_word;
    const struct point *outputs[OUTPUT_COUNT]; /* NULL where blank */
    struct sequence sequences[ACTION_COUNT];
    bool reverse_by_sign;  /* a negative setpoint reverses; both runs have the same words */
    uint32_t keepalive_ms; /* how often the drive's watchdog needs a write; 0 if it needs none */
    enum output keepalive_output;
    /* If it has patterns, a run or reset is refused unless it holds: with other settings the drive
     * would read our words differently. `precondition_text` says what to set. */
    struct status_test precondition;
    const char *precondition_text;
};

struct bilingual {
    const char *en; /* NULL if the profile has no text */
    const char *zh;
};

enum setting_purpose {
    PURPOSE_CONTROL,   /* to take run and stop from this bus */
    PURPOSE_SETPOINT,  /* to take the setpoint from it */
    PURPOSE_VALUES,    /* to report what we read */
    PURPOSE_LINK_LOSS, /* link-loss detection: 0 is off; `unit_ms` is set if it is a time */
    PURPOSE_ERRORS,    /* a count of bus errors, which should not rise */
};

/* A drive parameter that the set-up check reads. */
struct setting {
    char code[PARAMETER_CODE_SIZE];
    enum setting_purpose purpose;
    enum grade grade;
    int64_t needs; /* for the first three purposes */
    /* If there are any, `needs` may be in whichever of these; `code` is the one to propose first.
     */
    unsigned among_count;
    char among[SETTING_MAX_AMONG][PARAMETER_CODE_SIZE];
    double unit_ms;
    struct bilingual why; /* completes "set 8 ...": "to take the setpoint from CANopen" */
};

/* A family on one bus. */
struct bus_map {
    const struct bus *bus;
    const struct profile *profile;
    json_t *options;  /* the bus's own business; never NULL */
    enum grade grade; /* the lowest among the facts in use */

    unsigned point_count;
    struct point points[MAP_MAX_POINTS]; /* what a poll reads */
    uint32_t essential;                  /* a bit per point without which a poll has failed */
    int status_point;

    struct control_map control;

    size_t setting_count;
    const struct setting *settings;

    size_t identity_count; /* none: the bus cannot tell, or any maker will do */

    const struct map_identity {
        uint32_t vendor_id;
        uint32_t product_id;
    } * identities;
};

struct fault_text {
    const char *name; /* as on the keypad; NULL if not known */
    struct bilingual text;
    struct bilingual cause;
    struct bilingual check;
};

const char *profile_id(const struct profile *profile);
const char *profile_name(const struct profile *profile);

/* A copy of the document with "extends" resolved and every fact in its long form, with its grade.
 */
json_t *profile_merged_json(const struct profile *profile);

/* Fails, naming the buses that it has, if the profile does not cover this one. */
const struct bus_map *profile_map(const struct profile *profile, const struct bus *bus,
                                  struct error *error);

/* All NULL for a code that the profile does not list. */
struct fault_text profile_fault(const struct profile *profile, uint32_t code);
struct fault_text profile_warning(const struct profile *profile, uint32_t code);

/* False too when a point that it needs was not read. */
bool status_test_holds(const struct status_test *test, const struct sample *sample);

/* Fills everything in `reading` but its drive and time. */
void map_decode(const struct bus_map *map, const struct drive_config *drive,
                const struct sample *sample, struct reading *reading);

/* The setpoint output's counts for `hz`, which is negative for reverse_by_sign's reverse. Fails if
 * the scale is not known yet or the drive cannot express the value; it never clamps. `step_hz`
 * receives the size of one count. */
bool map_encode_setpoint(const struct bus_map *map, const struct drive_config *drive,
                         const struct sample *sample, double hz, int64_t *raw, double *step_hz,
                         struct error *error);

/* The counts, sign included, that would leave the drive's setpoint as this sample found it. False
 * if it was not read, or only by an unconfirmed point. */
bool map_present_setpoint(const struct bus_map *map, const struct drive_config *drive,
                          const struct sample *sample, int64_t *raw);

/* Finds a parameter by its keypad name ("P02.05"), which `point->name` receives in its usual
 * spelling. Fails for any code that would reach a control word or a setpoint. */
bool map_parameter(const struct bus_map *map, const char *code, struct point *point,
                   struct error *error);

struct parameter {
    struct point point;    /* named by its keypad code */
    struct bilingual name; /* NULL if the profile has none */
    int64_t min;           /* the range that may be written */
    int64_t max;
    int group;         /* -1 for a parameter that the profile lists by name */
    bool is_link;      /* an address or link setting, which a restore leaves out */
    bool is_monitor;   /* a live value: never written, and in no snapshot */
    bool is_protected; /* it acts, or re-points a mapping: never written */
};

/* As map_parameter(), with what else the profile says of it. Write no parameter that is a monitor,
 * is protected or has an unconfirmed point. */
bool map_describe_parameter(const struct bus_map *map, const char *code,
                            struct parameter *parameter, struct error *error);

/* What a snapshot walks, group by group, as an array for the caller to free. A drive may have
 * fewer items in a group than the profile allows for. */
struct parameter *map_list_parameters(const struct bus_map *map, size_t *count);

/* The names of the status and I/O bits, as a new reference:
 * {"status_word": [{"bit", "en", "zh"}], "digital_inputs": [...], ...} */
json_t *map_bit_names(const struct bus_map *map);
