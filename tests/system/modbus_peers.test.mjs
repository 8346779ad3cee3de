// Both ends of our Modbus against implementations that we did not write.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { startDeck } from "../support/deck.mjs";
import { debianPython, freePort, projectRoot, run, start } from "../support/process.mjs";
import { startSim } from "../support/sim.mjs";
import { until } from "../support/wait.mjs";

async function commandPeer(t, peerArgs, address) {
  const peer = start(t, debianPython, [
    join(projectRoot, "tests/support/delta_peer.py"),
    ...peerArgs,
  ]);
  const deck = await startDeck(t, {
    drives: [
      { name: "P", profile: "delta-ms300", address, control: "yes", poll_ms: 50, timeout_ms: 1000 },
    ],
  });
  const { id } = await deck.untilDrive(
    "P",
    (drive) => drive.state === "stopped" || assert.fail(drive.problem + peer.stderr),
  );
  await deck.confirm("P", { command: "setpoint", hz: 35 });
  await deck.confirm("P", { command: "run" });
  const { values } = await deck.untilDrive("P", (drive) => drive.values.frequency_hz === 35);
  assert.deepEqual([values.current_a, values.bus_voltage_v], [8.2, 540.1]);
  await deck.confirm("P", { command: "stop" });
  await deck.untilDrive("P", (drive) => drive.state === "stopped");
  assert.equal(peer.stdout, "2001=dac\n2000=12\n2000=1\n");
  await until("the export shows the ramp", async () => {
    const [header, ...rows] = (await deck.get(`export/samples.csv?drives=${id}`))
      .trim()
      .split("\n");
    const column = header.split(",").indexOf("frequency_hz");
    const seen = rows.map((row) => Number(row.split(",")[column]));
    return seen.includes(35) && seen.some((hz) => hz > 0 && hz < 35);
  });
}

test("a Delta on pymodbus over TCP is run, ramps, stops and is exported", async (t) => {
  const port = await freePort();
  await commandPeer(t, ["tcp", String(port)], `modbus-tcp://127.0.0.1:${port}/5`);
});

test("so is one over RTU on a pseudo-terminal", async (t) => {
  const cable = start(t, "socat", ["-d", "-d", "pty,raw,echo=0", "pty,raw,echo=0"]);
  await until("socat has two terminals", () => /transfer loop/.test(cable.stderr));
  const [ours, theirs] = cable.stderr.match(/\/dev\/pts\/\d+/g);
  await commandPeer(t, ["rtu", theirs], `modbus-rtu://${ours}?baud=19200&format=8N1&unit=5`);
});

test("mbpoll reads and commands the simulator over TCP and RTU", async (t) => {
  const drive = (name) => [
    { name, model: "delta-ms300", unit: 3, running: true, setpoint_hz: 42.5 },
  ];
  const sim = await startSim(t, {
    links: [
      { bus: "modbus-tcp", drives: drive("tcp") },
      { bus: "modbus-rtu", drives: drive("rtu") },
    ],
  });
  for (const name of ["tcp", "rtu"]) {
    const { port, pathname } = new URL(sim.address(name));
    const way = name === "tcp" ? ["-p", port, "127.0.0.1"] : ["-m", "rtu", "-P", "none", pathname];
    const mbpoll = (first, options, ...values) =>
      run("mbpoll", [
        "-0",
        "-1",
        "-o",
        "10",
        "-a",
        "3",
        "-r",
        String(first),
        ...options,
        ...way,
        ...values,
      ]);
    const { stdout } = await mbpoll(0x2100, ["-c", "6"]);
    const { current_a } = await sim.state(name);
    assert.deepEqual(
      [...stdout.matchAll(/^\[\d+\]:\s+(\d+)/gm)].map((match) => Number(match[1])),
      [0, 0x0503, 4250, 4250, Math.round(current_a * 100), 5400],
    );
    assert.match((await mbpoll(0x3000, [])).stderr, /Illegal data address/);
    assert.equal((await mbpoll(0x2000, [], "1")).status, 0);
    await sim.until(name, (state) => !state.running);
  }
});
