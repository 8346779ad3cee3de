/* Turns one drive's rows into a block and adds them to its summaries, within the caller's
 * transaction. */
#pragma once

#include <sqlite3.h>

#include "core/error.h"
#include "summary.h"

/* Working memory. Zeroed, it is ready. */
struct packer {
    struct codec codec;
    struct column_reader reader;
    struct bytes blob;
    struct summaries minutes;
    struct summaries merged;
    uint64_t *cells;
    int64_t packed_rows; /* so far */
    int64_t packed_bytes;
};

void packer_free(struct packer *packer);

/* Room for BLOCK_MAX_ROWS rows, to fill before pack_block(). */
uint64_t *packer_cells(struct packer *packer);

bool pack_block(struct packer *packer, sqlite3 *db, int64_t id, uint32_t drive_id, size_t rows,
                struct error *error);
