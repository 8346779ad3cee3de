#include "drivers/enip/cyclic.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/clock.h"
#include "core/memory.h"

enum {
    BUCKETS = 256,
    TICK_MS = 10,
    BATCH = 4096,
    RECEIVE_BUFFER_BYTES = 4 << 20,
    STACK_BYTES = 256 * 1024
};

/* Locks are taken in the order `ports_lock`, a port's, a connection's. */
struct io_port {
    struct io_port *next;
    unsigned users;
    struct sockaddr_in local;
    int fd;
    pthread_t thread;
    pthread_mutex_t lock;
    bool closing;
    struct cyclic *buckets[BUCKETS]; /* by input id */
};

static pthread_mutex_t ports_lock = PTHREAD_MUTEX_INITIALIZER;
static struct io_port *ports;

static void send_image(struct cyclic *cyclic)
{
    struct enip_message message;
    enip_build_io(&message, &(struct io_packet){cyclic->connection.output_id, ++cyclic->sent,
                                                cyclic->output, cyclic->connection.output_size});
    sendto(cyclic->port->fd, message.bytes, message.size, 0, (struct sockaddr *)&cyclic->remote,
           sizeof cyclic->remote);
}

static bool check_alive(struct cyclic *cyclic, int64_t now_ms)
{
    const struct cip_connection *connection = &cyclic->connection;
    int64_t timeout_ms =
        ((int64_t)connection->input_interval_us << (2 + connection->multiplier)) / 1000;
    if (cyclic->alive && now_ms - cyclic->heard_ms > timeout_ms) {
        cyclic->alive = false;
        monitor_notify(&cyclic->monitor);
    }
    return cyclic->alive;
}

static void tick(struct cyclic *cyclic, int64_t now_ms)
{
    monitor_lock(&cyclic->monitor);
    bool died = cyclic->alive && !check_alive(cyclic, now_ms);
    if (cyclic->alive && now_ms >= cyclic->send_due_ms) {
        send_image(cyclic);
        cyclic->send_due_ms =
            later_ms(cyclic->send_due_ms + cyclic->connection.output_interval_us / 1000, now_ms);
    }
    monitor_unlock(&cyclic->monitor);
    if (died) {
        cyclic->drive->wake(cyclic->drive->owner);
    }
}

static void deliver(struct cyclic *cyclic, const struct io_packet *packet)
{
    int64_t now_ms = clock_monotonic_ms();
    bool news = false;
    monitor_lock(&cyclic->monitor);
    /* The network may repeat and reorder packets. */
    if (check_alive(cyclic, now_ms) && packet->size == cyclic->connection.input_size &&
        (!cyclic->received || (int32_t)(packet->sequence - cyclic->input_sequence) > 0)) {
        news =
            cyclic->received && memcmp(cyclic->input + cyclic->status_at,
                                       packet->image + cyclic->status_at, cyclic->status_size) != 0;
        memcpy(cyclic->input, packet->image, packet->size);
        cyclic->input_sequence = packet->sequence;
        cyclic->heard_ms = now_ms;
        cyclic->received++;
        monitor_notify(&cyclic->monitor);
    }
    monitor_unlock(&cyclic->monitor);
    if (news) {
        cyclic->drive->wake(cyclic->drive->owner);
    }
}

static void receive_batch(struct io_port *port)
{
    for (int i = 0; i < BATCH; i++) {
        struct enip_message message;
        struct io_packet packet;
        struct sockaddr_in from = {0};
        ssize_t size = recvfrom(port->fd, message.bytes, sizeof message.bytes, 0,
                                (struct sockaddr *)&from, &(socklen_t){sizeof from});
        if (size < 0) {
            return;
        }
        message.size = (size_t)size;
        if (!enip_parse_io(&message, &packet)) {
            continue;
        }
        for (struct cyclic *cyclic = port->buckets[packet.connection_id % BUCKETS]; cyclic;
             cyclic = cyclic->next) {
            if (cyclic->connection.input_id == packet.connection_id &&
                cyclic->remote.sin_addr.s_addr == from.sin_addr.s_addr) {
                deliver(cyclic, &packet);
            }
        }
    }
}

static void *serve_port(void *context)
{
    struct io_port *port = context;
    int64_t tick_ms = 0;
    for (bool closing = false; !closing;) {
        poll(&(struct pollfd){.fd = port->fd, .events = POLLIN}, 1,
             (int)later_ms(tick_ms - clock_monotonic_ms(), 0));
        pthread_mutex_lock(&port->lock);
        receive_batch(port);
        int64_t now_ms = clock_monotonic_ms();
        if (now_ms >= tick_ms) {
            tick_ms = now_ms - now_ms % TICK_MS + TICK_MS;
            for (int i = 0; i < BUCKETS; i++) {
                for (struct cyclic *cyclic = port->buckets[i]; cyclic; cyclic = cyclic->next) {
                    tick(cyclic, now_ms);
                }
            }
        }
        closing = port->closing;
        pthread_mutex_unlock(&port->lock);
    }
    return NULL;
}

