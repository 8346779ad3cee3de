// A wrong name must take as long to refuse as a wrong password.
// DRIVEDECK_BUILD=build node tests/bench/sign_in.mjs
import assert from "node:assert/strict";
import test from "node:test";
import { startDeck } from "../support/deck.mjs";
import { PASSWORD, trySignIn, withConfig } from "../support/http.mjs";

const ROUNDS = 40;

test("time to refuse a sign-in", async (t) => {
  const deck = await startDeck(t, { args: withConfig(t, "[accounts]\nsign_in_attempts = 1000") });
  await deck.addUser("li", "operator", PASSWORD);
  const times = { nobody: [], li: [] };
  for (let round = 0; round < ROUNDS; round++) {
    for (const name of Object.keys(times)) {
      const started = performance.now();
      assert.equal((await trySignIn(deck, name, "not the password")).status, 401);
      times[name].push(performance.now() - started);
    }
  }
  const [name, password] = Object.values(times).map((all) => all.sort((a, b) => a - b)[ROUNDS / 2]);
  t.diagnostic(
    `median: wrong name ${name.toFixed(1)} ms, wrong password ${password.toFixed(1)} ms, ratio ${(name / password).toFixed(2)}`,
  );
});
