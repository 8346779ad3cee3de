#include "census.h"
#include "core/text.h"

void census_take(struct census *census, struct alarms *alarms)
{
    *census = (struct census){0};
    json_t *json = alarms_json(alarms);
    json_t *list = json_object_get(json, "alarms");
    for (size_t i = 0; i < json_array_size(list); i++) {
        json_t *alarm = json_array_get(list, i);
        int priority = text_index(json_string_value(json_object_get(alarm, "priority")),
                                  alarm_priority_names, PRIORITY_COUNT);
        int state = text_index(json_string_value(json_object_get(alarm, "state")),
                               alarm_state_names, ALARM_STATE_COUNT);
        if (priority >= 0 && state >= 0) {
            census->counts[priority][state]++;
        }
    }
    json_decref(json);
}
