// 32 MV800s at 100 ms on one simulated bus: polls, bus load, and the time from a trip to the
// websocket. About 20 s. The bus is a socketcand on loopback, so frames take no time on a wire.
//
//   DRIVEDECK_BUILD=build node tests/bench/canopen.mjs
import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import WebSocket from "ws";
import { MV800, startCanPlant } from "../support/can.mjs";
import { monotonicMs } from "../support/sim.mjs";

const NODES = 32;
const WINDOW_S = 10;
const FRAME_BITS = (bytes) => 55 + 10 * bytes;

/** Measured from before the simulator is asked to trip, so a little too long. */
async function tripToSocketMs(sim, socket, { name, id }) {
  const shown = new Promise((resolve) => {
    socket.on("message", function listen(text) {
      if (!JSON.parse(text).drives?.some((drive) => drive.id === id && drive.fault)) return;
      socket.off("message", listen);
      resolve(monotonicMs());
    });
  });
  const fromMs = monotonicMs();
  await sim.trip(name, 3);
  return (await shown) - fromMs;
}

test(`${NODES} nodes at 100 ms`, { timeout: 120_000 }, async (t) => {
  const plant = Array.from({ length: NODES }, (_, i) => ({
    name: `N${i + 1}`,
    model: MV800,
    node: i + 1,
    running: true,
    variation: 0.2,
    row: { timeout_ms: 500 },
  }));
  const { sim, tap, deck } = await startCanPlant(t, plant);
  for (const { name } of plant) await deck.untilDrive(name);
  await delay(4000);
  const { drives } = await deck.get("drives");
  const links = () =>
    Promise.all(drives.map(async ({ id }) => (await deck.get(`drives/${id}`)).link));
  const before = await links();
  const fromMs = monotonicMs();
  tap.frames.length = 0;
  await delay(WINDOW_S * 1000);
  const bits = tap.frames.reduce((sum, frame) => sum + FRAME_BITS((frame.length - 4) / 2), 0);
  const seconds = (monotonicMs() - fromMs) / 1000;
  const after = await links();
  const rates = after.map((link, i) => (link.polls - before[i].polls) / seconds);

  const socket = new WebSocket(`${deck.url.replace("http", "ws")}/api/v1/live`, {
    headers: { authorization: `Bearer ${deck.token}` },
  });
  await once(socket, "message");
  const delays = [];
  for (const drive of drives) {
    delays.push(await tripToSocketMs(sim, socket, drive));
    await delay(137);
  }
  socket.terminate();
  delays.sort((a, b) => a - b);

  const result = {
    slowest_polls_per_s: Math.min(...rates),
    timeouts: after.reduce((sum, link) => sum + link.timeouts, 0),
    estimated_load_pct: after[0].load_pct,
    counted_load_pct: bits / seconds / 5000,
    emcy_to_websocket_median_ms: delays[NODES / 2],
    emcy_to_websocket_max_ms: delays.at(-1),
  };
  console.log(
    JSON.stringify(
      result,
      (_, value) => (typeof value === "number" ? Number(value.toFixed(1)) : value),
      2,
    ),
  );
  assert.ok(
    result.slowest_polls_per_s >= 9.5 &&
      result.estimated_load_pct < 50 &&
      result.emcy_to_websocket_max_ms < 50,
  );
});
