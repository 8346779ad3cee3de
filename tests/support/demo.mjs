import assert from "node:assert/strict";
import { Deck } from "./deck.mjs";
import { built, start } from "./process.mjs";
import { until } from "./wait.mjs";

/** Runs `drivedeck demo`. Resolves to a Deck that also has the admin's `password`. */
export async function startDemo(t, args = []) {
  const deck = new Deck(t);
  const server = start(t, built("drivedeck"), ["demo", "--listen", "127.0.0.1:0", ...args], {
    env: { ...process.env, TMPDIR: deck.folder },
  });
  deck.server = server;
  await until("the demo is up", () => server.ended || server.stdout.includes("Ctrl-C"), {
    timeoutMs: 120_000,
  });
  const printed = (label) =>
    (new RegExp(`${label}: +(\\S+)`).exec(server.stdout) ?? assert.fail(server.stderr))[1];
  return Object.assign(deck, {
    url: printed("Open").replace(/\/$/, ""),
    token: printed("token"),
    password: printed("Password"),
  });
}
