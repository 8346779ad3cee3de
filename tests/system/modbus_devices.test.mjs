// The gateways, adapters and devices that plants really have.
import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { startDeck } from "../support/deck.mjs";
import { startLinks } from "../support/makes.mjs";
import { defer, run } from "../support/process.mjs";
import { until } from "../support/wait.mjs";

const TCP = "modbus-tcp";
const SERVER = "modbus-rtu+tcp";
const SERIAL = "modbus-rtu";

/** The simulator's link, and what the address needs to add. */
const oddities = {
  "a transparent serial server": [{ bus: SERVER, max_connections: 1 }],
  "only unit 0": [{ bus: TCP, only_unit_0: true }],
  "replies as unit 0": [{ bus: TCP, reply_unit: 0 }],
  "replies as unit 255": [{ bus: TCP, reply_unit: 255 }],
  "does not number its replies": [{ bus: TCP, zero_transaction: true }],
  "closes after each reply": [{ bus: TCP, close_after: 1 }],
  "closes after three replies": [{ bus: TCP, close_after: 3 }],
  "a serial server that closes after each reply": [{ bus: SERVER, close_after: 1 }],
  "needs a gap": [{ bus: TCP, gap_ms: 20 }, "gap_ms=25"],
  "needs a gap on a serial line": [{ bus: SERIAL, gap_ms: 20 }, "gap_ms=25"],
  "needs to settle": [{ bus: TCP, settle_ms: 600 }, "settle_ms=1600"],
  "stray bytes after": [{ bus: TCP, stray_after: [0, 0] }],
  "stray bytes before": [{ bus: TCP, stray_before: [0, 1, 0] }],
  "counts a CRC that it left in": [{ bus: TCP, stray_after: [0xc4, 0x0b], length_error: 2 }],
  "stray bytes on a serial line": [{ bus: SERIAL, stray_before: [0], stray_after: [1, 3] }],
  "stray bytes from a serial server": [{ bus: SERVER, stray_before: [1, 0x83], stray_after: [1] }],
  "an echo": [{ bus: SERIAL, echo: true }, "echo=yes"],
  "an echo that the address does not mention": [{ bus: SERIAL, echo: true }],
  "an echo through a serial server": [{ bus: SERVER, echo: true }, "echo=yes"],
  "a line at its true speed": [{ bus: SERIAL, baud: 9600 }],
};

const withOption = (address, option) =>
  option ? `${address}${address.includes("?") ? "&" : "?"}${option}` : address;
const delta = (name, option, rest) => ({
  name,
  model: "delta-ms300",
  row: (address) => ({ address: withOption(address, option), poll_ms: 200, timeout_ms: 2000 }),
  ...rest,
});
const linkOf = async (deck, name) => (await deck.get(`drives/${(await deck.drive(name)).id}`)).link;

test("odd devices lose no poll, and get each command once", { concurrency: true }, async (t) => {
  const { sim, deck } = await startLinks(
    t,
    Object.entries(oddities).map(([name, [link, option]]) => ({
      ...link,
      drives: [delta(name, option)],
    })),
  );
  async function check(name, fields) {
    await deck.untilDrive(name);
    await deck.confirm(name, { command: "setpoint", hz: 35 });
    await deck.confirm(name, { command: "run" });
    await deck.untilDrive(name, ({ values }) => values.frequency_hz === 35 && values.current_a > 0);
    await deck.confirm(name, { command: "stop" });
    const writes = (await sim.wire(name)).map(({ address, value }) => [address, value]);
    assert.deepEqual(writes, [
      [0x2001, 3500],
      [0x2000, 0x12],
      [0x2000, 1],
    ]);
    const link = await linkOf(deck, name);
    assert.equal(link.last_error, null);
    assert.equal(link.stray_bytes > 0, "stray_before" in fields || "stray_after" in fields);
  }
  await Promise.all(
    Object.entries(oddities).map(([name, [fields]]) => t.test(name, () => check(name, fields))),
  );
  assert.deepEqual((await deck.get("alarms")).alarms, []);
});

