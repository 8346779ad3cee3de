import assert from "node:assert/strict";
import { openPage, signIn, untilLive } from "./browser.mjs";
import { Deck } from "./deck.mjs";
import { built, start } from "./process.mjs";
import { until } from "./wait.mjs";

/** Runs `drivedeck demo` until `t` ends. Resolves to a Deck that also has the admin's `password`. */
export async function startDemo(t, args = []) {
  const deck = new Deck(t);
  const demo = start(t, built("drivedeck"), ["demo", "--listen", "127.0.0.1:0", ...args], {
    env: { ...process.env, TMPDIR: deck.folder },
  });
  const printed = (label) => new RegExp(`${label}:\\s+(\\S+)`).exec(demo.stdout)?.[1];
  await until("the demo is up", () => demo.ended || printed("API token"), { timeoutMs: 180_000 });
  assert.ok(!demo.ended, demo.stderr);
  return Object.assign(deck, {
    server: demo,
    url: printed("Open").replace(/\/$/, ""),
    password: printed("Password"),
    token: printed("API token"),
  });
}

export async function openDemo(t, demo, options) {
  const page = await openPage(t, `${demo.url}/`, options);
  await signIn(page, "admin", demo.password);
  await untilLive(page);
  return page;
}
