/* Who is asking, and what they may do. */
#pragma once

enum {
    ACTOR_NAME_SIZE = 80,
    ACTOR_SOURCE_SIZE = 64
};

/* Each includes the ones before it. */
enum role {
    ROLE_ANYONE,
    ROLE_VIEWER,
    ROLE_OPERATOR,
    ROLE_ENGINEER,
    ROLE_ADMIN,
    ROLE_COUNT
};

/* ROLE_ANYONE, which no account can hold, is named NULL. */
extern const char *const role_names[ROLE_COUNT];

struct actor {
    char name[ACTOR_NAME_SIZE];     /* a user's name, or "token:NAME" */
    char source[ACTOR_SOURCE_SIZE]; /* the client's IP address, or "command line" */
    enum role role;
};

extern const struct actor actor_command_line;
extern const struct actor actor_server; /* what DriveDeck does or notices by itself */