test("the echo of a write is not its reply", async (t) => {
  const quick = (address) => ({ address, timeout_ms: 300 });
  const { sim, deck } = await startLinks(t, [
    { bus: SERIAL, echo: true, drives: [delta("declared", "echo=yes")] },
    { bus: SERIAL, echo: true, drives: [delta("learnt", "", { row: quick })] },
  ]);
  for (const name of ["declared", "learnt"]) {
    await deck.untilDrive(name);
    await sim.inject(name, { exception: 3, only: "writes" });
    const { status, detail } = await deck.command(name, { command: "setpoint", hz: 35 });
    assert.deepEqual([status, /exception 0x03/.test(detail)], ["failed", true], detail);
  }
});

/** A Modbus TCP device of the test's own. `answer` turns a request's PDU into a reply's, or null. */
async function startDevice(t, answer) {
  const requests = [];
  const server = createServer((socket) => {
    socket.on("error", () => {});
    socket.on("data", (frame) => {
      requests.push(frame.subarray(7));
      const pdu = answer(frame.subarray(7));
      if (pdu)
        socket.write(Buffer.from([...frame.subarray(0, 5), pdu.length + 1, frame[6], ...pdu]));
    });
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  defer(t, () => server.close());
  return { requests, place: `modbus-tcp://127.0.0.1:${server.address().port}` };
}

test("nothing is written to a unit 0 that answers no read, not even a stop", async (t) => {
  const silent = await startDevice(t, () => null);
  const gateway = await startDevice(t, (pdu) => [pdu[0] | 0x80, 0x0a]);
  const drives = Object.entries({ silent, gateway }).map(([name, { place }]) => ({
    name,
    profile: "delta-ms300",
    address: `${place}/0`,
    control: "yes",
    timeout_ms: 100,
  }));
  const deck = await startDeck(t, { drives });
  for (const command of await Promise.all(
    drives.map(({ name }) => deck.command(name, { command: "stop" })),
  ))
    assert.match(command.detail, /unit 0 has not answered/);
  for (const { requests } of [silent, gateway])
    assert.deepEqual([...new Set(requests.map((pdu) => pdu[0]))], [3]);
});

test("a register that a drive lacks costs only its own value, however it says so", async (t) => {
  const ways = { "exception 02": [0x83, 2], "exception 04": [0x83, 4], silence: null };
  const devices = {};
  // It has registers 1 and 2, which hold 1.
  for (const [name, refusal] of Object.entries(ways))
    devices[name] = await startDevice(t, (pdu) => {
      const [first, count] = [pdu.readUInt16BE(1), pdu.readUInt16BE(3)];
      return first + count > 3 ? refusal : [3, 2 * count, ...Array(count).fill([0, 1]).flat()];
    });
  const modbus = {
    points: { status_word: { at: "1" }, frequency_hz: { at: "2" }, current_a: { at: "3" } },
    status: { running: { bit: 0 } },
  };
  const deck = await startDeck(t, {
    profiles: [{ id: "three", name: "Three", grade: "documented", buses: { modbus } }],
    drives: Object.keys(ways).map((name) => ({
      name,
      profile: "three",
      address: devices[name].place,
      poll_ms: 50,
      timeout_ms: 200,
    })),
  });
  for (const name of Object.keys(ways)) {
    const { state, values } = await deck.untilDrive(name);
    assert.deepEqual([state, values.frequency_hz, values.current_a], ["running", 1, null]);
    assert.match((await linkOf(deck, name)).notice, /current_a/);
    await until("the other two are read together again", () =>
      devices[name].requests.some((pdu) => pdu.toString("hex") === "0300010002"),
    );
  }
});

test("a drive is commanded through coils, together or one at a time", async (t) => {
  const styles = {
    together: ["0f000000020103", "0f000000020100"],
    each: ["050001ff00", "050000ff00", "0500000000", "0500010000"],
  };
  const devices = {};
  for (const style of Object.keys(styles)) {
    let coils = 0;
    devices[style] = await startDevice(t, (pdu) => {
      if (pdu[0] === 2) return [2, 1, coils];
      if (pdu[0] === 1) return [1, 1, coils];
      if (pdu[0] === 15) coils = pdu[6];
      if (pdu[0] === 5) coils = (coils & ~(1 << pdu[2])) | ((pdu[3] & 1) << pdu[2]);
      return pdu.subarray(0, 5);
    });
  }
  const profile = (style) => ({
    id: style,
    name: style,
    grade: "documented",
    buses: {
      modbus: {
        options: { write_coils: style },
        points: { status_word: { at: "discrete:8..9" } },
        status: { running: { bit: 0 }, reverse: { bit: 1 } },
        control: {
          style: "pulsed",
          word: { at: "coil:0..1" },
          run_forward: 1,
          run_reverse: 3,
          stop: 0,
        },
      },
    },
  });
  const deck = await startDeck(t, {
    profiles: Object.keys(styles).map(profile),
    drives: Object.keys(styles).map((name) => ({
      name,
      profile: name,
      address: devices[name].place,
      control: "yes",
      allow_reverse: "yes",
      poll_ms: 50,
    })),
  });
  for (const [name, expected] of Object.entries(styles)) {
    await deck.untilDrive(name);
    await deck.confirm(name, { command: "run", direction: "reverse" });
    await deck.confirm(name, { command: "stop" });
    const writes = devices[name].requests.filter((pdu) => pdu[0] > 4);
    assert.deepEqual(
      writes.map((pdu) => pdu.toString("hex")),
      expected,
    );
  }
});

test("on a line that delays every reply, none is taken for the answer to the next request", async (t) => {
  const row = { profile: "one-read", timeout_ms: 500 };
  const profile = {
    id: "one-read",
    name: "One read",
    grade: "documented",
    buses: { modbus: { points: { status_word: { at: "0x2101" } } } },
  };
  const drives = [{ name: "A", model: "delta-ms300", unit: 1, row }];
  const { sim, deck } = await startLinks(t, [{ bus: SERIAL, drives }], { profiles: [profile] });
  await deck.morePolls("A", 5);
  await sim.inject("A", { late_ms: 700 });
  const afterFailures = (count) =>
    until(`${count} polls have failed`, async () => {
      const link = await linkOf(deck, "A");
      return link.timeouts + link.bad_replies >= count && link;
    });
  const { polls } = await afterFailures(1);
  assert.equal((await afterFailures(5)).polls, polls, "a late reply was shown as live");
  await sim.clear("A");
  await deck.morePolls("A");
});

test("an overloaded line says so, and reads live values ahead of slow ones", async (t) => {
  const drives = Array.from({ length: 8 }, (_, i) => ({
    name: `D${i}`,
    model: "delta-ms300",
    unit: i + 1,
    row: { profile: "one-slow" },
  }));
  const profile = {
    id: "one-slow",
    name: "One slow value",
    grade: "documented",
    buses: {
      modbus: {
        points: { status_word: { at: "0x2101" }, current_a: { at: "0x211F", slow: true } },
      },
    },
  };
  const { sim, deck } = await startLinks(t, [{ bus: SERIAL, baud: 4800, drives }], {
    profiles: [profile],
  });
  await deck.morePolls("D0", 2);
  assert.match(
    (await linkOf(deck, "D0")).notice,
    /overloaded.* every \d+ ms, not every 100 ms, and slow values can be 20 s old/,
  );
  const before = await sim.state("D0");
  const after = await sim.polled("D0", 13);
  const slowReads = after.reads - after.polls - (before.reads - before.polls);
  assert.ok(slowReads <= 1, `${slowReads} slow reads`);
  assert.notEqual((await deck.drive("D0")).values.current_a, null);
});

/** These fields of each frame in a link's capture file, as tshark reads them. */
async function dissect(deck, path, fields) {
  const file = join(deck.folder, "traffic.pcap");
  const reply = await fetch(`${deck.url}/api/v1/${path}.pcap`, {
    headers: { authorization: `Bearer ${deck.token}` },
  });
  writeFileSync(file, Buffer.from(await reply.arrayBuffer()));
  const options = ["-r", file, "-T", "fields", ...fields.flatMap((field) => ["-e", field])];
  return (await run("tshark", options)).stdout;
}

test("Wireshark decodes the traffic of CANopen and EtherNet/IP too", async (t) => {
  const protocols = { "canopen+socketcand": /^can\b.*\t\d+$/m, "ethernet-ip": /:udp:(cipio|enip)/ };
  const { deck } = await startLinks(
    t,
    Object.keys(protocols).map((bus) => ({ bus, drives: [{ name: bus, model: "megmeet-mv800" }] })),
  );
  for (const [name, expected] of Object.entries(protocols)) {
    const path = `drives/${(await deck.untilDrive(name)).id}/traffic`;
    await until("frames come", async () => (await deck.get(path)).frames.length > 3);
    const decoded = await dissect(deck, path, ["frame.protocols", "can.id"]);
    assert.match(decoded, expected);
    assert.doesNotMatch(decoded, /malformed/);
  }
});

test("a maker's own functions write parameters, and a coil can be a command by itself", async (t) => {
  const registers = new Map();
  let isRunning = true;
  const { place, requests } = await startDevice(t, (pdu) => {
    const [address, value] = [pdu.readUInt16BE(1), pdu.readUInt16BE(3)];
    if (pdu[0] === 3) return [3, 2, 0, address ? (registers.get(address) ?? 0) : +isRunning];
    if (pdu[0] === 5) isRunning = address !== 0x4b;
    else registers.set(address, value);
    return pdu;
  });
  const control = { style: "pulsed", word: { at: "coil:0x49..0x4B" }, run_forward: 1, stop: 4 };
  const profile = (id, stop) => ({
    id,
    name: id,
    grade: "documented",
    parameters: { code: "gg-nn", ranges: ["01-00..01-09"] },
    buses: {
      modbus: {
        options: { write_coils: "ones", ram_write_function: 65, save_write_function: 66 },
        points: { status_word: { at: "0" } },
        status: { running: { bit: 0 } },
        control: { ...control, stop },
        parameters: { at: "{256*group+item}" },
      },
    },
  });
  const deck = await startDeck(t, {
    profiles: [profile("own", 4), profile("mute-stop", 0)],
    drives: [{ name: "A", profile: "own", address: place, control: "yes", poll_ms: 50 }],
  });
  const { id } = await deck.untilDrive("A");
  await deck.confirm("A", { command: "stop" });
  await deck.untilDrive("A", ({ state }) => state === "stopped");
  await deck.call("PUT", `drives/${id}/parameters/01-02`, { raw: 7, save: false });
  await deck.call("PUT", `drives/${id}/parameters/01-02`, { raw: 8, save: true });
  assert.deepEqual(
    requests.filter((pdu) => pdu[0] !== 3).map((pdu) => pdu.toString("hex")),
    ["05004bff00", "4101020007", "4201020008"],
  );
  const { profiles } = await deck.get("profiles");
  assert.match(profiles.find((each) => each.id === "mute-stop").problem, /would send nothing/);
});

test("the traffic view records only while watched, and Wireshark decodes it", async (t) => {
  const { deck } = await startLinks(
    t,
    [TCP, SERIAL].map((bus) => ({ bus, drives: [delta(bus, "", { running: true })] })),
  );
  for (const name of [TCP, SERIAL]) {
    const path = `drives/${(await deck.untilDrive(name)).id}/traffic`;
    assert.deepEqual((await deck.get(path)).frames, []);
    await deck.morePolls(name, 2);
    await deck.confirm(name, { command: "stop" });
    const { frames } = await deck.get(path);
    const stop = frames.find(({ meaning }) => /write 0x0001 to 0x2000/.test(meaning));
    assert.ok(stop.sent && stop.hex.includes("01 06 20 00 00 01"), stop.hex);
    const later = await until("more frames come", async () => {
      return (await deck.get(`${path}?after=${stop.number}`)).frames[0];
    });
    assert.deepEqual([later.sent, later.meaning], [false, "unit 1 accepts the write"]);

    const fields = ["modbus.func_code", "modbus.reference_num", "modbus.regval_uint16"];
    const stdout = await dissect(deck, path, fields);
    assert.match(stdout, /^3\t8448\t$/m);
    assert.match(stdout, /^3\t\t0,1283,3000,3000,/m);
    assert.match(stdout, /^6\t/m);
  }
});
