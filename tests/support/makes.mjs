// A simulated plant with a server that polls all of it.
import assert from "node:assert/strict";
import { startDeck } from "./deck.mjs";
import { startSim } from "./sim.mjs";

/** `links` are the simulator's. Each drive's profile is its model; its `row` adds to its line of the fleet file. */
export async function startLinks(t, links, options) {
  const sim = await startSim(t, {
    links: links.map((link) => ({
      ...link,
      drives: link.drives.map(({ row, ...drive }) => drive),
    })),
  });
  const drives = links
    .flatMap((link) => link.drives)
    .map(({ name, model, row }) => ({
      name,
      profile: model,
      address: sim.address(name),
      poll_ms: 100,
      timeout_ms: 1000,
      control: "yes",
      allow_reverse: "yes",
      rated_a: 12.5,
      poles: 4,
      ...(typeof row === "function" ? row(sim.address(name)) : row),
    }));
  return { sim, deck: await startDeck(t, { drives, ...options }) };
}

export function assertNear(actual, expected, within) {
  assert.ok(
    actual !== null && Math.abs(actual - expected) <= within,
    `${actual} is not near ${expected}`,
  );
}

/** Sends a command that must be refused outright, and resolves to the cause. */
export async function refusal(deck, name, body) {
  const { id } = await deck.drive(name);
  const reply = await deck.request("POST", `drives/${id}/commands`, body);
  assert.equal(reply.status, 409, JSON.stringify(reply.body));
  return reply.body.detail;
}

/** Takes a stopped drive through every command that it offers, and through a trip with `fault`. */
export async function exercise({ sim, deck }, name, fault) {
  const run = (direction = "forward") => deck.confirm(name, { command: "run", direction });
  const { commands } = await deck.untilDrive(name, (drive) => drive.state === "stopped");
  await deck.confirm(name, { command: "setpoint", hz: 35 });
  await run();
  const truth = await sim.until(
    name,
    (state) => state.running && Math.abs(state.frequency_hz - 35) < 0.02,
  );
  const { values } = await deck.untilDrive(
    name,
    (drive) =>
      Math.abs(drive.values.frequency_hz - 35) < 0.02 &&
      Math.abs(drive.values.current_a - truth.current_a) < 0.1,
  );
  assertNear(values.setpoint_hz, 35, 0.02);
  if (values.bus_voltage_v !== null) assertNear(values.bus_voltage_v, truth.bus_voltage_v, 1);
  await run("reverse");
  await deck.confirm(name, { command: "setpoint", hz: 20 });
  await sim.until(
    name,
    (state) => state.direction === "reverse" && Math.abs(state.frequency_hz - 20) < 0.02,
  );
  const stops = ["stop", "coast", "quick_stop"].filter((command) => commands[command] === null);
  for (const command of stops) {
    await deck.confirm(name, { command });
    await sim.until(name, (state) => !state.running);
    assert.ok(
      (await sim.wire(name, { clear: true })).some(({ action }) => action === command),
      command,
    );
    await deck.untilDrive(name, (drive) => drive.state === "stopped");
    await run();
  }
  await sim.trip(name, fault.code);
  const tripped = await deck.untilDrive(name, (drive) => drive.fault?.code === fault.code);
  if (fault.text) assert.match(tripped.fault.text, fault.text);
  await deck.confirm(name, { command: "reset" });
  await deck.morePolls(name);
  const after = await sim.state(name);
  assert.deepEqual([after.running, after.fault, after.starts], [false, 0, 1 + stops.length]);
}
