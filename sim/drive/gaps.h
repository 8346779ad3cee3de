/* Polls as a drive sees them: how many, and how far apart. */
#pragma once

#include <stdint.h>

struct gaps {
    uint64_t polls;
    int64_t first_us;
    int64_t last_us;
    int64_t longest_us;
    uint32_t *bins; /* logarithmic, each 1 % wide; NULL until there is a gap */
};

void gaps_add_poll(struct gaps *gaps, int64_t now_us);
void gaps_merge(struct gaps *total, const struct gaps *part);

/* The gap that `fraction` of all gaps do not exceed, at most 1 % high. 0 if there are none. */
double gaps_percentile_ms(const struct gaps *gaps, double fraction);

/* Forgets everything and frees the bins. */
void gaps_clear(struct gaps *gaps);
