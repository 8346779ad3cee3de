// Times 200 simultaneous trips to the websocket, and journal pages among a million events.
// DRIVEDECK_BUILD=build node tests/bench/alarms.mjs
import assert from "node:assert/strict";
import test from "node:test";
import { fillJournal, startAlarmPlant, untilAlarms } from "../support/alarms.mjs";
import { startDeck } from "../support/deck.mjs";
import { openLive } from "../support/live.mjs";

const POLL_MS = 250;
const TRIPS = 200;
const EVENTS = 1_000_000;

const median = (numbers) => [...numbers].sort((a, b) => a - b)[numbers.length >> 1];
const spread = (times) =>
  `median ${median(times).toFixed(1)} ms, worst ${Math.max(...times).toFixed(1)} ms`;

test(`${TRIPS} trips reach the websocket within a poll period and 200 ms`, async (t) => {
  const { sim, deck, drives } = await startAlarmPlant(
    t,
    Array.from({ length: TRIPS }, (_, i) => [{ name: `D${i}`, poll_ms: POLL_MS }]),
  );
  const names = drives.map((drive) => drive.name);
  const live = await openLive(t, deck);
  const times = [];
  for (let round = 0; round < 9; round++) {
    const shown = new Promise((resolve) => {
      live.socket.on("message", function check() {
        if (live.messages.at(-1).alarms?.alarms.filter((alarm) => alarm.active).length !== TRIPS)
          return;
        live.socket.off("message", check);
        resolve(performance.now());
      });
    });
    const began = performance.now();
    await sim.trip(names, 3);
    times.push((await shown) - began);
    await sim.trip(names, 0);
    const alarms = await untilAlarms(deck, { state: "returned" }, TRIPS);
    await deck.post("alarms/ack", { alarms: alarms.map(({ id }) => ({ id })) });
    await live.next(
      "the list is empty",
      (message) =>
        message === live.messages.findLast((m) => m.alarms) && !message.alarms.alarms.length,
    );
  }
  t.diagnostic(`polled every ${POLL_MS} ms: ${spread(times)}`);
  assert.ok(Math.max(...times) < POLL_MS + 200);
});

test(`a journal page among ${EVENTS} events takes under 50 ms`, async (t) => {
  const deck = await startDeck(t);
  await deck.stop();
  await fillJournal(deck, EVENTS);
  await deck.start();
  const middle = Date.now() - EVENTS * 1000;
  const queries = [
    "",
    `before=${middle}_a_1`,
    `to=${new Date(middle).toISOString()}`,
    "drive=7",
    "area=Area 3",
    "priority=high",
    "user=user2",
    "alarm=1234",
    "category=control",
    "drive=7&priority=high",
    "area=Area 3&user=user2",
    "area=Area 3&user=user0",
    "drive=7&user=nobody",
    "area=Nowhere&user=user1",
  ];
  const medians = [];
  for (const query of queries) {
    const times = [];
    let page;
    for (let i = 0; i < 9; i++) {
      const began = performance.now();
      page = await deck.get(`journal?${query}`);
      times.push(performance.now() - began);
    }
    t.diagnostic(`${query || "newest"}: ${page.entries.length} entries, ${spread(times)}`);
    medians.push(median(times));
  }
  const began = performance.now();
  const { total } = await deck.get(
    `alarm-report?from=${new Date(middle - EVENTS * 1001).toISOString()}`,
  );
  t.diagnostic(`report over all ${total} alarms: ${(performance.now() - began).toFixed(0)} ms`);
  assert.ok(Math.max(...medians) < 50);
});
