// What one site of 50 drives at 1 s sends to a broker and to a scraper, and how fast it catches up.
// About a minute and a half; it needs history_fill_bench, as tests/bench/history.mjs does.
//
//   DRIVEDECK_BUILD=build node tests/bench/integration.mjs
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { fillHistory } from "../support/history.mjs";
import { startBroker } from "../support/mqtt.mjs";
import { startPlant } from "../support/plant.mjs";
import { cpuSeconds, residentMiB } from "../support/usage.mjs";
import { until } from "../support/wait.mjs";

const DRIVES = 50;
const SECONDS = 20;

const publishedBytes = (broker) =>
  [...broker.process.stderr.matchAll(/Received PUBLISH .*'(.*)', \.\.\. \((\d+) bytes/g)].reduce(
    (sum, [, topic, size]) => sum + topic.length + Number(size),
    0,
  );
const statusOf = async (deck) => (await deck.get("mqtt")).status;
const caughtUp = (deck) =>
  until(
    "nothing is owed",
    async () => {
      const { state, backlog_s } = await statusOf(deck);
      return state === "online" && backlog_s === 0;
    },
    { timeoutMs: 120_000, everyMs: 200 },
  );

async function measure(deck, broker, format) {
  await deck.call("PUT", "mqtt", {
    enabled: true,
    format,
    host: "127.0.0.1",
    port: broker.port,
    node: "site",
  });
  await caughtUp(deck);
  const { pid } = deck.server.child;
  const sample = async () => [
    publishedBytes(broker),
    (await statusOf(deck)).readings,
    cpuSeconds(pid),
  ];
  const before = await sample();
  await delay(SECONDS * 1000);
  const [bytes, readings, cpu] = (await sample()).map((value, i) => value - before[i]);
  return {
    format,
    "bytes/reading": Math.round(bytes / readings),
    "server, % of a core": Number(((100 * cpu) / SECONDS).toFixed(2)),
    MiB: Math.round(residentMiB(pid)),
  };
}

test("integration", async (t) => {
  const broker = await startBroker(t);
  const { deck } = await startPlant(
    t,
    Array.from({ length: DRIVES }, (_, i) => ({
      name: `P-${101 + i}`,
      area: "Pump house",
      poll_ms: 1000,
    })),
  );
  console.table([await measure(deck, broker, "json"), await measure(deck, broker, "sparkplug")]);
  const page = await deck.get("/metrics");
  console.log(`/metrics: ${page.match(/^drivedeck/gm).length} series, ${page.length} bytes`);

  // As if the broker had been away for ten minutes of yesterday.
  await deck.stop();
  const fromMs = Date.now() - 86_400_000;
  await fillHistory(deck.data, { drives: DRIVES, fromMs, readings: 600 });
  const file = join(deck.data, "mqtt-progress.json");
  writeFileSync(
    file,
    JSON.stringify({ ...JSON.parse(readFileSync(file)), owed: [[fromMs, fromMs + 600_000]] }),
  );
  await deck.start();
  await until("the replay begins", async () => (await statusOf(deck)).replayed > 0);
  const began = performance.now();
  await caughtUp(deck);
  const { replayed } = await statusOf(deck);
  console.log(
    `Replayed ${replayed} readings at ${Math.round((1000 * replayed) / (performance.now() - began))} a second; the limit is 2000`,
  );
});
