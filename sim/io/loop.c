#include "sim/io/loop.h"

#include <sys/epoll.h>
#include <unistd.h>

#include "core/clock.h"

bool loop_open(struct loop *loop)
{
    *loop = (struct loop){.epoll_fd = epoll_create1(EPOLL_CLOEXEC), .now_us = clock_monotonic_us()};
    return loop->epoll_fd >= 0;
}

void loop_close(struct loop *loop)
{
    close(loop->epoll_fd);
}

bool loop_add(struct loop *loop, struct loop_watch *watch)
{
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = watch};
    return epoll_ctl(loop->epoll_fd, EPOLL_CTL_ADD, watch->fd, &event) == 0;
}

void loop_remove(struct loop *loop, struct loop_watch *watch)
{
    if (watch->fd < 0) {
        return;
    }
    for (int i = 0; i < loop->ready_count; i++) {
        if (loop->ready[i] == watch) {
            loop->ready[i] = NULL;
        }
    }
    epoll_ctl(loop->epoll_fd, EPOLL_CTL_DEL, watch->fd, NULL);
    close(watch->fd);
    watch->fd = -1;
}

void loop_schedule(struct loop *loop, struct loop_timer *timer, int64_t due_us)
{
    struct loop_timer **place = &loop->timers;
    if (timer->armed) {
        while (*place != timer) {
            place = &(*place)->next;
        }
        *place = timer->next;
    }
    timer->due_us = due_us;
    timer->armed = due_us != NEVER_US;
    if (timer->armed) {
        place = &loop->timers;
        while (*place && (*place)->due_us <= due_us) {
            place = &(*place)->next;
        }
        timer->next = *place;
        *place = timer;
    }
}

static void fire_timers(struct loop *loop)
{
    loop->now_us = clock_monotonic_us();
    while (loop->timers && loop->timers->due_us <= loop->now_us) {
        struct loop_timer *timer = loop->timers;
        loop_schedule(loop, timer, NEVER_US);
        timer->fire(timer->context);
    }
}

static int wait_ms(const struct loop *loop)
{
    if (!loop->timers) {
        return -1;
    }
    int64_t left_us = loop->timers->due_us - clock_monotonic_us();
    return left_us <= 0 ? 0 : (int)earlier_ms((left_us + 999) / 1000, 60000);
}

void loop_run(struct loop *loop)
{
    while (!loop->stopping) {
        struct epoll_event events[LOOP_BATCH];
        loop->ready_count = epoll_wait(loop->epoll_fd, events, LOOP_BATCH, wait_ms(loop));
        for (int i = 0; i < loop->ready_count; i++) {
            loop->ready[i] = events[i].data.ptr;
        }
        for (int i = 0; i < loop->ready_count; i++) {
            if (loop->ready[i]) {
                loop->now_us = clock_monotonic_us();
                loop->ready[i]->readable(loop->ready[i]->context);
            }
        }
        loop->ready_count = 0;
        fire_timers(loop);
    }
}
