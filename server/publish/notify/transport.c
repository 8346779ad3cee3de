#include "server/publish/notify/transport.h"

#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/clock.h"
#include "core/text.h"

enum {
    CONNECT_TIMEOUT_S = 10
};

static int is_given_up(void *context, curl_off_t a, curl_off_t b, curl_off_t c, curl_off_t d)
{
    (void)a, (void)b, (void)c, (void)d;
    const struct transfer *transfer = context;
    return clock_monotonic_ms() >= *transfer->give_up_ms;
}

/* libcurl built with GnuTLS takes certificates only from a file, so this is one in memory. */
static bool trust(CURL *curl, const char *pem, struct transfer *transfer)
{
    transfer->trust_fd = memfd_create("trusted", MFD_CLOEXEC);
    if (transfer->trust_fd < 0 || write(transfer->trust_fd, pem, strlen(pem)) < 0) {
        return fail(&transfer->error, ERROR_INTERNAL, "cannot start libcurl");
    }
    char path[48];
    text_format(path, sizeof path, "/proc/self/fd/%d", transfer->trust_fd);
    curl_easy_setopt(curl, CURLOPT_CAINFO, path);
    return true;
}

void transfer_close(CURL *curl, struct transfer *transfer)
{
    curl_easy_cleanup(curl);
    if (transfer->trust_fd >= 0) {
        close(transfer->trust_fd);
    }
}

/* If this fails, so does curl_easy_init(). */
static void start_curl(void)
{
    curl_global_init(CURL_GLOBAL_DEFAULT);
}

CURL *transfer_open(const json_t *setting, struct transfer *transfer)
{
    /* Starting libcurl takes megabytes, which a plant that sends nothing is spared. */
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_curl);
    transfer->trust_fd = -1;
    CURL *curl = curl_easy_init();
    if (!curl) {
        fail(&transfer->error, ERROR_INTERNAL, "cannot start libcurl");
        return NULL;
    }
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_TIMEOUT_S);
    curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
    curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, is_given_up);
    curl_easy_setopt(curl, CURLOPT_XFERINFODATA, transfer);
    const char *pem = setting_text(setting, "ca_pem");
    const char *store = g_getenv("SSL_CERT_FILE");
    if (store) {
        curl_easy_setopt(curl, CURLOPT_CAINFO, store);
    }
    if (pem[0] && !trust(curl, pem, transfer)) {
        transfer_close(curl, transfer);
        return NULL;
    }
    return curl;
}

void transfer_quote(char *out, size_t size, const char *text)
{
    text_copy(out, size, text);
    for (char *each = out; *each; each++) {
        *each = g_ascii_iscntrl(*each) ? ' ' : *each;
    }
    g_strstrip(out);
}
