// CANopen against software that we did not write, and the simulator against the manuals.
import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { test } from "node:test";
import { CIA402, EM760, MV800, startSocketcand, tapBus } from "../support/can.mjs";
import { startDeck } from "../support/deck.mjs";
import { debianPython, defer, run } from "../support/process.mjs";
import { startSim } from "../support/sim.mjs";
import { until } from "../support/wait.mjs";

// The package loads a native addon for the checksum of block transfers, which DriveDeck does not
// use. Install scripts are off, so the addon is not built, and an empty module stands in for it.
const require = createRequire(import.meta.url);
require.cache[require.resolve("node-crc")] = { exports: {}, loaded: true };
const { AccessType, DataType, Device } = require("canopen");

/** The package's SDO server, NMT and PDOs, around the least of a CiA 402 drive. */
function startNpmNode(t, bus, id) {
  const device = new Device({ id });
  const { eds } = device;
  const add = (index, dataType, defaultValue = 0) =>
    eds.addEntry(index, {
      parameterName: `object ${index}`,
      dataType,
      accessType: AccessType.READ_WRITE,
      defaultValue,
      pdoMapping: true,
    });
  eds.removeEntry(0x1000);
  add(0x1000, DataType.UNSIGNED32, 0x00010192);
  eds.setIdentity({ vendorId: 0x1234, productCode: 1, revisionNumber: 1, serialNumber: 1 });
  eds.setDeviceName("A name longer than one segment");
  eds.setHeartbeatProducerTime(200);
  eds.addSdoServerParameter(0x7f, 0x580 + id, 0x600 + id);
  const [fault, control, status] = [0x603f, 0x6040, 0x6041].map((index) =>
    add(index, DataType.UNSIGNED16),
  );
  const [target, actual] = [0x6042, 0x6044].map((index) => add(index, DataType.INTEGER16));
  eds.addReceivePdo({ cobId: 0x200 + id, transmissionType: 254, dataObjects: [control, target] });
  eds.addTransmitPdo({
    cobId: 0x180 + id,
    transmissionType: 254,
    eventTime: 500,
    dataObjects: [status, actual, fault],
  });
  const follow = () => {
    status.value = { 6: 0x231, 7: 0x233, 15: 0x237 }[control.value & 0x0f] ?? 0x240;
    actual.value = status.value === 0x237 ? target.value : 0;
  };
  follow();
  device.on("message", bus.send);
  bus.on("frame", (frame) => {
    device.receive(frame);
    follow();
  });
  device.start();
  defer(t, () => device.stop());
  return device;
}

test("a node built on the npm package canopen is read and commanded", async (t) => {
  const bus = await startSocketcand(t);
  const device = startNpmNode(t, bus, 5);
  const row = {
    name: "N",
    profile: CIA402,
    address: bus.address(5),
    poll_ms: 100,
    timeout_ms: 2000,
    control: "yes",
    allow_reverse: "yes",
    poles: 4,
  };
  const deck = await startDeck(t, { drives: [row] });
  const { id } = await deck.untilDrive("N", (drive) => drive.state === "stopped");
  await deck.morePolls("N");
  let rpdos = 0;
  device.pdo.on("pdo", () => rpdos++);
  await deck.confirm("N", { command: "setpoint", hz: 40 });
  await deck.confirm("N", { command: "run", direction: "reverse" });
  await deck.untilDrive(
    "N",
    (drive) => drive.values.frequency_hz === 40 && drive.direction === "reverse",
  );
  assert.equal(device.getValue(0x6044), -1200);
  await deck.confirm("N", { command: "stop" });
  assert.equal(device.getValue(0x6040), 7);
  assert.ok(rpdos > 0, "no command went by PDO");

  await t.test("bus-off is named, and polling resumes when it is over", async () => {
    const busOff = () => bus.say("< error 040 0.0 >");
    bus.on("joined", busOff);
    busOff();
    await until("bus-off is named", async () =>
      /bus-off/.test((await deck.get(`drives/${id}`)).link.last_error),
    );
    bus.off("joined", busOff);
    await deck.morePolls("N");
  });
  await t.test("a fleet that needs more than the bus can carry draws a warning", async () => {
    await deck.stop();
    await deck.importFleet([
      { ...row, address: `${row.address}?bitrate=20000`, poll_ms: 20, control: "no" },
    ]);
    await deck.start();
    await until("the load is shown", async () =>
      /load of .*can0 is \d{3} % of 20 kbit/.test((await deck.get(`drives/${id}`)).link.notice),
    );
  });
});

test("the simulator answers as the manuals do", async (t) => {
  const drives = [
    { name: "M", model: MV800, node: 3 },
    { name: "E", model: EM760, node: 6, watchdog_s: 0 },
    { name: "quiet", model: EM760, node: 7 },
  ];
  const sim = await startSim(t, { links: [{ bus: "canopen+socketcand", drives }] });
  const tap = await tapBus(t, sim.address("M"));

  await t.test("to python-can's socketcand client", async () => {
    const script = `
import can, sys
bus = can.Bus(interface="socketcand", host="127.0.0.1", port=int(sys.argv[1]), channel="can0")
bus.send(can.Message(arbitration_id=0x603, is_extended_id=False, data=bytes.fromhex("4002200600000000")))
reply = next(frame for frame in bus if frame.arbitration_id == 0x583)
print(reply.data.hex().upper())
bus.shutdown()`;
    const { stdout, stderr } = await run(
      debianPython,
      ["-c", script, new URL(sim.address("M")).port],
      { timeout: 60_000 },
    );
    assert.equal(stdout.trim(), "4B02200608000000", stderr);
  });

  await t.test("the EM760 acts on SYNC and reports on every fifth", async () => {
    assert.equal(await tap.ask("606#4000200800000000"), "586#4B00200888130000");
    for (const frame of ["000#0106", "206#01001027"]) tap.send(frame);
    assert.equal(await tap.ask("606#4041600000000000"), "586#4B41600004000000");
    tap.send("080#");
    await sim.until("E", (state) => state.frequency_hz === 50);
    for (let i = 0; i < 4; i++) tap.send("080#");
    assert.equal(await tap.ask("606#2B002008B80B0000"), "586#60002008B80B0000");
    assert.deepEqual(
      tap.frames.filter((frame) => frame.startsWith("186")),
      ["186#01008813"],
    );
    assert.equal(await tap.ask("606#2B002008FFFF0000"), "586#6000200830000906");
  });

  await t.test("the MV800 is silent until spoken to, and strict about mapping", async () => {
    tap.send("000#0103");
    assert.equal(await tap.ask("603#2F001A0000000000"), "583#80001A0000000106");
    assert.equal(await tap.ask("603#2300180183010080"), "583#6000180100000000");
    assert.equal(await tap.ask("603#23001A0310000022"), "583#80001A0300000106");
    assert.equal(await tap.ask("603#2300180183010000"), "583#6000180100000000");
    assert.ok(!tap.frames.some((frame) => frame.startsWith("183")));
    tap.send("203#0000B80B");
    await until("the TPDO answers", () => tap.frames.includes("183#24040000"));
  });

  await t.test("the EM760 faults on a silent bus", () =>
    sim.until("quiet", (state) => state.fault),
  );
});
