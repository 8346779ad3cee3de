#include "sim/report.h"

#include <math.h>

json_t *report_time(int64_t time_us)
{
    return time_us ? json_real((double)time_us / 1000) : json_null();
}

static void put_count(json_t *object, const char *key, uint64_t count)
{
    json_object_set_new(object, key, json_integer((json_int_t)count));
}

static void put_real(json_t *object, const char *key, double value)
{
    json_object_set_new(object, key, json_real(round(value * 1000) / 1000 + 0.0));
}

json_t *report_addresses(const struct sim_plant *plant)
{
    json_t *addresses = json_object();
    for (size_t i = 0; i < plant->drive_count; i++) {
        const struct sim_drive *drive = plant->drives[i];
        char address[2 * SIM_PLACE_SIZE];
        drive->link->bus->address(drive, address, sizeof address);
        json_object_set_new(addresses, drive->name, json_string(address));
    }
    return addresses;
}

static void put_counters(json_t *state, const struct sim_drive *drive)
{
    const struct sim_counters *count = &drive->count;
    put_count(state, "starts", count->starts);
    put_count(state, "bus_starts", count->bus_starts);
    put_count(state, "trips", count->trips);
    put_count(state, "link_losses", count->link_losses);
    put_count(state, "polls", count->polls);
    put_count(state, "reads", count->reads);
    put_count(state, "writes", count->writes);
    put_count(state, "refusals", count->refusals);
    put_count(state, "eeprom_writes", count->eeprom_writes);
    json_object_set_new(state, "last_stop_ms", report_time(count->last_stop_us));
    put_count(state, "connections", (uint64_t)drive->link->connections);
    put_count(state, "peak_connections", (uint64_t)drive->link->peak_connections);
    put_count(state, "accepted", drive->link->accepted);
    put_count(state, "resets", drive->link->resets);
}

json_t *report_state(const struct sim_drive *drive)
{
    static const char *const modes[] = {"off", "running", "stopping", "quick_stopping"};
    json_t *state = json_pack("{s:b, s:s, s:s, s:b, s:b}", "running", sim_drive_running(drive),
                              "mode", modes[drive->motor.mode], "direction",
                              sim_drive_in_reverse(drive) ? "reverse" : "forward", "powered",
                              sim_drive_powered(drive), "bus_control",
                              sim_drive_obeys(drive, SETTING_COMMANDS));
    put_real(state, "frequency_hz", drive->values.frequency_hz);
    put_real(state, "setpoint_hz", fabs(sim_drive_setpoint_hz(drive)));
    put_real(state, "current_a", drive->values.current_a);
    put_real(state, "torque_percent", drive->values.torque_percent);
    put_real(state, "power_kw", drive->values.power_kw);
    put_real(state, "bus_voltage_v", drive->values.bus_v);
    put_count(state, "fault", drive->live.fault);
    put_count(state, "warning", drive->live.warning);
    put_count(state, "control_word", drive->live.control);
    put_counters(state, drive);
    json_object_set_new(state, "time_ms", report_time(drive->now_us));
    return state;
}

json_t *report_wire(const struct sim_drive *drive)
{
    json_t *entries = json_array();
    for (size_t i = 0; i < ring_count(&drive->wire); i++) {
        const struct wire_entry *entry = ring_at(&drive->wire, i);
        json_array_append_new(entries,
                              json_pack("{s:o, s:s, s:s, s:I, s:I, s:s?, s:b, s:b}", "time_ms",
                                        report_time(entry->time_us), "kind", entry->kind, "via",
                                        entry->via, "address", (json_int_t)entry->address, "value",
                                        (json_int_t)entry->value, "action", entry->action,
                                        "refused", entry->refused, "started", entry->started));
    }
    return entries;
}

json_t *report_gaps(const struct gaps *gaps)
{
    json_t *report = json_object();
    put_count(report, "polls", gaps->polls);
    put_real(report, "gap_p50_ms", gaps_percentile_ms(gaps, 0.5));
    put_real(report, "gap_p99_ms", gaps_percentile_ms(gaps, 0.99));
    put_real(report, "gap_max_ms", (double)gaps->longest_us / 1000);
    return report;
}
