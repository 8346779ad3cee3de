// Polling as the drives see it, before and during a backup of a 500 MB history file.
// DRIVEDECK_BUILD=build node tests/bench/backup.mjs
import assert from "node:assert/strict";
import { join } from "node:path";
import test from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { startDeck } from "../support/deck.mjs";
import { run } from "../support/process.mjs";
import { startSim } from "../support/sim.mjs";
import { until } from "../support/wait.mjs";

const DRIVES = 100;
const BALLAST = "CREATE TABLE ballast AS SELECT randomblob(100000) FROM generate_series(1, 5000)";

test(`${DRIVES} drives at 100 ms during a backup`, async (t) => {
  const links = Array.from({ length: DRIVES }, (_, i) => ({
    bus: "modbus-tcp",
    drives: [{ name: `P-${i}`, model: "delta-ms300", unit: 1 }],
  }));
  const sim = await startSim(t, { links });
  const deck = await startDeck(t, {
    drives: Object.entries(sim.addresses).map(([name, address]) => ({
      name,
      profile: "delta-ms300",
      address,
      poll_ms: 100,
    })),
  });
  await deck.stop();
  assert.equal((await run("sqlite3", [join(deck.data, "history.db"), BALLAST])).status, 0);
  await deck.start();
  await until("all are polled", async () => (await deck.get("system")).drives.good === DRIVES);

  async function measure(what, action) {
    const before = await sim.statistics({ reset: true });
    await action();
    const { total, time_ms } = await sim.statistics();
    t.diagnostic(
      `${what}, ${((time_ms - before.time_ms) / 1000).toFixed(1)} s: ${JSON.stringify(total)}`,
    );
  }
  await measure("at rest", () => delay(5000));
  await measure("during the backup", async () => {
    await deck.post("backups");
    await until("it ends", async () => !(await deck.get("backups")).running, {
      timeoutMs: 300_000,
      everyMs: 250,
    });
  });
  assert.ok((await deck.get("backups")).backups[0].bytes > 5e8);
});
