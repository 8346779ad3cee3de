import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { startDemo } from "../support/demo.mjs";

test("the demo polls every drive, has a past week, obeys commands and leaves nothing behind", async (t) => {
  const deck = await startDemo(t);
  await deck.post("session", { username: "admin", password: deck.password });
  assert.equal((await deck.get("system")).demo, true);
  const { drives } = await deck.get("drives");
  assert.equal(drives.length, 24);
  for (const { name } of drives) await deck.untilDrive(name);

  const from = new Date(Date.now() - 6.9 * 86_400_000).toISOString();
  const history = await deck.get(`drives/1/history?from=${from}&points=100`);
  assert.ok(history.values.bus_voltage_v.mean.every((volts) => volts > 500));

  const idle = (await deck.get("drives")).drives.filter((drive) => drive.state === "stopped");
  assert.ok(idle.length >= 4);
  await Promise.all(
    idle.map(async ({ name }) => {
      await deck.confirm(name, { command: "run" });
      await deck.untilDrive(name, (drive) => drive.values.frequency_hz > 1);
      await deck.confirm(name, { command: "stop" });
    }),
  );
  await deck.stop();
  assert.deepEqual(readdirSync(deck.folder), []);
});
