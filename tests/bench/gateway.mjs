// Eight units behind one gateway, polled every 200 ms: what three silent ones cost the others, and how soon they are back. Run with `node --test`; it takes about 90 s.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { startLinks } from "../support/makes.mjs";

test("a gateway with three silent units", async (t) => {
  const names = Array.from({ length: 8 }, (_, i) => `U${i + 1}`);
  const [silent, others] = [names.slice(0, 3), names.slice(3)];
  const { sim, deck } = await startLinks(t, [
    {
      bus: "modbus-tcp",
      max_connections: 1,
      drives: names.map((name, i) => ({
        name,
        model: "delta-ms300",
        unit: i + 1,
        row: { poll_ms: 200, timeout_ms: 500 },
      })),
    },
  ]);
  async function pollsPerSecond(seconds) {
    const begin = await sim.statistics({ reset: true });
    await delay(seconds * 1000);
    const end = await sim.statistics({ drives: others });
    return (end.total.polls / (end.time_ms - begin.time_ms)) * 1000;
  }
  await deck.untilDrive("U8");
  const healthy = await pollsPerSecond(10);
  await sim.inject(silent, { silent: true });
  const shares = [(await pollsPerSecond(20)) / healthy, (await pollsPerSecond(40)) / healthy];
  await sim.clear(silent);
  const mended = performance.now();
  for (const name of silent) await deck.untilDrive(name);
  const backS = (performance.now() - mended) / 1000;
  t.diagnostic(
    `the others keep ${shares.map((share) => (100 * share).toFixed(0)).join(" % of their polls in the first 20 s, then ")} %; all are back after ${backS.toFixed(1)} s`,
  );
  assert.ok(Math.min(...shares) >= 0.75 && backS <= 15);
});
