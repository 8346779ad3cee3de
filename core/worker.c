#include "core/worker.h"

#include <errno.h>
#include <glib.h>
#include <poll.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "core/clock.h"
#include "core/fiber.h"
#include "core/memory.h"
#include "core/thread.h"
#include "core/timers.h"

enum {
    THREAD_STACK_BYTES = 256 * 1024, /* a name lookup needs the most */
    WORKERS_PER_LOOP = 2048,
    TRIM_PERIOD_MS = 250,
    EVENTS_AT_ONCE = 256,
    /* Timers wait their turn behind replies, so that few stacks are in use at once. */
    TIMERS_AT_ONCE = 32,
    LONGEST_WAIT_MS = 60 * 1000,
};

/* One thread, and the workers that it runs. */
struct loop {
    pthread_t thread;
    bool is_exclusive; /* to one worker that may block; it then has no descriptors and no fibers */
    unsigned worker_count; /* guarded by the lock of `workers` */

    struct monitor monitor; /* guards the next two, and each worker's `is_woken` and `is_done` */
    GQueue woken;
    bool is_ending;

    int epoll_fd;
    int wake_fd;
    struct timers timers;
    GPtrArray *spare_fibers; /* the longest unused first */
    int64_t trim_ms;
};

struct worker {
    struct workers *workers;
    struct loop *loop;
    worker_step *step;
    void *context;
    GList in_woken;
    bool is_woken;
    bool is_done;

    struct fiber *fiber; /* NULL between steps */
    int64_t next_ms;     /* as the last step returned it */
    bool must_step_again;
    struct timer timer;
    int watched_fd; /* -1 if none is in the loop's epoll set */
    short watched_events;
    bool is_ready;
};

struct workers {
    pthread_mutex_t lock;
    GPtrArray *shared_loops;
};

/* Set while a step runs on an event loop. */
static _Thread_local struct worker *current;

/* A time that has passed counts as now, or a worker that never rests would stay first. */
static void set_timer(struct worker *worker, int64_t due_us)
{
    timers_set(&worker->loop->timers, &worker->timer, MAX(due_us, clock_monotonic_us()));
}

static void unwatch(struct worker *worker)
{
    if (worker->watched_fd >= 0) {
        epoll_ctl(worker->loop->epoll_fd, EPOLL_CTL_DEL, worker->watched_fd, NULL);
        worker->watched_fd = -1;
    }
}

/* The descriptor stays in the set between waits, which saves two system calls an exchange. */
static void watch(struct worker *worker, int fd, short events)
{
    if (worker->watched_fd == fd && worker->watched_events == events) {
        return;
    }
    unwatch(worker);
    struct epoll_event event = {events == POLLOUT ? EPOLLOUT : EPOLLIN, {.ptr = worker}};
    if (epoll_ctl(worker->loop->epoll_fd, EPOLL_CTL_ADD, fd, &event) == 0) {
        worker->watched_fd = fd;
        worker->watched_events = events;
    }
}

bool worker_await(int fd, short events, int64_t deadline_us)
{
    struct worker *worker = current;
    if (worker) {
        watch(worker, fd, events);
        set_timer(worker, deadline_us);
        worker->is_ready = false;
        fiber_suspend(worker->fiber);
        if (worker->is_ready) {
            return true;
        }
    }
    /* On a loop this only looks, lest its own lateness be taken for the peer's. */
    int64_t left_us = worker ? 0 : MAX(deadline_us - clock_monotonic_us(), 0);
    struct timespec left = {left_us / 1000000, left_us % 1000000 * 1000};
    return ppoll(&(struct pollfd){.fd = fd, .events = events}, 1, &left, NULL) > 0;
}

void worker_forget(int fd)
{
    if (current && current->watched_fd == fd) {
        unwatch(current);
    }
}

bool worker_shares_thread(void)
{
    return current;
}

/* The worker may be freed as soon as this returns. */
static void finish(struct worker *worker)
{
    struct loop *loop = worker->loop;
    unwatch(worker);
    monitor_lock(&loop->monitor);
    if (worker->is_woken) {
        g_queue_unlink(&loop->woken, &worker->in_woken);
    }
    worker->is_done = true;
    monitor_notify(&loop->monitor);
    monitor_unlock(&loop->monitor);
}

static void take_step(void *context)
{
    struct worker *worker = context;
    worker->next_ms = worker->step(worker->context);
}

static struct fiber *borrow_fiber(struct loop *loop)
{
    GPtrArray *spare = loop->spare_fibers;
    return spare->len ? g_ptr_array_steal_index(spare, spare->len - 1) : fiber_create();
}

