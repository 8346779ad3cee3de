/* One drive on a Modbus link: what bus.c, poll.c and write.c share. */
#pragma once

#include "drivers/modbus/line_budget.h"
#include "drivers/modbus/plan.h"
#include "drivers/modbus/wire.h"

enum {
    /* How often slow values are read while the link cannot keep the poll period. */
    SLOW_PERIOD_LATE_MS = 20 * 1000
};

struct modbus_link {
    struct wire wire;
    struct unit *units;
    bool had_answer; /* to the last question of who is there */
    bool has_budget; /* for the present units */
    struct line_budget budget;
};

struct polled_block {
    struct read_block read;
    int64_t due_ms;    /* 0 for every poll */
    int64_t read_ms;   /* when it was last read; 0 if not since a poll failed */
    unsigned failures; /* refusals and silences in a row */
};

struct unit {
    struct modbus_link *link;
    struct unit *next;
    const struct bus_drive *drive;
    int number;
    unsigned slow_turn; /* differs from that of the units attached just before it */
    int gap_ms;
    int settle_ms;
    bool is_echo_declared;
    struct modbus_options options;
    bool gave_data; /* in answer to the last read that was not refused */

    uint64_t alone; /* points of a merged read that was refused */
    uint64_t merged_again;
    uint64_t read_merged; /* points that a merged read has ever given */
    uint64_t refused;
    int64_t polled_ms;
    uint64_t put_off; /* slow points that the last poll left unread although they were due */
    size_t block_count;
    struct polled_block *blocks;
    uint64_t known;
    int64_t raw[]; /* one for each point of the map */
};

/* poll.c */
void unit_plan(struct unit *unit);
enum bus_result unit_read(struct unit *unit, const struct read_block *block,
                          struct exchange *exchange, struct error *error);
enum bus_result unit_poll(void *device, struct sample *sample, struct error *error);
enum bus_result unit_read_point(void *device, const struct point *point, int64_t *raw,
                                struct error *error);

/* write.c */
bool point_is_writable(const struct point *point);
enum bus_result unit_write_outputs(void *device, const struct outputs *outputs,
                                   struct error *error);
enum bus_result unit_write_point(void *device, const struct point *point, int64_t raw, bool keep,
                                 struct error *error);

/* identify.c */
enum bus_result unit_identify(void *device, struct bus_identity *identity, struct error *error);
