/* The drive's side of EtherNet/IP: sessions, explicit messages and one exclusive-owner connection.
 */
#pragma once

#include "sim/io/link.h"

enum {
    ENIP_SIM_IMAGE_SIZE = 32
};

/* A model's identity and assemblies. "Output" is what the scanner sends. */
struct enip_face {
    const char *product_name;
    uint16_t vendor_id;
    uint16_t product_code;
    uint16_t output_instance;
    uint16_t input_instance;
    uint16_t config_instance;
    size_t size; /* of both images */

    void (*produce)(struct sim_drive *drive, uint8_t *input);
    void (*consume)(struct sim_drive *drive, const uint8_t *output);
    /* Brings the last output image up to date with what the drive now holds. */
    void (*recall)(const struct sim_drive *drive, uint8_t *output);

    /* Optional: attributes of instance 1 of other classes, keyed class << 8 | attribute. The size
     * is 0 if there is none. */
    size_t (*get)(struct sim_drive *drive, uint32_t key, uint32_t *value);
    enum refusal (*set)(struct sim_drive *drive, uint32_t key, uint32_t value);
};

/* For consume(): a word was offered to the model. Its repeats are logged only if they start the
 * motor. */
void enip_note_word(struct sim_drive *drive, size_t offset, uint16_t value, enum refusal refusal);

extern const struct sim_bus sim_ethernet_ip;