static bool bind_port(struct io_port *port, uint16_t number)
{
    port->local.sin_port = htons(number);
    return bind(port->fd, (struct sockaddr *)&port->local, sizeof port->local) == 0 &&
           getsockname(port->fd, (struct sockaddr *)&port->local,
                       &(socklen_t){sizeof port->local}) == 0;
}

static struct io_port *open_port(struct in_addr local, struct error *error)
{
    struct io_port *port = must_calloc(1, sizeof *port);
    *port = (struct io_port){.next = ports,
                             .local = {.sin_family = AF_INET, .sin_addr = local},
                             .fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0),
                             .lock = PTHREAD_MUTEX_INITIALIZER};
    if (port->fd < 0 || !(bind_port(port, ENIP_UDP_PORT) || bind_port(port, 0))) {
        fail(error, ERROR_INTERNAL, "cannot open a UDP port for cyclic data: %s", strerror(errno));
    } else if (thread_start(&port->thread, "ethernet-ip", STACK_BYTES, serve_port, port, error)) {
        setsockopt(port->fd, SOL_SOCKET, SO_RCVBUF, &(int){RECEIVE_BUFFER_BYTES}, sizeof(int));
        return ports = port;
    }
    if (port->fd >= 0) {
        close(port->fd);
    }
    free(port);
    return NULL;
}

struct io_port *io_port_acquire(struct in_addr local, struct error *error)
{
    pthread_mutex_lock(&ports_lock);
    struct io_port *port = ports;
    while (port && port->local.sin_addr.s_addr != local.s_addr) {
        port = port->next;
    }
    port = port ? port : open_port(local, error);
    if (port) {
        port->users++;
    }
    pthread_mutex_unlock(&ports_lock);
    return port;
}

void io_port_release(struct io_port *port)
{
    pthread_mutex_lock(&ports_lock);
    if (--port->users == 0) {
        struct io_port **place = &ports;
        while (*place != port) {
            place = &(*place)->next;
        }
        *place = port->next;
        pthread_mutex_lock(&port->lock);
        port->closing = true;
        pthread_mutex_unlock(&port->lock);
        pthread_join(port->thread, NULL);
        close(port->fd);
        free(port);
    }
    pthread_mutex_unlock(&ports_lock);
}

uint16_t io_port_number(const struct io_port *port)
{
    return ntohs(port->local.sin_port);
}

void cyclic_start(struct cyclic *cyclic, struct io_port *port, const uint8_t *image)
{
    struct cyclic **bucket = &port->buckets[cyclic->connection.input_id % BUCKETS];
    monitor_init(&cyclic->monitor);
    cyclic->port = port;
    cyclic->alive = true;
    cyclic->sent = 0;
    cyclic->received = 0;
    cyclic->heard_ms = clock_monotonic_ms();
    cyclic->send_due_ms = cyclic->heard_ms + cyclic->connection.output_interval_us / 1000;
    memcpy(cyclic->output, image, cyclic->connection.output_size);
    pthread_mutex_lock(&port->lock);
    cyclic->next = *bucket;
    *bucket = cyclic;
    send_image(cyclic);
    pthread_mutex_unlock(&port->lock);
}

void cyclic_stop(struct cyclic *cyclic)
{
    struct io_port *port = cyclic->port;
    pthread_mutex_lock(&port->lock);
    struct cyclic **place = &port->buckets[cyclic->connection.input_id % BUCKETS];
    while (*place != cyclic) {
        place = &(*place)->next;
    }
    *place = cyclic->next;
    pthread_mutex_unlock(&port->lock);
    monitor_destroy(&cyclic->monitor);
    cyclic->port = NULL;
}

bool cyclic_put(struct cyclic *cyclic, const uint8_t *image)
{
    monitor_lock(&cyclic->monitor);
    bool alive = check_alive(cyclic, clock_monotonic_ms());
    if (alive && memcmp(cyclic->output, image, cyclic->connection.output_size) != 0) {
        memcpy(cyclic->output, image, cyclic->connection.output_size);
        send_image(cyclic);
    }
    monitor_unlock(&cyclic->monitor);
    return alive;
}

bool cyclic_get(struct cyclic *cyclic, uint64_t *seen, uint8_t *image)
{
    int64_t fresh_ms = 2 * (int64_t)cyclic->connection.input_interval_us / 1000;
    monitor_lock(&cyclic->monitor);
    if (clock_monotonic_ms() - cyclic->heard_ms > fresh_ms) {
        *seen = cyclic->received;
    }
    while (cyclic->alive && cyclic->received <= *seen) {
        monitor_wait_until(&cyclic->monitor, NEVER_MS);
    }
    bool alive = cyclic->alive;
    *seen = cyclic->received;
    memcpy(image, cyclic->input, cyclic->connection.input_size);
    monitor_unlock(&cyclic->monitor);
    return alive;
}

bool cyclic_is_alive(struct cyclic *cyclic)
{
    monitor_lock(&cyclic->monitor);
    bool alive = check_alive(cyclic, clock_monotonic_ms());
    monitor_unlock(&cyclic->monitor);
    return alive;
}
