import { setTimeout as delay } from "node:timers/promises";

/**
 * Calls `probe` until it returns something truthy, and returns that. A probe may throw (an
 * assertion, say); its last error is reported if the deadline passes. The deadline is generous
 * because it only ends a test that has already failed.
 */
export async function until(what, probe, { timeoutMs = 30_000, everyMs = 25 } = {}) {
  const deadline = performance.now() + timeoutMs;
  let cause;
  while (performance.now() < deadline) {
    try {
      const result = await probe();
      if (result) return result;
    } catch (error) {
      cause = error;
    }
    await delay(everyMs);
  }
  throw new Error(`timed out waiting until ${what}${cause ? `: ${cause.message}` : ""}`, { cause });
}
