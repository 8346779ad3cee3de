/* drivedeck-sim: simulated drives on real sockets, steered by JSON lines on standard input. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "core/memory.h"
#include "sim/report.h"
#include "sim/requests.h"

enum {
    REQUEST_LIMIT = 1 << 20
};

struct console {
    struct sim_plant plant;
    struct loop loop;
    struct loop_watch input;
    struct loop_watch signals;
    size_t length;
    bool overlong;
    char text[REQUEST_LIMIT];
};

static void print_line(json_t *json)
{
    json_dumpf(json, stdout, JSON_OUTPUT_FLAGS);
    putchar('\n');
    fflush(stdout);
    json_decref(json);
}

static void answer_line(struct console *console, const char *line, size_t length)
{
    json_error_t problem;
    json_t *request = console->overlong ? NULL : json_loadb(line, length, 0, &problem);
    const char *cause = console->overlong ? "a request has at most 1 MiB" : "that is not JSON";
    print_line(request ? sim_answer_request(&console->plant, request)
                       : json_pack("{s:s}", "error", cause));
    console->overlong = false;
    json_decref(request);
}

static void on_input(void *context)
{
    struct console *console = context;
    ssize_t got =
        read(console->input.fd, console->text + console->length, REQUEST_LIMIT - console->length);
    if (got <= 0) {
        console->loop.stopping = true;
        return;
    }
    char *line = console->text;
    char *limit = line + console->length + got;
    for (char *end; (end = memchr(line, '\n', (size_t)(limit - line))); line = end + 1) {
        answer_line(console, line, (size_t)(end - line));
    }
    console->length = (size_t)(limit - line);
    memmove(console->text, line, console->length);
    if (console->length == REQUEST_LIMIT) {
        console->length = 0;
        console->overlong = true;
    }
}

static void on_signal(void *context)
{
    struct console *console = context;
    console->loop.stopping = true;
}

static void prepare_process(struct console *console)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
    signal(SIGPIPE, SIG_IGN);
    sigset_t endings;
    sigemptyset(&endings);
    sigaddset(&endings, SIGTERM);
    sigaddset(&endings, SIGINT);
    sigprocmask(SIG_BLOCK, &endings, NULL);
    console->signals = (struct loop_watch){signalfd(-1, &endings, SFD_CLOEXEC), on_signal, console};
    loop_add(&console->loop, &console->signals);
    /* epoll refuses /dev/null, so a simulator without input runs until it is signalled. */
    console->input = (struct loop_watch){STDIN_FILENO, on_input, console};
    loop_add(&console->loop, &console->input);
}

static bool play(struct console *console, const char *path, struct error *error)
{
    json_error_t problem;
    json_t *description = json_load_file(path, JSON_REJECT_DUPLICATES, &problem);
    if (!description) {
        fail(error, ERROR_INVALID, "%s", problem.text);
        return problem.line > 0 && fail_at(error, "line %d", problem.line);
    }
    if (!loop_open(&console->loop)) {
        json_decref(description);
        return fail(error, ERROR_INTERNAL, "cannot make an event loop");
    }
    prepare_process(console);
    bool opened = sim_plant_open(&console->plant, &console->loop, description, error);
    json_decref(description);
    if (opened) {
        print_line(json_pack("{s:o}", "addresses", report_addresses(&console->plant)));
        loop_run(&console->loop);
    }
    sim_plant_close(&console->plant);
    loop_close(&console->loop);
    return opened;
}

int main(int argc, char **argv)
{
    bool help = argc == 2 && strcmp(argv[1], "--help") == 0;
    if (argc != 3 || strcmp(argv[1], "--plant") != 0) {
        fputs("usage: drivedeck-sim --plant FILE\n\n"
              "Plays the drives in a JSON plant file and prints their addresses. Then it answers\n"
              "JSON requests, one a line, until its input ends.\n",
              help ? stdout : stderr);
        return help ? 0 : 2;
    }
    struct console *console = must_calloc(1, sizeof *console);
    struct error error;
    bool played = play(console, argv[2], &error);
    if (!played) {
        fprintf(stderr, "drivedeck-sim: %s: %s\n", argv[2], error.text);
    }
    free(console);
    return played ? 0 : 1;
}
