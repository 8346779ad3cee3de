#include <string.h>

#include "core/fields.h"
#include "core/text.h"
#include "format.h"

void topic_append_name(char topic[TOPIC_SIZE], const char *name)
{
    char *at = topic + strlen(topic);
    *at++ = '/';
    for (; *name && at + sizeof "%2F" < topic + TOPIC_SIZE; name++) {
        if (strchr("/+#%", *name)) {
            text_format(at, sizeof "%2F", "%%%02X", (unsigned)*name);
            at += strlen(at);
        } else {
            *at++ = *name;
        }
    }
    *at = '\0';
}

static json_t *id_or_null(int64_t id)
{
    return id ? json_integer(id) : json_null();
}

json_t *alarm_event_payload(const struct alarm_event *event, bool historical)
{
    const struct alarm_label *label = &event->label;
    return json_pack(
        "{sI so sI ss ss ss ss so so so so so so ss so sI so so sb}", "id", (json_int_t)event->id,
        "time", json_time(event->time_ms), "alarm_id", (json_int_t)event->alarm_id, "action",
        alarm_action_names[event->action], "state", alarm_state_names[event->state], "kind",
        alarm_kind_names[label->key.kind], "priority", alarm_priority_names[label->priority],
        "drive_id", id_or_null(label->key.drive_id), "drive", json_text_or_null(label->drive),
        "area", json_text_or_null(label->area), "subject", json_text_or_null(label->key.subject),
        "code", id_or_null(label->key.code), "name", json_text_or_null(label->name), "text",
        label->text, "text_zh", json_text_or_null(label->text_zh), "count",
        (json_int_t)event->count, "user", json_text_or_null(event->actor.name), "detail",
        json_text_or_null(event->detail), "historical", historical);
}
