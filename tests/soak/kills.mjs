// Kills a logging server at random moments, and measures how much of the history each kill costs.
// About five minutes.
//
//   DRIVEDECK_BUILD=build node tests/soak/kills.mjs [KILLS]
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { iso, readingTimes } from "../support/history.mjs";
import { startPlant } from "../support/plant.mjs";
import { run } from "../support/process.mjs";

const kills = Number(process.argv[2] ?? 200);

test(`${kills} kills each leave a sound file that lacks at most the last second`, async (t) => {
  const { deck } = await startPlant(
    t,
    Array.from({ length: 10 }, (_, i) => ({ name: `P-${i + 1}`, poll_ms: 20 })),
  );
  const losses = [];
  const kept = [];
  for (let kill = 0; kill < kills; kill++) {
    // Some fall while the last run's readings are being packed, and some after a commit or two.
    await delay(Math.random() * 2000);
    const seen = await readingTimes(deck, 1, `from=${iso(Date.now() - 5000)}`);
    const killedMs = Date.now();
    await deck.stop("SIGKILL");
    const check = await run("sqlite3", [
      "-readonly",
      join(deck.data, "history.db"),
      "PRAGMA integrity_check",
    ]);
    assert.equal(check.stdout, "ok\n", check.stderr);
    await deck.start();
    const stored = new Set(await readingTimes(deck, 1, `from=${iso(killedMs - 10_000)}`));
    losses.push(killedMs - (seen.find((time) => !stored.has(time)) ?? killedMs));
    kept.push(...seen.filter((time) => stored.has(time)));
    assert.equal((await deck.get("history/storage")).problem, null);
  }
  losses.sort((a, b) => a - b);
  console.log(`Lost at a kill: median ${losses[kills >> 1]} ms, most ${losses.at(-1)} ms`);
  assert.ok(losses.at(-1) <= 1000);
  const times = await readingTimes(deck, 1);
  const distinct = new Set(times);
  assert.ok(kept.length > kills && kept.every((time) => distinct.has(time)));
  assert.ok(
    times.every((time, i) => time !== times[i + 2]),
    "nothing is stored again",
  );
});
