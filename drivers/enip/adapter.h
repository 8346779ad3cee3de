/* Private to drivers/enip/: one drive, which EtherNet/IP calls an adapter. Used on its link's
 * thread alone. */
#pragma once

#include "drivers/enip/cyclic.h"
#include "drivers/enip/session.h"

struct adapter {
    const struct bus_drive *drive;
    struct enip_address address; /* with the profile's instances filled in */
    struct enip_options options;
    struct session session;
    uint32_t checked_session; /* the one in which the drive was last found to fit its profile */

    /* While we own it. */
    struct cyclic cyclic;
    uint64_t inputs_seen;
    uint8_t images[SIDE_COUNT][ENIP_IMAGE_SIZE];
    struct outputs told; /* what was last laid over the output image */
    uint32_t restarts;
    bool was_anothers;            /* pulsed, and not ours at the last poll */
    int64_t own_again_ms;         /* when an attempt that nobody has asked for may be made again */
    char notice[ERROR_TEXT_SIZE]; /* why the last one failed */

    /* What each word carries: the inputs' choices, then the outputs'. */
    uint16_t choices[SIDE_COUNT][ENIP_MAX_CHOICES];
    unsigned choices_read; /* grows for ever, as they are read again in turn */
    int64_t choice_due_ms;

    uint32_t refused; /* a bit per point */
    int64_t due_ms[MAP_MAX_POINTS];
    struct sample sample;
};

static inline bool adapter_is_owned(const struct adapter *adapter)
{
    return adapter->cyclic.port;
}

static inline bool adapter_must_yield(const struct adapter *adapter)
{
    return adapter->drive->must_yield(adapter->drive->owner);
}

/* Opens the session if need be, and checks that the profile fits what answers. */
enum bus_result adapter_reach(struct adapter *adapter, struct error *error);

/* Reads an assembly into `images` by an explicit message. */
enum bus_result adapter_fetch(struct adapter *adapter, enum side side, struct error *error);

/* Opens the cyclic connection. Its first image is the drive's own, with `outputs` laid over it. */
enum bus_result adapter_own(struct adapter *adapter, const struct outputs *outputs,
                            struct error *error);
/* Stops sending. To release the drive is to tell it so as well, which spares it a timeout. */
void adapter_disown(struct adapter *adapter);
void adapter_release(struct adapter *adapter);

/* Lays the known outputs over the image, leaving out any that has no place in it. */
void adapter_compose(struct adapter *adapter, const struct outputs *outputs);

/* Sends the output image, and waits for the next input image. Both end the connection if it has
 * died. */
enum bus_result adapter_put(struct adapter *adapter, struct error *error);
enum bus_result adapter_get(struct adapter *adapter, struct error *error);

/* A point's byte offset in its image, or -1 if no word is known to carry it. */
int adapter_offset(const struct adapter *adapter, const struct location *location);

/* One exchange on the parameter channel of a drive that we own. `value` goes out and comes back. */
enum bus_result channel_ask(struct adapter *adapter, uint16_t command, uint16_t address,
                            uint16_t *value, struct error *error);

/* Reads the choices that are not known yet, or else reads one of them again from time to time. */
enum bus_result channel_learn_choices(struct adapter *adapter, struct error *error);
