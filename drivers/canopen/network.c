#include "drivers/canopen/network.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "core/clock.h"
#include "core/memory.h"
#include "core/thread.h"

enum {
    REOPEN_SOONEST_MS = 100,
    REOPEN_LATEST_MS = 1000,
    FRAMES_PER_TURN = 256
};

static pthread_mutex_t networks_lock = PTHREAD_MUTEX_INITIALIZER;
static struct network *networks;

static void tell_stations(struct network *network)
{
    for (struct node *node = network->master.nodes; node; node = node->next) {
        struct station *station = (struct station *)node;
        if (node->stirred) {
            pthread_cond_signal(&station->stirred);
        }
        node->stirred = false;
        /* A poll under way takes the news in, or leaves it for when it is over. */
        if (node->has_news && !station->is_polling) {
            node->has_news = false;
            if (node->map && station->drive->wake) {
                station->drive->wake(station->drive->owner);
            }
        }
    }
}

static void set_open(struct network *network, bool is_open)
{
    network->is_open = is_open;
    network->openings += is_open;
    master_start_over(&network->master, clock_monotonic_ms());
    for (struct node *node = network->master.nodes; node; node = node->next) {
        node->has_news |= is_open && network->attempts > 1;
    }
}

static void try_to_open(struct network *network)
{
    struct error error = {0};
    pthread_mutex_unlock(&network->lock);
    bool opened = port_open(&network->port, network->close_fd, &error);
    pthread_mutex_lock(&network->lock);
    network->failure = error;
    network->attempts++;
    network->open_wanted = false;
    set_open(network, opened);
}

static void lose(struct network *network)
{
    port_close(&network->port);
    set_open(network, false);
}

static bool send_frame(void *context, const struct frame *frame)
{
    struct network *network = context;
    enum port_result result = port_send(&network->port, frame, &network->failure);
    if (result == PORT_DONE) {
        master_sent(&network->master, frame, clock_monotonic_ms());
    }
    network->is_open = result != PORT_FAILED;
    return result == PORT_DONE;
}

/* Returns when the next turn is due. */
static int64_t take_turn(struct network *network)
{
    int64_t now_ms = clock_monotonic_ms();
    enum port_result result = PORT_DONE;
    for (int i = 0; i < FRAMES_PER_TURN && (result == PORT_DONE || result == PORT_OTHER); i++) {
        struct frame frame;
        result = port_receive(&network->port, &frame, now_ms, &network->failure);
        if (result == PORT_DONE) {
            master_receive(&network->master, &frame, now_ms);
        }
    }
    int64_t due_ms = result == PORT_WAIT ? NEVER_MS : now_ms;
    if (result != PORT_FAILED) {
        due_ms = earlier_ms(due_ms, master_tick(&network->master, now_ms));
        due_ms =
            earlier_ms(due_ms, outbox_flush(&network->master.outbox, now_ms, send_frame, network));
    }
    if (result == PORT_FAILED || !network->is_open) {
        lose(network);
    }
    return due_ms;
}

static void rest(struct network *network, int64_t due_ms)
{
    struct pollfd watched[] = {{.fd = network->kick_fd, .events = POLLIN},
                               {.fd = network->close_fd, .events = POLLIN},
                               {.fd = network->port.fd, .events = POLLIN}};
    eventfd_t count;
    pthread_mutex_unlock(&network->lock);
    poll(watched, COUNT_OF(watched), (int)later_ms(due_ms - clock_monotonic_ms(), 0));
    if (watched[0].revents) {
        eventfd_read(network->kick_fd, &count);
    }
    pthread_mutex_lock(&network->lock);
}

static void *serve(void *context)
{
    struct network *network = context;
    int64_t tried_ms = INT32_MIN;
    pthread_mutex_lock(&network->lock);
    while (!network->closing) {
        int64_t due_ms = tried_ms + (network->open_wanted ? REOPEN_SOONEST_MS : REOPEN_LATEST_MS);
        if (!network->is_open && clock_monotonic_ms() >= due_ms) {
            try_to_open(network);
            tried_ms = clock_monotonic_ms();
        }
        due_ms = network->is_open ? take_turn(network) : due_ms;
        tell_stations(network);
        rest(network, due_ms);
    }
    pthread_mutex_unlock(&network->lock);
    port_close(&network->port);
    return NULL;
}

static struct network *create(const struct can_address *address)
{
    struct network *network = must_calloc(1, sizeof *network);
    network->address = *address;
    network->port.address = &network->address;
    network->port.fd = -1;
    network->kick_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    network->close_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    pthread_mutex_init(&network->lock, NULL);
    master_init(&network->master, address->bitrate, address->master_node);
    fail(&network->failure, ERROR_DEVICE, "%s has not answered yet", address->medium);
    if (network->kick_fd < 0 || network->close_fd < 0) {
        fail(&network->failure, ERROR_INTERNAL, "cannot open %s: %s", address->medium,
             strerror(errno));
    } else {
        network->has_thread =
            thread_start(&network->thread, "can", 0, serve, network, &network->failure);
    }
    return network;
}

struct network *network_acquire(const struct can_address *address)
{
    pthread_mutex_lock(&networks_lock);
    struct network *network = networks;
    while (network && strcmp(network->address.medium, address->medium) != 0) {
        network = network->next;
    }
    if (!network) {
        network = create(address);
        network->next = networks;
        networks = network;
    }
    network->users++;
    pthread_mutex_unlock(&networks_lock);
    return network;
}

void network_release(struct network *network)
{
    pthread_mutex_lock(&networks_lock);
    bool is_last = --network->users == 0;
    struct network **place = &networks;
    while (*place != network) {
        place = &(*place)->next;
    }
    *place = is_last ? network->next : network;
    pthread_mutex_unlock(&networks_lock);
    if (!is_last) {
        return;
    }
    pthread_mutex_lock(&network->lock);
    network->closing = true;
    pthread_mutex_unlock(&network->lock);
    if (network->has_thread) {
        eventfd_write(network->close_fd, 1);
        pthread_join(network->thread, NULL);
    }
    close(network->kick_fd);
    close(network->close_fd);
    pthread_mutex_destroy(&network->lock);
    free(network);
}
