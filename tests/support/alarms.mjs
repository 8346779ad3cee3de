import assert from "node:assert/strict";
import { startDeck } from "./deck.mjs";
import { startSim } from "./sim.mjs";
import { until } from "./wait.mjs";

/** A server and a simulator. Each list of `links` is one Modbus TCP port; a drive is a name, or {name, sim, ...fleet columns}. */
export async function startAlarmPlant(t, links, options) {
  const specs = links.map((drives) =>
    drives.map((drive) => (typeof drive === "string" ? { name: drive } : drive)),
  );
  const sim = await startSim(t, {
    links: specs.map((drives) => ({
      bus: "modbus-tcp",
      drives: drives.map(({ name, sim: own }, i) => ({
        name,
        model: "delta-ms300",
        unit: i + 1,
        ...own,
      })),
    })),
  });
  const drives = specs
    .flat()
    .map(({ sim: _, ...row }) => ({
      profile: "delta-ms300",
      address: sim.address(row.name),
      poll_ms: 50,
      control: "yes",
      ...row,
    }));
  const deck = await startDeck(t, { drives, ...options });
  await until("every drive answers", async () =>
    (await deck.get("drives")).drives.every((drive) => drive.quality === "good"),
  );
  return { sim, deck, drives };
}

const fits = (item, pattern) =>
  Object.entries(pattern).every(([key, value]) => item[key] === value);

export async function alarmsLike(deck, pattern = {}) {
  return (await deck.get("alarms")).alarms.filter((alarm) => fits(alarm, pattern));
}

/** Waits until exactly `count` alarms have the pattern's fields, and returns them. */
export function untilAlarms(deck, pattern, count) {
  return until(`${count} alarms are like ${JSON.stringify(pattern)}`, async () => {
    const { alarms } = await deck.get("alarms");
    const found = alarms.filter((alarm) => fits(alarm, pattern));
    assert.equal(
      found.length,
      count,
      alarms.map((a) => `${a.drive} ${a.kind} ${a.state} x${a.count}`).join("; "),
    );
    return found;
  });
}

export async function untilAlarm(deck, pattern) {
  return (await untilAlarms(deck, pattern, 1))[0];
}

/** An alarm's journal, oldest first. */
export async function alarmJournal(deck, id) {
  return (await deck.get(`journal?alarm=${id}`)).entries.reverse();
}
