// The server against a chain of simulated EtherCAT slaves, on a veth pair.
import assert from "node:assert/strict";
import { truncateSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { untilBusWrites } from "../support/bus_writes.mjs";
import { RUN, STOP } from "../support/commands.mjs";
import { exercise, refusal, startLinks } from "../support/makes.mjs";
import { cable, capture, enterOwnNetwork } from "../support/network.mjs";
import { until } from "../support/wait.mjs";

const skip = enterOwnNetwork();
// Each has a cable, a simulator and a server of its own, so they run side by side.
const checks = [];
const check = (title, body) => checks.push([title, body]);
const MV800 = "megmeet-mv800";
const CIA402 = "cia402-velocity";
const [INIT, SAFE_OP, OP] = [1, 4, 8];
const both = (fields) => [
  { name: "M", model: MV800, ...fields },
  { name: "C", model: CIA402, ...fields },
];
const options = (text) => (address) => ({ address: `${address}?${text}` });
const each = (names, body) => Promise.all([...names].map(body));

async function startChain(t, drives, fields, wire = cable(t)) {
  const plant = await startLinks(t, [{ bus: "ethercat", drives, ...wire.link, ...fields }]);
  const { sim, deck } = plant;
  const path = async (name) => `drives/${(await deck.drive(name)).id}`;
  return {
    ...plant,
    wire,
    path,
    link: async (name) => (await deck.get(await path(name))).link,
    reaches: (name, state) =>
      until(`${name} is in state ${state}`, async () => (await sim.bus(name)).al_status === state),
    complains: (name, cause) => deck.untilDrive(name, (drive) => cause.test(drive.problem)),
    async standsAgain(name, starts) {
      await deck.untilDrive(name, (drive) => drive.quality === "good" && drive.state !== "running");
      await this.reaches(name, OP);
      await deck.morePolls(name);
      const state = await sim.state(name);
      assert.deepEqual([state.running, state.starts], [false, starts], name);
    },
  };
}

check("both makes take every command, in frames that tshark accepts", async (t) => {
  const wire = cable(t);
  const frames = await capture(t, wire.far);
  const odd = {
    name: "fixed",
    model: CIA402,
    fixed_pdos: true,
    mailbox: 16,
    alias: 1001,
    row: options("sync=free"),
    parameters: { "6060h": 0 },
  };
  const plant = await startChain(t, [...both(), odd], { couplers: 1 }, wire);
  const { sim, deck, path } = plant;
  for (const [name, mode] of Object.entries({ C: 1, fixed: 0 })) {
    await deck.untilDrive(name);
    assert.equal((await sim.wire(name)).find(({ address }) => address === 0x1c3201).value, mode);
    // The device's name: in one long message, or in segments where the mailbox is small.
    const { body } = await deck.request("GET", `${await path(name)}/parameters/0x1008`);
    assert.match(body.detail, /has 23 bytes/);
  }
  await untilBusWrites(deck, "fixed", [/no mode of operation/, /resting word/]);
  await untilBusWrites(deck, "M", []);
  await Promise.all([
    exercise(plant, "M", { code: 3, text: /Overcurrent/ }),
    exercise(plant, "C", { code: 0x3210, text: /overvoltage/ }),
    exercise(plant, "fixed", { code: 0x2310 }),
  ]);
  assert.equal(
    await sim.parameter("fixed", "6060h"),
    2,
    "it is given a mode, which a fixed PDO keeps",
  );

  await deck.call("PUT", `${await path("M")}/parameters/P03.01`, { raw: 77 });
  assert.equal(await sim.parameter("M", "P03.01"), 77);
  const missing = await deck.request("GET", `${await path("M")}/parameters/P03.90`);
  assert.match(missing.body.detail, /sub-index does not exist/);
  await deck.stop();

  const { coupler_writes, malformed, watchdog_trips } = await sim.bus("M");
  assert.deepEqual([coupler_writes, malformed, watchdog_trips], [0, 0, 0]);
  assert.deepEqual(await frames.complaints(), []);
  assert.ok((await frames.fields("ecat_mailbox.coe.sdoidx == 0x1c12", "frame.number")).length);
});

check("no motor starts when its slave returns, and the others go on", async (t) => {
  const impatient = (address) => ({ address: `${address}?watchdog_ms=1500` });
  const steady = { name: "steady", model: CIA402 };
  const plant = await startChain(t, [steady, ...both({ row: impatient })]);
  const { sim, deck, wire } = plant;
  await each(["steady", "M", "C"], (name) => plant.standsAgain(name, 0));
  await deck.confirm("steady", RUN);
  let starts = 0;
  async function survive(title, fault) {
    await t.test(title, async () => {
      await each("MC", async (name) => {
        if ((await sim.state(name)).fault) await deck.confirm(name, { command: "reset" });
        await deck.confirm(name, { command: "setpoint", hz: 25 });
        await deck.confirm(name, RUN);
      });
      starts++;
      await fault();
      await each("MC", (name) => plant.standsAgain(name, starts));
    });
  }
  const stopAtKeypad = () => sim.keypad(["M", "C"], { stop: true, reset: true });

  await survive("after a loss of power", () => sim.powerCycle(["M", "C"], { off_ms: 300 }));
  await survive("after a fall to SAFE-OP", async () => {
    await sim.bus(["M", "C"], { fall: 0x1a });
    await stopAtKeypad();
    await until("it says why", async () => /001Ah/.test((await plant.link("M")).notice));
  });
  await survive("after a break in the chain, whose place is named", async () => {
    await sim.bus("M", { unplugged: true });
    await each("MC", (name) => plant.complains(name, /chain on master\d+ ends after slave 1/));
    await each("MC", (name) => plant.reaches(name, SAFE_OP + 0x10));
    await stopAtKeypad();
    await sim.bus("M", { unplugged: false });
  });
  await survive("after its firmware hung behind a live slave controller", async () => {
    await sim.inject(["M", "C"], { silent: true });
    await each("MC", (name) => plant.reaches(name, SAFE_OP + 0x10));
    await stopAtKeypad();
    await sim.clear(["M", "C"]);
  });
  const { running, starts: steadyStarts } = await sim.state("steady");
  assert.deepEqual([running, steadyStarts, (await plant.link("steady")).reconnects], [true, 1, 0]);

  await survive("after the server's own cable was out", async () => {
    wire.pull();
    await each("MC", (name) => deck.untilDrive(name, (drive) => drive.quality === "offline"));
    await each("MC", (name) => plant.reaches(name, SAFE_OP + 0x10));
    await stopAtKeypad();
    wire.plug();
  });
});

check("a server that restarts within the watchdog time disturbs nothing", async (t) => {
  const plant = await startChain(t, both({ row: options("watchdog_ms=6500") }));
  const { sim, deck } = plant;
  await each("MC", async (name) => {
    await plant.standsAgain(name, 0);
    await deck.confirm(name, { command: "setpoint", hz: 42 });
    await deck.confirm(name, RUN);
    await sim.wire(name, { clear: true });
  });
  await deck.restart("SIGKILL");
  await each("MC", async (name) => {
    await deck.untilDrive(name, ({ values }) => values.frequency_hz === 42);
    await deck.morePolls(name);
    const writes = (await sim.wire(name)).filter(({ kind, value }) => kind !== "control" || value);
    assert.deepEqual(writes, []);
    await deck.confirm(name, STOP);
    assert.equal((await sim.state(name)).setpoint_hz, 42);
  });
});

check("drives that are found running are adopted, or only watched", async (t) => {
  const watched = { name: "watched", model: MV800, running: true, row: { control: "no" } };
  const slow = { model: CIA402, running: true, op_delay_ms: 2500 };
  const plant = await startChain(t, [
    ...both({ running: true, setpoint_hz: 35 }),
    watched,
    { ...slow, name: "slow", row: { timeout_ms: 5000 } },
    { ...slow, name: "stubborn" },
  ]);
  const { sim, deck } = plant;
  await deck.untilDrive("watched", ({ values }) => values.frequency_hz === 30);
  await each("MC", async (name) => {
    await deck.untilDrive(name, ({ values }) => values.frequency_hz === 35);
    await deck.morePolls(name);
    assert.equal((await sim.state(name)).frequency_hz, 35);
  });
  assert.match((await plant.link("C")).notice, /found running/);
  await deck.confirm("C", { command: "setpoint", hz: 20 });
  await deck.confirm("C", RUN);
  await plant.reaches("C", OP);

  await t.test(
    "a run does not wait in the outputs of a slave that is slow to reach OP",
    async () => {
      await deck.untilDrive("slow");
      await deck.command("slow", RUN);
      await sim.keypad("slow", { stop: true });
      await plant.reaches("slow", OP);
      await deck.morePolls("slow");
      assert.deepEqual(
        (await sim.wire("slow")).filter(({ action }) => action === "run"),
        [],
      );
    },
  );

  await t.test(
    "a stop that is refused by SDO, but waits in the outputs, has not failed",
    async () => {
      await deck.untilDrive("stubborn");
      await sim.inject("stubborn", { exception: 0x06010000, only: "writes" });
      assert.match((await deck.command("stubborn", STOP)).status, /^(un)?confirmed$/);
      await sim.until("stubborn", (state) => !state.running);
    },
  );

  await t.test(
    "a stop gets through although no frame comes back, and is not called failed",
    async () => {
      await sim.bus("M", { lose_replies: true });
      await deck.untilDrive("M", (drive) => drive.quality === "offline");
      await sim.bus("M", { lose_replies: false });
      await deck.untilDrive("M");
      await plant.reaches("M", OP);
      await sim.bus("M", { lose_replies: true });
      assert.equal((await deck.command("M", STOP)).status, "unconfirmed");
      await sim.until("M", (state) => !state.running);
    },
  );
  await refusal(deck, "watched", STOP);
  const { al_status, output_frames } = await sim.bus("watched");
  assert.deepEqual([al_status, output_frames], [SAFE_OP, 0]);
  assert.deepEqual(
    (await sim.wire("watched")).map(({ via }) => via),
    ["pre-op", "safe-op"],
  );
});

check("lost and doubled frames cost no command, and repeat none", async (t) => {
  const plant = await startChain(t, both());
  const { sim, deck, path } = plant;
  await sim.bus("M", { lose_every: 7, double_every: 3 });
  await sim.powerCycle(["M", "C"]);
  await each("MC", (name) => plant.standsAgain(name, 0));
  for (let raw = 1; raw <= 10; raw++)
    await deck.call("PUT", `${await path("M")}/parameters/P03.01`, { raw });
  assert.deepEqual(
    (await sim.wire("M")).filter(({ kind }) => kind === "parameter").map(({ value }) => value),
    [1, 2, 3, 4, 5, 6, 7, 8, 9, 10],
  );
  await each("MC", async (name) => {
    for (const command of [{ command: "setpoint", hz: 20 }, RUN, STOP])
      await deck.confirm(name, command);
    await plant.standsAgain(name, 1);
  });
});

check("the wrong slave is never commanded", async (t) => {
  const plant = await startChain(t, [
    { name: "A", model: MV800 },
    { name: "B", model: MV800 },
    { name: "aliased", model: MV800, alias: 7 },
    { name: "numbered", model: MV800, serial: 11 },
    { name: "stranger", model: CIA402, row: { profile: MV800 } },
    { name: "clocks", model: CIA402, needs_dc: true },
    { name: "unguarded", model: CIA402, no_watchdog: true },
  ]);
  const { sim, deck, path } = plant;
  await plant.complains("stranger", /identity vendor 0xFFFF/);
  await plant.complains("clocks", /insists on distributed clocks/);
  await plant.complains("unguarded", /does not keep the watchdog/);
  assert.equal((await deck.command("stranger", STOP)).status, "failed");
  const { al_status, setup_writes } = await sim.bus("stranger");
  assert.deepEqual([al_status, setup_writes], [INIT, 0]);
  await each(["A", "B", "aliased", "numbered"], (name) => plant.standsAgain(name, 0));

  await t.test("when two change places; an alias is followed", async () => {
    await sim.bus("A", { unplugged: true });
    await each("AB", (name) => deck.untilDrive(name, (drive) => drive.quality === "offline"));
    await sim.bus("A", { swap_with: 2 });
    await sim.bus("aliased", { swap_with: 7, unplugged: false });
    await each("AB", (name) => plant.complains(name, /check the order of the cables/));
    await plant.standsAgain("aliased", 0);
    await sim.bus("A", { swap_with: 1 });
    await each("AB", (name) => plant.standsAgain(name, 0));
  });

  await t.test("when its serial number has changed, until an engineer accepts it", async () => {
    await deck.stop();
    await sim.bus("numbered", { serial: 12 });
    await sim.powerCycle("numbered");
    await deck.start();
    await plant.complains("numbered", /serial number 12, not 11.*serial=12/);
    await deck.stop();
    truncateSync(join(deck.data, "plant.db")); // it is rebuilt from its spare
    await deck.start();
    await plant.complains("numbered", /serial number 12, not 11.*serial=12/);
    const address = `${sim.address("numbered")}?serial=12`;
    await deck.call("PATCH", await path("numbered"), { address });
    await plant.standsAgain("numbered", 0);
  });

  await t.test("when a second master is on the cable", async () => {
    await plant.standsAgain("A", 0);
    await sim.bus("A", { second_master: true });
    await until("it is told", async () => /another EtherCAT/.test((await plant.link("A")).notice));
    assert.match((await deck.command("A", RUN)).detail, /another EtherCAT master/);
    assert.equal((await sim.state("A")).starts, 0);
  });
});

test("EtherCAT", { skip, concurrency: 3 }, (t) =>
  Promise.all(checks.map(([title, body]) => t.test(title, body))),
);
