import assert from "node:assert/strict";
import { join } from "node:path";
import test from "node:test";
import { startDeck } from "../support/deck.mjs";
import { openLive } from "../support/live.mjs";
import { built, run, scratchFolder } from "../support/process.mjs";

// Holds a close at the moment when libmicrohttpd could free the connection, and then looks whether
// it has: the library is not instrumented, so AddressSanitizer would not notice by itself.
const PAUSE = `#include <dlfcn.h>
#include <sanitizer/asan_interface.h>
#include <stdio.h>
#include <unistd.h>
void MHD_resume_connection(void *connection) {
  usleep(3000);
  fputs(__asan_address_is_poisoned(connection) ? "resumed: freed\\n" : "resumed: sound\\n", stderr);
  ((void (*)(void *))dlsym(RTLD_NEXT, "MHD_resume_connection"))(connection);
}`;

test("live sockets that close together touch no freed connection", async (t) => {
  if (!(await run("ldd", [built("drivedeck")])).stdout.includes("libasan"))
    return t.skip("needs AddressSanitizer");
  const library = join(scratchFolder(t), "pause.so");
  const compiled = await run(
    "cc",
    ["-D_GNU_SOURCE", "-shared", "-fPIC", "-xc", "-", "-o", library],
    { input: PAUSE },
  );
  assert.equal(compiled.status, 0, compiled.stderr);
  const deck = await startDeck(t, {
    env: { LD_PRELOAD: library, ASAN_OPTIONS: "verify_asan_link_order=0" },
  });
  const sockets = await Promise.all(Array.from({ length: 30 }, () => openLive(t, deck)));
  for (const live of sockets) await live.next("a snapshot comes");
  const { stderr } = await deck.stop();
  assert.match(stderr, /resumed: sound/);
  assert.doesNotMatch(stderr, /resumed: freed/);
});
