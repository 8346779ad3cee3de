/* What a test or a person can do to the plant while it runs (docs/simulator.md). */
#pragma once

#include "sim/plant.h"

/* Carries out one request. Returns a new object with "result" or "error". */
json_t *sim_answer_request(struct sim_plant *plant, json_t *request);
