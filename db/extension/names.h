/* Drives' names, from the plant.db beside the history. */
#pragma once

#include "db/drives.h"

/* Empty if there is no plant.db, as for a history copied elsewhere. */
bool names_read(const char *folder, struct drive_list *names, struct error *error);

/* NULL if unknown. */
const char *names_find(const struct drive_list *names, uint32_t drive_id);
