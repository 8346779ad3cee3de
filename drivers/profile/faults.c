/* Fault and warning texts. A kind lends the words that all makes share. */
#include "core/text.h"
#include "drivers/profile/model.h"

static bool check_pair(json_t *pair, struct error *error)
{
    if (!pair) {
        return true;
    }
    struct fields fields = fields_open(pair, error);
    fields_bilingual(&fields);
    return fields_close(&fields);
}

static json_t *load_fault(json_t *kinds, json_t *json, struct error *error)
{
    const char *kind = json_string_value(json);
    if (!kind) {
        struct fields fields = section_open(json, error);
        kind = fields_text(&fields, "kind", POINT_NAME_SIZE, NULL);
        fields_text(&fields, "name", POINT_NAME_SIZE, "");
        fields_bilingual(&fields);
        json_t *cause = fields_object(&fields, "cause");
        json_t *check = fields_object(&fields, "check");
        if (!fields_close(&fields) || !check_pair(cause, error) || !check_pair(check, error)) {
            return NULL;
        }
    }
    if (kind && !json_object_get(kinds, kind)) {
        fail(error, ERROR_INVALID, "there is no kind of fault named \"%s\"", kind);
        return NULL;
    }
    json_t *fault = kind ? json_copy(json_object_get(kinds, kind)) : json_object();
    json_object_update(fault, json);
    return fault;
}

bool faults_load(json_t *listed, json_t *table, struct error *error)
{
    json_t *kinds = listed ? json_loads(profile_data("fault-kinds.json"), 0, NULL) : NULL;
    const char *key;
    json_t *json;
    bool ok = true;
    json_object_foreach (listed, key, json) {
        int64_t code;
        char decimal[16];
        if (text_index(key, (const char *[]){"grade", "source", "note"}, 3) >= 0) {
            continue;
        }
        json_t *fault = NULL;
        ok = (text_to_integer(key, 1, UINT32_MAX, &code) ||
              fail(error, ERROR_INVALID, "a code must be a whole number above 0")) &&
             (fault = load_fault(kinds, json, error));
        if (!ok) {
            fail_at(error, "%s", key);
            break;
        }
        text_format(decimal, sizeof decimal, "%lld", (long long)code);
        json_object_set_new(table, decimal, fault);
    }
    json_decref(kinds);
    return ok;
}

static struct bilingual pair_of(const json_t *json)
{
    const char *zh = member_text(json, "zh");
    return (struct bilingual){member_text(json, "en"), zh ? zh : member_text(json, "en")};
}

static struct fault_text look_up(const json_t *table, uint32_t code)
{
    char decimal[16];
    text_format(decimal, sizeof decimal, "%u", code);
    const json_t *fault = json_object_get(table, decimal);
    return (struct fault_text){member_text(fault, "name"), pair_of(fault),
                               pair_of(json_object_get(fault, "cause")),
                               pair_of(json_object_get(fault, "check"))};
}

struct fault_text profile_fault(const struct profile *profile, uint32_t code)
{
    return look_up(profile->faults, code);
}

struct fault_text profile_warning(const struct profile *profile, uint32_t code)
{
    return look_up(profile->warnings, code);
}
