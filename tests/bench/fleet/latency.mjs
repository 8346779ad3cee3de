// How long a stop and a change take while the server is busy.
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import WebSocket from "ws";
import { defer, start } from "../../support/process.mjs";
import { monotonicMs } from "../../support/sim.mjs";
import { until } from "../../support/wait.mjs";

const SAMPLES = 300;
const DASHBOARDS = 50;

/** From the HTTP request to the drive, while everything is exported over and over. */
export async function stopLatenciesMs(t, sim, deck, names) {
  await deck.get("system"); // Node loads its HTTP client at the first request
  // A real client would download on a processor of its own.
  const exportAll = `while nice -n 19 curl -sf -o /dev/null -H "Authorization: Bearer $0" "$1"; do :; done`;
  const exporter = start(t, "sh", [
    "-c",
    exportAll,
    deck.token,
    `${deck.url}/api/v1/export/samples.csv`,
  ]);
  const latencies = [];
  for (let i = 0; i < SAMPLES; i++) {
    await delay(37);
    const askedMs = monotonicMs();
    await deck.post(`drives/${i + 1}/commands`, { command: "stop" });
    const [write] = await until("the stop arrives", async () => {
      const wire = await sim.wire(names[i]);
      return wire.length && wire;
    });
    latencies.push(write.time_ms - askedMs);
  }
  if (exporter.ended) throw new Error("the export failed");
  await exporter.stop();
  return latencies;
}

/** Takes every byte and reads none, so that the benchmark's own work stays small. */
async function openSink(t, deck) {
  const { host, hostname, port } = new URL(deck.url);
  const socket = connect({
    host: hostname,
    port,
    onread: { buffer: Buffer.alloc(1 << 20), callback() {} },
  });
  defer(t, () => socket.destroy());
  await once(socket, "connect");
  const headers = [
    `Host: ${host}`,
    `Authorization: Bearer ${deck.token}`,
    "Connection: Upgrade",
    "Upgrade: websocket",
    "Sec-WebSocket-Version: 13",
    `Sec-WebSocket-Key: ${Buffer.alloc(16).toString("base64")}`,
  ];
  socket.write(`GET /api/v1/live HTTP/1.1\r\n${headers.join("\r\n")}\r\n\r\n`);
  return socket;
}

/** From a turn of a drive's keypad to its new setpoint on the last of the dashboards to connect. */
export async function changeLatenciesMs(t, sim, deck, names) {
  const sinks = [];
  while (sinks.length < DASHBOARDS - 1) sinks.push(await openSink(t, deck));
  const socket = new WebSocket(`${deck.url.replace("http", "ws")}/api/v1/live`, {
    headers: { authorization: `Bearer ${deck.token}` },
    skipUTF8Validation: true,
  });
  defer(t, () => socket.terminate());
  const awaited = new Map();
  const latencies = [];
  socket.on("message", (data) => {
    const nowMs = monotonicMs();
    for (const [text, changedMs] of awaited) {
      if (!data.includes(text)) continue;
      latencies.push(nowMs - changedMs);
      awaited.delete(text);
    }
  });
  await once(socket, "message");
  for (let i = 0; i < SAMPLES; i++) {
    await delay(53);
    const hz = (3101 + 2 * i) / 100;
    const { time_ms } = await sim.send({
      op: "keypad",
      drives: [names.at(-1 - i)],
      setpoint_hz: hz,
    });
    awaited.set(`"setpoint_hz":${hz}`, time_ms);
  }
  await until("every change is seen", () => awaited.size === 0);
  if (sinks.some((sink) => sink.destroyed || sink.bytesRead < 1e6))
    throw new Error("a dashboard was not served");
  return latencies;
}
