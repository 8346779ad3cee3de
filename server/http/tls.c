#include "server/http/tls.h"

#include <glib.h>
#include <gnutls/gnutls.h>
#include <gnutls/x509.h>
#include <ifaddrs.h>
#include <limits.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "core/file.h"
#include "core/log.h"
#include "core/text.h"

enum {
    PEM_MAX_BYTES = 256 * 1024,
    DAY_S = 24 * 3600
};

static bool add_name(gnutls_x509_crt_t certificate, const char *name)
{
    return gnutls_x509_crt_set_subject_alt_name(certificate, GNUTLS_SAN_DNSNAME, name,
                                                (unsigned)strlen(name), GNUTLS_FSAN_APPEND) == 0;
}

static void add_addresses(gnutls_x509_crt_t certificate)
{
    struct ifaddrs *all = NULL;
    if (getifaddrs(&all) != 0) {
        return;
    }
    for (const struct ifaddrs *at = all; at; at = at->ifa_next) {
        if (at->ifa_addr && at->ifa_addr->sa_family == AF_INET) {
            gnutls_x509_crt_set_subject_alt_name(
                certificate, GNUTLS_SAN_IPADDRESS,
                &((const struct sockaddr_in *)at->ifa_addr)->sin_addr, 4, GNUTLS_FSAN_APPEND);
        }
    }
    freeifaddrs(all);
}

/* It never expires (RFC 5280, 4.1.2.5): nobody is there to renew it, and the box's clock may be
 * wrong. */
static bool describe(gnutls_x509_crt_t certificate, gnutls_x509_privkey_t key,
                     const struct config *config)
{
    unsigned char serial[16];
    randombytes_buf(serial, sizeof serial);
    serial[0] = (serial[0] & 0x3F) | 0x40;
    char subject[64];
    text_format(subject, sizeof subject, "DriveDeck on %s", g_get_host_name());
    bool ok = gnutls_x509_crt_set_version(certificate, 3) == 0 &&
              gnutls_x509_crt_set_serial(certificate, serial, sizeof serial) == 0 &&
              gnutls_x509_crt_set_dn_by_oid(certificate, GNUTLS_OID_X520_COMMON_NAME, 0, subject,
                                            (unsigned)strlen(subject)) == 0 &&
              gnutls_x509_crt_set_activation_time(certificate, MAX(time(NULL) - DAY_S, 0)) == 0 &&
              gnutls_x509_crt_set_expiration_time(certificate, (time_t)-1) == 0 &&
              gnutls_x509_crt_set_key(certificate, key) == 0 &&
              gnutls_x509_crt_set_basic_constraints(certificate, 0, -1) == 0 &&
              gnutls_x509_crt_set_key_purpose_oid(certificate, GNUTLS_KP_TLS_WWW_SERVER, 0) == 0 &&
              add_name(certificate, "localhost") && add_name(certificate, g_get_host_name());
    for (size_t i = 0; ok && i < config->host_names.count; i++) {
        ok = add_name(certificate, config->host_names.all[i]);
    }
    add_addresses(certificate);
    return ok;
}

static bool generate(const struct config *config, const char *certificate_path,
                     const char *key_path, struct error *error)
{
    gnutls_x509_privkey_t key = NULL;
    gnutls_x509_crt_t certificate = NULL;
    gnutls_datum_t key_pem = {0};
    gnutls_datum_t certificate_pem = {0};
    bool ok = gnutls_x509_privkey_init(&key) == 0 && gnutls_x509_crt_init(&certificate) == 0 &&
              gnutls_x509_privkey_generate(
                  key, GNUTLS_PK_ECDSA, GNUTLS_CURVE_TO_BITS(GNUTLS_ECC_CURVE_SECP256R1), 0) == 0 &&
              describe(certificate, key, config) &&
              gnutls_x509_crt_sign2(certificate, certificate, key, GNUTLS_DIG_SHA256, 0) == 0 &&
              gnutls_x509_privkey_export2(key, GNUTLS_X509_FMT_PEM, &key_pem) == 0 &&
              gnutls_x509_crt_export2(certificate, GNUTLS_X509_FMT_PEM, &certificate_pem) == 0;
    ok = (ok || fail(error, ERROR_INTERNAL, "cannot generate a certificate")) &&
         write_whole_file(key_path, key_pem.data, key_pem.size, error) &&
         write_whole_file(certificate_path, certificate_pem.data, certificate_pem.size, error);
    gnutls_free(key_pem.data);
    gnutls_free(certificate_pem.data);
    gnutls_x509_crt_deinit(certificate);
    gnutls_x509_privkey_deinit(key);
    return ok;
}

