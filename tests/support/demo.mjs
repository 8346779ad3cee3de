import assert from "node:assert/strict";
import { openPage, signIn, untilLive } from "./browser.mjs";
import { built, start } from "./process.mjs";
import { until } from "./wait.mjs";

/** Runs `drivedeck demo` until `t` ends. Resolves to {url, password, token}. */
export async function startDemo(t, args = []) {
  const demo = start(t, built("drivedeck"), ["demo", "--listen", "127.0.0.1:0", ...args]);
  const printed = (label) => new RegExp(`${label}:\\s+(\\S+)`).exec(demo.stdout)?.[1];
  await until("the demo is up", () => demo.ended || printed("API token"), { timeoutMs: 180_000 });
  assert.ok(!demo.ended, demo.stderr);
  return {
    url: printed("Open").replace(/\/$/, ""),
    password: printed("Password"),
    token: printed("API token"),
  };
}

export async function openDemo(t, demo, options) {
  const page = await openPage(t, `${demo.url}/`, options);
  await signIn(page, "admin", demo.password);
  await untilLive(page);
  return page;
}

/** Stands in for node:test's `t` in a script, so that what `work` starts is stopped. */
export async function withCleanup(work) {
  const steps = [];
  try {
    return await work({ after: (step) => steps.push(step) });
  } finally {
    for (const step of steps) await step();
  }
}
