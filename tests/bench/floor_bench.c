/* The least that polling can cost: one thread and epoll, one Modbus read a poll, nothing decoded
 * and nothing stored.
 *
 *     floor_bench PERIOD_MS PORT...
 */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum {
    MAX_EVENTS = 256
};

static int64_t now_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

static int open_drive(int epoll, const char *port)
{
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)strtol(port, NULL, 10)),
                                  .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    if (fd < 0 || connect(fd, (struct sockaddr *)&address, sizeof address) != 0) {
        perror(port);
        exit(1);
    }
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &(struct epoll_event){EPOLLIN, {.fd = fd}});
    return fd;
}

static void take_replies(int epoll, int wait_ms)
{
    struct epoll_event events[MAX_EVENTS];
    uint8_t reply[260];
    for (int left = epoll_wait(epoll, events, MAX_EVENTS, wait_ms); left-- > 0;) {
        if (read(events[left].data.fd, reply, sizeof reply) <= 0) {
            exit(1);
        }
    }
}

int main(int argc, char **argv)
{
    static const uint8_t request[] = {0, 1, 0, 0, 0, 6, 1, 3, 0x21, 0x00, 0, 6};
    int count = argc - 2;
    if (count < 1) {
        return 2;
    }
    int64_t period_us = strtol(argv[1], NULL, 10) * 1000;
    int epoll = epoll_create1(0);
    int *drives = calloc((size_t)count, sizeof *drives);
    for (int i = 0; i < count; i++) {
        drives[i] = open_drive(epoll, argv[i + 2]);
    }
    int64_t start_us = now_us();
    for (int64_t poll = 0;; poll++) {
        int64_t due_us = start_us + poll * period_us / count;
        for (int64_t left_us = due_us - now_us(); left_us > 0; left_us = due_us - now_us()) {
            take_replies(epoll, (int)(left_us / 1000) + 1);
        }
        if (write(drives[poll % count], request, sizeof request) < 0) {
            exit(1);
        }
    }
}