static gnutls_datum_t datum_of(char *text)
{
    return (gnutls_datum_t){(unsigned char *)text, (unsigned)strlen(text)};
}

/* The fingerprint lets a person check the certificate that their browser asks about. */
static void log_certificate(gnutls_certificate_credentials_t credentials, const char *path)
{
    gnutls_datum_t der;
    gnutls_x509_crt_t certificate = NULL;
    if (gnutls_certificate_get_crt_raw(credentials, 0, 0, &der) == 0 &&
        gnutls_x509_crt_init(&certificate) == 0 &&
        gnutls_x509_crt_import(certificate, &der, GNUTLS_X509_FMT_DER) == 0) {
        char *fingerprint = g_compute_checksum_for_data(G_CHECKSUM_SHA256, der.data, der.size);
        log_info("the certificate %s has the SHA-256 fingerprint %s", path, fingerprint);
        g_free(fingerprint);
        time_t expires = gnutls_x509_crt_get_expiration_time(certificate);
        if (expires != (time_t)-1 && expires < time(NULL) + 30 * DAY_S) {
            log_warning("the certificate %s has expired, or will within 30 days", path);
        }
    }
    gnutls_x509_crt_deinit(certificate);
}

/* libmicrohttpd would only say that it could not start. */
static bool check_pair(const struct tls_files *files, const char *certificate_path,
                       const char *key_path, struct error *error)
{
    gnutls_certificate_credentials_t credentials = NULL;
    gnutls_datum_t certificate = datum_of(files->certificate);
    gnutls_datum_t key = datum_of(files->private_key);
    int result = gnutls_certificate_allocate_credentials(&credentials);
    if (result == 0) {
        result = gnutls_certificate_set_x509_key_mem(credentials, &certificate, &key,
                                                     GNUTLS_X509_FMT_PEM);
        if (result >= 0) {
            log_certificate(credentials, certificate_path);
        }
        gnutls_certificate_free_credentials(credentials);
    }
    return result >= 0 || fail(error, ERROR_INVALID,
                               "%s and %s are not a PEM certificate and its unencrypted key: %s",
                               certificate_path, key_path, gnutls_strerror(result));
}

bool tls_load(struct tls_files *files, const struct config *config, const char *data_dir,
              struct error *error)
{
    char certificate_path[PATH_MAX];
    char key_path[PATH_MAX];
    if (*config->certificate) {
        text_copy(certificate_path, PATH_MAX, config->certificate);
        text_copy(key_path, PATH_MAX, config->private_key);
    } else {
        text_format(certificate_path, PATH_MAX, "%s/certificate.pem", data_dir);
        text_format(key_path, PATH_MAX, "%s/private-key.pem", data_dir);
        if ((access(certificate_path, F_OK) != 0 || access(key_path, F_OK) != 0) &&
            !generate(config, certificate_path, key_path, error)) {
            return false;
        }
    }
    size_t size = 0;
    files->certificate = read_whole_file(certificate_path, PEM_MAX_BYTES, &size, error);
    files->private_key =
        files->certificate ? read_whole_file(key_path, PEM_MAX_BYTES, &size, error) : NULL;
    return files->private_key && check_pair(files, certificate_path, key_path, error);
}

void tls_free(struct tls_files *files)
{
    if (files->private_key) {
        sodium_memzero(files->private_key, strlen(files->private_key));
    }
    free(files->private_key);
    free(files->certificate);
}
