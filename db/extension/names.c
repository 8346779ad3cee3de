#include <limits.h>

#include "core/text.h"
#include "names.h"

enum {
    BUSY_TIMEOUT_MS = 5000
};

bool names_read(const char *folder, struct drive_list *names, struct error *error)
{
    char path[PATH_MAX];
    text_format(path, sizeof path, "%s/plant.db", folder);
    *names = (struct drive_list){0};
    sqlite3 *db = NULL;
    bool ok = true;
    if (sqlite3_open_v2(path, &db, SQLITE_OPEN_READONLY, NULL) == SQLITE_OK) {
        sqlite3_busy_timeout(db, BUSY_TIMEOUT_MS);
        ok = drives_list(db, true, names, error);
    }
    sqlite3_close(db);
    return ok;
}

const char *names_find(const struct drive_list *names, uint32_t drive_id)
{
    for (size_t i = 0; i < names->count; i++) {
        if (names->drives[i].id == drive_id) {
            return names->drives[i].name;
        }
    }
    return NULL;
}
