/* Frames as can-utils writes them: "603#4002200600000000", "703#R". */
#pragma once

#include "drivers/canopen/frame.h"

struct frame can_frame(const char *text);

/* Valid until the next call. */
const char *can_text(struct frame frame);