static void end_step(struct worker *worker)
{
    g_ptr_array_add(worker->loop->spare_fibers, worker->fiber);
    worker->fiber = NULL;
    if (worker->next_ms == WORKER_DONE) {
        finish(worker);
    } else if (worker->must_step_again) {
        worker->must_step_again = false;
        set_timer(worker, 0);
    } else if (worker->next_ms != NEVER_MS) {
        set_timer(worker, 1000 * worker->next_ms);
    }
}

/* Begins a step, or goes on with the one that awaits. */
static void advance(struct worker *worker)
{
    timers_cancel(&worker->loop->timers, &worker->timer);
    bool is_suspended = worker->fiber;
    worker->fiber = is_suspended ? worker->fiber : borrow_fiber(worker->loop);
    current = worker;
    bool has_ended =
        is_suspended ? fiber_resume(worker->fiber) : fiber_run(worker->fiber, take_step, worker);
    current = NULL;
    if (has_ended) {
        end_step(worker);
    }
}

static int wait_ms(const struct loop *loop)
{
    const struct timer_slot *first = timers_first(&loop->timers);
    int64_t left_us = first ? first->due_us - clock_monotonic_us() : INT32_MAX;
    return (int)CLAMP((left_us + 999) / 1000, 0, LONGEST_WAIT_MS);
}

/* True if a worker has been woken, or the loop asked to end. */
static bool take_events(struct loop *loop)
{
    struct epoll_event events[EVENTS_AT_ONCE];
    bool has_news = false;
    int count = epoll_wait(loop->epoll_fd, events, EVENTS_AT_ONCE, wait_ms(loop));
    for (int i = 0; i < count; i++) {
        struct worker *worker = events[i].data.ptr;
        if (!worker) {
            has_news = true;
        } else if (worker->fiber) {
            worker->is_ready = true;
            advance(worker);
        } else {
            unwatch(worker); /* nobody is reading, so it would stay ready */
        }
    }
    return has_news;
}

/* Woken workers go ahead of timers, since a command may wait. False once the loop is to end. */
static bool take_woken(struct loop *loop)
{
    eventfd_read(loop->wake_fd, &(eventfd_t){0});
    monitor_lock(&loop->monitor);
    for (unsigned left = loop->woken.length; left > 0 && loop->woken.length > 0; left--) {
        struct worker *worker = g_queue_pop_head_link(&loop->woken)->data;
        worker->is_woken = false;
        monitor_unlock(&loop->monitor);
        if (worker->fiber) {
            worker->must_step_again = true;
        } else {
            advance(worker);
        }
        monitor_lock(&loop->monitor);
    }
    if (loop->woken.length > 0) {
        eventfd_write(loop->wake_fd, 1);
    }
    bool goes_on = !loop->is_ending;
    monitor_unlock(&loop->monitor);
    return goes_on;
}

static void take_timers(struct loop *loop)
{
    int64_t now_us = clock_monotonic_us();
    for (int i = 0; i < TIMERS_AT_ONCE; i++) {
        const struct timer_slot *first = timers_first(&loop->timers);
        if (!first || first->due_us > now_us) {
            return;
        }
        advance(first->timer->owner);
    }
}

/* Slowly, since mapping a stack costs more than a poll, and the next burst will want it again. */
static void trim_spare_fibers(struct loop *loop)
{
    int64_t now_ms = clock_monotonic_ms();
    if (now_ms >= loop->trim_ms) {
        loop->trim_ms = now_ms + TRIM_PERIOD_MS;
        g_ptr_array_remove_range(loop->spare_fibers, 0, loop->spare_fibers->len / 8);
    }
}

static void *run_shared(void *context)
{
    struct loop *loop = context;
    while (!take_events(loop) || take_woken(loop)) {
        take_timers(loop);
        trim_spare_fibers(loop);
    }
    return NULL;
}

static void *run_alone(void *context)
{
    struct worker *worker = context;
    struct monitor *monitor = &worker->loop->monitor;
    for (int64_t next_ms; (next_ms = worker->step(worker->context)) != WORKER_DONE;) {
        monitor_lock(monitor);
        while (!worker->is_woken && next_ms > clock_monotonic_ms()) {
            monitor_wait_until(monitor, next_ms);
        }
        worker->is_woken = false;
        monitor_unlock(monitor);
    }
    return NULL;
}

static struct loop *loop_create(bool is_exclusive)
{
    struct loop *loop = must_calloc(1, sizeof *loop);
    *loop = (struct loop){.is_exclusive = is_exclusive, .epoll_fd = -1, .wake_fd = -1};
    monitor_init(&loop->monitor);
    return loop;
}

static void loop_free(struct loop *loop)
{
    if (loop->epoll_fd >= 0) {
        close(loop->epoll_fd);
    }
    if (loop->wake_fd >= 0) {
        close(loop->wake_fd);
    }
    timers_free(&loop->timers);
    g_clear_pointer(&loop->spare_fibers, g_ptr_array_unref);
    monitor_destroy(&loop->monitor);
    free(loop);
}

