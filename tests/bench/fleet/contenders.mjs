// The programs that are compared. Each starts polling `drives` ({name, address}) every `pollMs`,
// and resolves to {pid, stored(fromMs, toMs)}, which counts the readings of that time in its store.
import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Deck } from "../../support/deck.mjs";
import { built, freePort, run, scratchFolder, start } from "../../support/process.mjs";
import { until } from "../../support/wait.mjs";

// Fault, status, setpoint, frequency, current and bus voltage of a Delta MS300.
const REGISTERS = [0x2100, 0x2101, 0x2102, 0x2103, 0x2104, 0x2105];
const portOf = (drive) => new URL(drive.address).port;

/** The rows of an export that hold a reading and not a gap. */
export async function countReadings(deck, query) {
  const response = await fetch(`${deck.url}/api/v1/export/samples.csv?${query}`, {
    headers: { authorization: `Bearer ${deck.token}` },
  });
  assert.equal(response.status, 200);
  let count = 0;
  let rest = "";
  for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
    const lines = (rest + text).split("\n");
    rest = lines.pop();
    count += lines.filter((line) => /,(running|stopped),/.test(line)).length;
  }
  return count;
}

async function drivedeck(t, drives, pollMs) {
  const deck = new Deck(t);
  deck.token = await deck.addToken("bench", "admin");
  await deck.importFleet(
    drives.map((drive) => ({
      ...drive,
      profile: "delta-ms300",
      poll_ms: pollMs,
      control: "yes",
      rated_a: 12.5,
    })),
  );
  const launchedMs = performance.now();
  await deck.start();
  async function stored(fromMs, toMs) {
    // After a kill, only what had reached the disk is left to count.
    await deck.restart("SIGKILL");
    return countReadings(
      deck,
      `from=${new Date(fromMs).toISOString()}&to=${new Date(toMs).toISOString()}`,
    );
  }
  return { pid: deck.server.child.pid, deck, launchedMs, stored };
}

function floor(t, drives, pollMs) {
  return { pid: start(t, built("floor_bench"), [String(pollMs), ...drives.map(portOf)]).child.pid };
}

function collectd(t, drives, pollMs) {
  const root = built("peers/collectd");
  const folder = scratchFolder(t);
  const data = REGISTERS.map(
    (register) =>
      `<Data "r${register}">\nRegisterBase ${register}\nRegisterType Uint16\nType gauge\nInstance "r${register}"\n</Data>`,
  );
  const collect = REGISTERS.map((register) => `Collect "r${register}"`).join("\n");
  const hosts = drives.map(
    (drive) =>
      `<Host "${drive.name}">\nAddress "127.0.0.1"\nPort "${portOf(drive)}"\n<Slave 1>\n${collect}\n</Slave>\n</Host>`,
  );
  const configuration = [
    `Hostname "bench"\nFQDNLookup false\nBaseDir "${folder}"\nInterval ${pollMs / 1000}`,
    `PluginDir "${root}/usr/lib/collectd"\nTypesDB "${root}/usr/share/collectd/types.db"`,
    `LoadPlugin modbus\nLoadPlugin csv\n<Plugin csv>\nDataDir "${folder}/csv"\n</Plugin>`,
    "<Plugin modbus>",
    ...data,
    ...hosts,
    "</Plugin>\n",
  ];
  writeFileSync(join(folder, "collectd.conf"), configuration.join("\n"));
  const server = start(t, `${root}/usr/sbin/collectd`, ["-f", "-C", join(folder, "collectd.conf")]);
  async function stored(fromMs, toMs) {
    await server.stop("SIGKILL");
    const files = readdirSync(join(folder, "csv"), { recursive: true }).filter((file) =>
      file.includes("gauge-"),
    );
    const within = (line) =>
      Number.parseFloat(line) * 1000 >= fromMs && Number.parseFloat(line) * 1000 < toMs;
    return (
      files.reduce(
        (sum, file) =>
          sum +
          readFileSync(join(folder, "csv", file), "utf8")
            .split("\n")
            .filter(within).length,
        0,
      ) / REGISTERS.length
    );
  }
  return { pid: server.child.pid, stored };
}

function fuxaDevice(drive, pollMs) {
  // Its addresses count from 1, and an interval below a second stores every value.
  const tag = (register) => ({
    id: `${drive.name}-${register}`,
    name: `r${register}`,
    type: "UInt16",
    memaddress: "400000",
    address: String(register + 1),
    daq: { enabled: true, changed: true, interval: 0.001 },
  });
  return {
    id: drive.name,
    name: drive.name,
    type: "ModbusTCP",
    enabled: true,
    polling: pollMs,
    property: { address: `127.0.0.1:${portOf(drive)}`, slaveid: "1", connectionOption: "TcpPort" },
    tags: Object.fromEntries(REGISTERS.map(tag).map((each) => [each.id, each])),
  };
}

async function fuxa(t, drives, pollMs) {
  const root = built("peers/fuxa/node_modules/@frangoteam/fuxa");
  const folder = scratchFolder(t);
  const port = await freePort();
  mkdirSync(join(folder, "_appdata"));
  const defaults = JSON.stringify(join(root, "settings.default.js"));
  writeFileSync(
    join(folder, "_appdata/settings.js"),
    `module.exports = { ...require(${defaults}), uiHost: "127.0.0.1", uiPort: ${port} };`,
  );
  const server = start(t, process.execPath, [join(root, "main.js"), "--userDir", folder], {
    cwd: folder,
  });
  const url = `http://127.0.0.1:${port}/api/project`;
  await until("FUXA serves", async () => (await fetch(url)).ok, {
    timeoutMs: 120_000,
    everyMs: 500,
  });
  const project = {
    ...JSON.parse(readFileSync(join(root, "project.default.json"))),
    hmi: { views: [] },
    devices: Object.fromEntries(drives.map((drive) => [drive.name, fuxaDevice(drive, pollMs)])),
  };
  const reply = await fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(project),
  });
  assert.ok(reply.ok, await reply.text());
  async function stored(fromMs, toMs) {
    await server.stop("SIGKILL");
    let values = 0;
    for (const file of readdirSync(join(folder, "_db")).filter((name) =>
      /^daq-data_.*\.db$/.test(name),
    )) {
      values += Number(
        (
          await run("sqlite3", [
            join(folder, "_db", file),
            `SELECT count(*) FROM data WHERE dt >= ${fromMs} AND dt < ${toMs}`,
          ])
        ).stdout,
      );
    }
    return values / REGISTERS.length;
  }
  return { pid: server.child.pid, stored };
}

export const contenders = { floor, drivedeck, collectd, fuxa };
