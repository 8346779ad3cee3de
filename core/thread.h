/* Threads, and waiting against the monotonic clock. */
#pragma once

#include <pthread.h>
#include <stddef.h>
#include <stdint.h>

#include "core/error.h"

/* Starts a joinable thread with all signals blocked, so that only the main thread takes them.
 * `name` shows in top and gdb (15 bytes). `stack_bytes` 0 is the system's default. */
bool thread_start(pthread_t *thread, const char *name, size_t stack_bytes, void *(*run)(void *),
                  void *context, struct error *error);

/* A mutex with the condition that belongs to it. */
struct monitor {
    pthread_mutex_t mutex;
    pthread_cond_t changed;
};

void monitor_init(struct monitor *monitor);
void monitor_destroy(struct monitor *monitor);
void monitor_lock(struct monitor *monitor);
void monitor_unlock(struct monitor *monitor);

/* Wakes every waiter. */
void monitor_notify(struct monitor *monitor);

/* With the lock held, waits for a notification. Returns false once the monotonic `deadline_ms`
 * (which may be NEVER_MS) has passed. It can wake without cause, so test the condition again. */
bool monitor_wait_until(struct monitor *monitor, int64_t deadline_ms);
