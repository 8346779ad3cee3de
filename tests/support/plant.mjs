import { startDeck } from "./deck.mjs";
import { startSim } from "./sim.mjs";

/**
 * A simulator and a server that is polling it over Modbus TCP. `drives` are fleet-file rows, by
 * default controlled Deltas polled every 50 ms, each with the simulator's fields under `sim`.
 */
export async function startPlant(t, drives, { gateway = false, ...options } = {}) {
  const wanted = drives.map((drive) => ({
    profile: "delta-ms300",
    control: "yes",
    poll_ms: 50,
    timeout_ms: 2000,
    rated_a: 12.5,
    ...drive,
  }));
  const simulated = wanted.map(({ name, profile, sim }, index) => ({
    name,
    model: profile,
    unit: gateway ? index + 1 : 1,
    ...sim,
  }));
  const groups = gateway ? [simulated] : simulated.map((drive) => [drive]);
  const sim = await startSim(t, {
    links: groups.map((group) => ({ bus: "modbus-tcp", drives: group })),
  });
  const rows = wanted.map(({ sim: _, ...row }) => ({ ...row, address: sim.address(row.name) }));
  const deck = await startDeck(t, { drives: rows, ...options });
  for (const { name } of rows) await deck.untilDrive(name);
  return { sim, deck, rows };
}
