/* The simulator's one thread: descriptors and timers on epoll. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define NEVER_US INT64_MAX

struct loop_watch {
    int fd;
    void (*readable)(void *context);
    void *context;
};

struct loop_timer {
    void (*fire)(void *context);
    void *context;
    int64_t due_us;
    bool armed;
    struct loop_timer *next;
};

enum {
    LOOP_BATCH = 256
};

struct loop {
    int epoll_fd;
    int64_t now_us; /* monotonic; read afresh before each callback */
    bool stopping;
    struct loop_timer *timers; /* earliest first; only a few are ever armed */
    struct loop_watch *ready[LOOP_BATCH];
    int ready_count;
};

bool loop_open(struct loop *loop);
void loop_close(struct loop *loop);

/* Runs until a callback sets `stopping`. */
void loop_run(struct loop *loop);

bool loop_add(struct loop *loop, struct loop_watch *watch);

/* Closes the descriptor, if there is one. The watch may be freed at once, even in a callback. */
void loop_remove(struct loop *loop, struct loop_watch *watch);

/* Arms or moves a timer. NEVER_US disarms it. */
void loop_schedule(struct loop *loop, struct loop_timer *timer, int64_t due_us);