static struct loop *start_shared_loop(struct error *error)
{
    struct loop *loop = loop_create(false);
    loop->spare_fibers = g_ptr_array_new_with_free_func((GDestroyNotify)fiber_destroy);
    loop->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
    loop->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    struct epoll_event event = {.events = EPOLLIN};
    bool ok = epoll_ctl(loop->epoll_fd, EPOLL_CTL_ADD, loop->wake_fd, &event) == 0 ||
              fail(error, ERROR_INTERNAL, "cannot start a thread: %s", strerror(errno));
    if (ok && thread_start(&loop->thread, "event loop", 0, run_shared, loop, error)) {
        return loop;
    }
    loop_free(loop);
    return NULL;
}

static void end_shared_loop(void *context)
{
    struct loop *loop = context;
    monitor_lock(&loop->monitor);
    loop->is_ending = true;
    eventfd_write(loop->wake_fd, 1);
    monitor_unlock(&loop->monitor);
    pthread_join(loop->thread, NULL);
    loop_free(loop);
}

static struct loop *emptiest_loop(const GPtrArray *loops)
{
    struct loop *emptiest = NULL;
    for (unsigned i = 0; i < loops->len; i++) {
        struct loop *loop = loops->pdata[i];
        emptiest = !emptiest || loop->worker_count < emptiest->worker_count ? loop : emptiest;
    }
    return emptiest;
}

/* More loops than cores would only wake more often for the same work. */
static struct loop *take_place_on_loop(struct workers *workers, struct error *error)
{
    pthread_mutex_lock(&workers->lock);
    struct loop *loop = emptiest_loop(workers->shared_loops);
    bool has_spare_core = workers->shared_loops->len < g_get_num_processors();
    if (!loop || (loop->worker_count >= WORKERS_PER_LOOP && has_spare_core)) {
        loop = start_shared_loop(error);
        if (loop) {
            g_ptr_array_add(workers->shared_loops, loop);
        }
    }
    if (loop) {
        loop->worker_count++;
    }
    pthread_mutex_unlock(&workers->lock);
    return loop;
}

struct workers *workers_create(void)
{
    struct workers *workers = must_calloc(1, sizeof *workers);
    pthread_mutex_init(&workers->lock, NULL);
    workers->shared_loops = g_ptr_array_new_with_free_func(end_shared_loop);
    return workers;
}

void workers_destroy(struct workers *workers)
{
    if (workers) {
        g_ptr_array_unref(workers->shared_loops);
        pthread_mutex_destroy(&workers->lock);
        free(workers);
    }
}

struct worker *worker_start(struct workers *workers, bool may_block, worker_step *step,
                            void *context, struct error *error)
{
    struct loop *loop = may_block ? loop_create(true) : take_place_on_loop(workers, error);
    if (!loop) {
        return NULL;
    }
    struct worker *worker = must_calloc(1, sizeof *worker);
    *worker = (struct worker){.workers = workers,
                              .loop = loop,
                              .step = step,
                              .context = context,
                              .in_woken.data = worker,
                              .timer.owner = worker,
                              .watched_fd = -1};
    if (!may_block) {
        worker_wake(worker);
    } else if (!thread_start(&loop->thread, "worker", THREAD_STACK_BYTES, run_alone, worker,
                             error)) {
        loop_free(loop);
        free(worker);
        return NULL;
    }
    return worker;
}

void worker_wake(struct worker *worker)
{
    struct loop *loop = worker->loop;
    monitor_lock(&loop->monitor);
    if (loop->is_exclusive) {
        monitor_notify(&loop->monitor);
    } else if (!worker->is_woken && !worker->is_done) {
        g_queue_push_tail_link(&loop->woken, &worker->in_woken);
        if (loop->woken.length == 1) {
            eventfd_write(loop->wake_fd, 1);
        }
    }
    worker->is_woken = true;
    monitor_unlock(&loop->monitor);
}

void worker_wait(struct worker *worker)
{
    struct loop *loop = worker->loop;
    if (loop->is_exclusive) {
        pthread_join(loop->thread, NULL);
        return;
    }
    monitor_lock(&loop->monitor);
    while (!worker->is_done) {
        monitor_wait_until(&loop->monitor, NEVER_MS);
    }
    monitor_unlock(&loop->monitor);
}

void worker_free(struct worker *worker)
{
    if (worker->loop->is_exclusive) {
        loop_free(worker->loop);
    } else {
        pthread_mutex_lock(&worker->workers->lock);
        worker->loop->worker_count--;
        pthread_mutex_unlock(&worker->workers->lock);
    }
    free(worker);
}
