// Injects link faults, then checks that the server holds what it held before and started no motor.
//
//   deploy/build.sh && DRIVEDECK_BUILD=build node tests/soak/links.mjs [FAULTS]
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { startDeck } from "../support/deck.mjs";
import { startSim } from "../support/sim.mjs";
import { openFiles, residentMiB, threadCount } from "../support/usage.mjs";
import { until } from "../support/wait.mjs";

const FAULTS = Number(process.argv[2] ?? 1000);
const WARM_UP_FAULTS = 300;
const MEMORY_SLACK_MIB = 2;
const MODELS = ["delta-ms300", "abb-acs355", "schneider-atv320", "danfoss-fc", "yaskawa-a1000"];

const link = (bus, name, models) => ({
  bus,
  drives: models.map((model, i) => ({
    name: `${name}-${i}`,
    model,
    watchdog_s: 0,
    [bus.startsWith("canopen") ? "node" : "unit"]: i + 1,
  })),
});
const links = [
  ...Array.from({ length: 15 }, (_, i) =>
    link("modbus-tcp", `tcp${i}`, [MODELS[i % MODELS.length]]),
  ),
  link("modbus-tcp", "gateway", MODELS),
  link("modbus-rtu", "serial", MODELS.slice(0, 2)),
  link("canopen+socketcand", "can", ["megmeet-mv800", "sinee-em760", "cia402-velocity"]),
];

const LINK_FAULTS = [
  { down: true },
  { black_hole: true },
  { drop: true },
  { reset_probability: 0.5 },
];
const DRIVE_FAULTS = [
  { silent: true },
  { late_ms: 300 },
  { wrong: "length" },
  { wrong: "unit" },
  { exception: 6 },
  { single_bytes: true },
];

let seed = 1;
function pick(items) {
  seed = (seed * 48271) % 2147483647;
  return items[seed % items.length];
}

async function injectOne(sim, { bus, drives }) {
  const { name } = pick(drives);
  const fault = pick(
    { "modbus-tcp": [...LINK_FAULTS, ...DRIVE_FAULTS], "modbus-rtu": DRIVE_FAULTS }[bus] ?? [
      ...LINK_FAULTS.slice(0, 3),
      DRIVE_FAULTS[0],
    ],
  );
  const set = LINK_FAULTS.includes(fault) ? sim.link : sim.inject;
  await set(name, fault);
  await delay(pick([50, 200, 600, 2500]));
  await set(name, {});
  await delay(200);
}

async function afterFaults(sim, deck, count) {
  let left = count;
  await Promise.all(
    links.map(async (each) => {
      while (left-- > 0) await injectOne(sim, each);
    }),
  );
  await until(
    "every drive is back",
    async () =>
      (await deck.get("drives")).drives.every(
        (drive) => drive.quality === "good" && drive.age_ms < 200,
      ),
    { timeoutMs: 15_000 },
  );
}

test(`${FAULTS} link faults leave nothing behind`, async (t) => {
  const sim = await startSim(t, { links });
  const all = links.flatMap((each) => each.drives);
  const deck = await startDeck(t, {
    drives: all.map(({ name, model }) => ({
      name,
      profile: model,
      address: sim.address(name),
      control: "yes",
      poll_ms: 100,
      timeout_ms: 200,
      poles: 4,
    })),
  });
  const { pid } = deck.server.child;
  const usage = () => ({
    files: openFiles(pid),
    threads: threadCount(pid),
    memoryMiB: residentMiB(pid),
  });

  await afterFaults(sim, deck, WARM_UP_FAULTS);
  const before = usage();
  await afterFaults(sim, deck, FAULTS);
  await until("descriptors and threads are as before", () => {
    const now = usage();
    assert.ok(
      now.files <= before.files && now.threads <= before.threads,
      JSON.stringify({ before, now }),
    );
    return true;
  });
  const after = usage();
  console.table({ before, after });
  assert.ok(after.memoryMiB <= before.memoryMiB + MEMORY_SLACK_MIB);
  for (const { name } of all) assert.equal((await sim.state(name)).starts, 0, name);
});
