#include "core/actor.h"

#include <stddef.h>

const char *const role_names[ROLE_COUNT] = {NULL, "viewer", "operator", "engineer", "admin"};

const struct actor actor_command_line = {"(local)", "command line", ROLE_ADMIN};
const struct actor actor_server = {"(server)", "", ROLE_ADMIN};
