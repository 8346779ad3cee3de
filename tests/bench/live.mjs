// The live stream of 1,000 drives polled every 100 ms: the server's CPU with 0, 1 and 50 dashboards.
// DRIVEDECK_BUILD=build node tests/bench/live.mjs
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import test from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { startDeck } from "../support/deck.mjs";
import { openLive } from "../support/live.mjs";
import { startSim } from "../support/sim.mjs";
import { until } from "../support/wait.mjs";

const DRIVES = Number(process.env.DRIVES ?? 1000);
const UNITS_PER_GATEWAY = 10;
const SECONDS = 10;

/** CPU seconds of the whole server, and of the threads that make the stream. */
function cpuSeconds(pid) {
  const of = (path) => {
    const [, name, rest] = /\((.*)\) (.*)/.exec(readFileSync(path, "utf8"));
    const fields = rest.split(" ");
    return { name, seconds: (Number(fields[11]) + Number(fields[12])) / 100 };
  };
  const threads = readdirSync(`/proc/${pid}/task`).map((id) => of(`/proc/${pid}/task/${id}/stat`));
  const live = threads.filter(({ name }) => name.startsWith("live"));
  return {
    all: of(`/proc/${pid}/stat`).seconds,
    live: live.reduce((sum, { seconds }) => sum + seconds, 0),
  };
}

/** Parsing 50 copies would measure this program instead, so only the time is read. */
async function openDashboard(t, deck, received) {
  const { socket } = await openLive(t, deck, { skipUTF8Validation: true });
  socket.removeAllListeners("message").on("message", (data) => {
    const time = /"time":"([^"]+)"/.exec(data.toString("latin1", 0, 64))[1];
    received.push({ bytes: data.length, delayMs: Date.now() - Date.parse(time) });
  });
}

test(`${DRIVES} drives at 100 ms`, async (t) => {
  const links = Array.from({ length: DRIVES / UNITS_PER_GATEWAY }, (_, link) => ({
    bus: "modbus-tcp",
    drives: Array.from({ length: UNITS_PER_GATEWAY }, (_, unit) => ({
      name: `P-${link}-${unit}`,
      model: "delta-ms300",
      unit: unit + 1,
    })),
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
  await until("all are polled", async () => (await deck.get("system")).drives.good === DRIVES);
  const received = [];
  let open = 0;
  for (const dashboards of [0, 1, 50]) {
    for (; open < dashboards; open++) await openDashboard(t, deck, received);
    await delay(2000);
    received.length = 0;
    const before = cpuSeconds(deck.server.child.pid);
    await delay(SECONDS * 1000);
    const after = cpuSeconds(deck.server.child.pid);
    const percent = (part) => (((after[part] - before[part]) / SECONDS) * 100).toFixed(0);
    t.diagnostic(
      `${dashboards} dashboards: server ${percent("all")} % of a core, of which the stream ${percent("live")} %`,
    );
    if (!dashboards) continue;
    assert.ok(received.length > 0);
    const delays = received.map(({ delayMs }) => delayMs).sort((a, b) => a - b);
    const each = (total) => (total / dashboards / SECONDS).toFixed(1);
    const megabytes = received.reduce((sum, { bytes }) => sum + bytes, 0) / 1e6;
    t.diagnostic(
      `  each: ${each(received.length)} messages/s, ${each(megabytes)} MB/s; delay ${delays[delays.length >> 1]} ms median, ${delays[Math.floor(delays.length * 0.99)]} ms at the 99th percentile`,
    );
  }
});
