// Runs as root inside the user-mode Linux that tests/socketcan/vcan.test.mjs boots.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { EM760, MV800, startCanPlant } from "../support/can.mjs";
import { run, start } from "../support/process.mjs";
import { until } from "../support/wait.mjs";

assert.match(
  readFileSync("/proc/cpuinfo", "utf8"),
  /User Mode Linux/,
  "this changes network interfaces",
);

async function shell(line) {
  const [program, ...args] = line.split(" ");
  const { status, stdout, stderr } = await run(program, args);
  assert.equal(status, 0, `${line}: ${stderr}`);
  return stdout;
}

test("drives on vcan0", async (t) => {
  await shell("ip link add vcan0 up type vcan");
  let dump = start(t, "candump", ["-L", "vcan0"]);
  const seen = (frame) => until(`candump shows ${frame}`, () => dump.stdout.includes(` ${frame}`));
  const row = { poll_ms: 250, timeout_ms: 3000 };
  const { sim, deck, linkOf } = await startCanPlant(
    t,
    [
      { name: "M", model: MV800, node: 3, row },
      { name: "E", model: EM760, node: 6, watchdog_s: 0, row },
    ],
    { link: { bus: "canopen", interface: "vcan0", heartbeat: false }, tapped: false },
  );
  const RUN = { command: "run", direction: "forward" };

  await t.test("are set up, guarded and commanded", async () => {
    for (const frame of ["000#0103", "183#2404", "080#\n", "186#0400", "703#R", "703#05", "703#85"])
      await seen(frame);
    await deck.untilDrive("M");
    await deck.confirm("M", { command: "setpoint", hz: 50 });
    await deck.confirm("M", RUN);
    await seen("183#21048813");
    await shell("cansend vcan0 606#4000200800000000");
    await seen("586#4B00200888130000");
  });

  await t.test("get their stop through a transmit queue that is full", async () => {
    // Ten frames of queue, as on a real adapter, which a slow neighbour keeps full.
    await shell("tc qdisc add dev vcan0 root tbf rate 30kbit burst 32 limit 160");
    await shell("cangen vcan0 -I 7E0 -g 0 -n 40 -i");
    const burst = start(t, "cangen", ["vcan0", "-I", "7E0", "-g", "1", "-i", "-n", "600"]);
    await until("the queue overflows", async () =>
      /dropped [1-9]/.test(await shell("tc -s qdisc show dev vcan0")),
    );
    const { id } = await deck.drive("M");
    await deck.post(`drives/${id}/commands`, { command: "stop" });
    await sim.until("M", (state) => !state.running);
    await burst.stop();
    await shell("tc qdisc del dev vcan0 root");
  });

  await t.test("come back after the interface was down", async () => {
    await shell("ip link set vcan0 down");
    await until("the cause is named", async () =>
      /vcan0 is down/.test((await linkOf("M")).last_error),
    );
    await shell("ip link set vcan0 up");
    dump = start(t, "candump", ["-L", "vcan0"]);
    await deck.morePolls("M", 2);
    await deck.untilDrive("M");
    assert.equal((await sim.state("M")).starts, 1);
  });

  await t.test("come back after the controller reported bus-off", async () => {
    const { reconnects } = await linkOf("E");
    await shell("cansend vcan0 20000040#0000000000000000");
    await until("the bus is opened again", async () => (await linkOf("E")).reconnects > reconnects);
    await deck.morePolls("E", 2);
  });
});
