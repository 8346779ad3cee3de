// Times the import of 2,000 rows into an empty install, from the command line and over HTTP.
// DRIVEDECK_BUILD=build node tests/bench/import.mjs
import assert from "node:assert/strict";
import test from "node:test";
import { Deck, fleetCsv, startDeck } from "../support/deck.mjs";
import { startSim } from "../support/sim.mjs";

const ROWS = 2000;
const UNITS_PER_GATEWAY = 20;

test(`import of ${ROWS} rows`, async (t) => {
  const links = Array.from({ length: ROWS / UNITS_PER_GATEWAY }, (_, link) => ({
    bus: "modbus-tcp",
    drives: Array.from({ length: UNITS_PER_GATEWAY }, (_, unit) => ({
      name: `泵 ${link}-${unit}`,
      model: "delta-ms300",
      unit: unit + 1,
    })),
  }));
  const sim = await startSim(t, { links });
  const file = fleetCsv(
    Object.entries(sim.addresses).map(([name, address]) => ({
      name,
      profile: "delta-ms300",
      address,
      control: "yes",
    })),
  );
  async function time(what, action) {
    const started = performance.now();
    const result = await action();
    t.diagnostic(`${what}: ${(performance.now() - started).toFixed(0)} ms`);
    return result;
  }

  const printed = await time("command line", () =>
    new Deck(t).cli(["fleet", "import", "-"], { input: file }),
  );
  assert.match(printed, new RegExp(`${ROWS} added`));
  const deck = await startDeck(t);
  await time("HTTP preview", () => deck.post("fleet/preview", file));
  await time("HTTP import, with polling started", () => deck.post("fleet/import", file));
  assert.equal((await deck.get("drives")).drives.length, ROWS);
});
