#include "core/thread.h"

#include <signal.h>
#include <string.h>
#include <time.h>

#include "core/clock.h"
#include "core/text.h"

bool thread_start(pthread_t *thread, const char *name, size_t stack_bytes, void *(*run)(void *),
                  void *context, struct error *error)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    if (stack_bytes) {
        pthread_attr_setstacksize(&attributes, stack_bytes);
    }
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int result = pthread_create(thread, &attributes, run, context);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    if (result != 0) {
        return fail(error, ERROR_INTERNAL, "cannot start a thread: %s", strerror(result));
    }
    char short_name[16];
    text_copy(short_name, sizeof short_name, name);
    pthread_setname_np(*thread, short_name);
    return true;
}

void monitor_init(struct monitor *monitor)
{
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&monitor->changed, &attributes);
    pthread_condattr_destroy(&attributes);
    pthread_mutex_init(&monitor->mutex, NULL);
}

void monitor_destroy(struct monitor *monitor)
{
    pthread_cond_destroy(&monitor->changed);
    pthread_mutex_destroy(&monitor->mutex);
}

void monitor_lock(struct monitor *monitor)
{
    pthread_mutex_lock(&monitor->mutex);
}

void monitor_unlock(struct monitor *monitor)
{
    pthread_mutex_unlock(&monitor->mutex);
}

void monitor_notify(struct monitor *monitor)
{
    pthread_cond_broadcast(&monitor->changed);
}

bool monitor_wait_until(struct monitor *monitor, int64_t deadline_ms)
{
    if (deadline_ms == NEVER_MS) {
        return pthread_cond_wait(&monitor->changed, &monitor->mutex) == 0;
    }
    struct timespec deadline = {deadline_ms / 1000, deadline_ms % 1000 * 1000000};
    return pthread_cond_timedwait(&monitor->changed, &monitor->mutex, &deadline) == 0;
}
