/* The one way for a command to reach a drive. Safe from any thread. The route table has checked
 * the caller's role. */
#pragma once

#include "server/fleet/fleet.h"

/* Checks, audits and queues an order, and gives the command as it stands. A refusal is audited too.
 * `not_after_ms` (UTC, or NEVER_MS) lets a client bound how late its request may still act; it
 * does not apply to stops. */
bool gate_command(struct fleet *fleet, uint32_t drive_id, const struct order *order,
                  const struct actor *actor, int64_t not_after_ms, struct command *command,
                  struct error *error);

/* As gate_command() for a stop, but it never waits for the disk, so a refusal is not audited. */
bool gate_stop(struct fleet *fleet, uint32_t drive_id, enum command_kind kind,
               const struct actor *actor, struct command *command, struct error *error);

bool gate_find_command(struct fleet *fleet, int64_t id, struct command *command,
                       struct error *error);

/* Hangs a "do not operate" tag on a drive, or with a NULL `reason` takes it off. */
bool gate_tag_out(struct fleet *fleet, uint32_t drive_id, const char *reason,
                  const struct actor *actor, struct error *error);
