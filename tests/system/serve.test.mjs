import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "node:test";
import { Deck, startDeck } from "../support/deck.mjs";
import { withConfig } from "../support/http.mjs";
import { built, run, start } from "../support/process.mjs";
import { until } from "../support/wait.mjs";

test("wrong usage is status 2, names the mistake and creates nothing", async (t) => {
  const deck = new Deck(t);
  for (const [args, cause] of [
    [["serv"], /"serv" is not a whole command/],
    [["serve", "--port", "80"], /"--port" is not expected/],
    [["serve", "--listen", "8080"], /"8080" is not an IP address and port/],
    [["serve", "--config"], /--config needs a value/],
    [["token", "add", "--role=viewer"], /NAME is missing/],
    [["token", "add", "x", "--role", "root"], /"root" is not a role/],
    [["user", "add", "x", "--role", "admin"], /--password-stdin is missing/],
  ]) {
    const { status, stderr } = await deck.tryCli(args);
    assert.equal(status, 2, stderr);
    assert.match(stderr, cause);
  }
  assert.ok(!existsSync(deck.data));
  assert.match(
    (await run(built("drivedeck"), ["--help"])).stdout,
    /drivedeck restore FILE --data DIR/,
  );
});

test("a server that cannot start says why", async (t) => {
  const [running, deck] = [await startDeck(t), new Deck(t)];
  for (const [which, args, cause] of [
    [running, ["--listen", "127.0.0.1:0"], /already running on/],
    [
      deck,
      ["--listen", new URL(running.url).host],
      /cannot listen on 127.0.0.1:\d+: Address already in use/,
    ],
    [deck, withConfig(t, "[http]\n\nlisen = 1"), /drivedeck.conf: line 3: .*"lisen"/],
  ]) {
    const { status, stderr } = await which.tryCli(["serve", ...args]);
    assert.equal(status, 1, stderr);
    assert.match(stderr, cause);
  }
  await running.restart("SIGKILL");
  await running.get("/healthz");
});

test("a data folder from a newer version is refused untouched", async (t) => {
  const deck = new Deck(t);
  await deck.addToken("x", "viewer");
  const file = join(deck.data, "plant.db");
  await run("sqlite3", [file, "PRAGMA user_version = 999"]);
  const before = readFileSync(file);
  const { status, stderr } = await deck.tryCli(["serve", "--listen", "127.0.0.1:0"]);
  assert.equal(status, 1);
  assert.match(stderr, /newer DriveDeck/);
  assert.deepEqual(readFileSync(file), before);
});

test("beyond loopback it is HTTPS, unless plain HTTP is asked for", async (t) => {
  // A network namespace of its own, so that nothing is really exposed.
  if ((await run("unshare", ["-rn", "true"])).status !== 0) return t.skip("no network namespaces");
  for (const [config, scheme] of [
    ["", "https"],
    ["[http]\nhttps = no", "http"],
  ]) {
    const server = start(t, "unshare", [
      "-rn",
      built("drivedeck"),
      "serve",
      "--data",
      new Deck(t).data,
      "--listen",
      "0.0.0.0:8443",
      ...withConfig(t, config),
    ]);
    await until("it listens", () => server.ended || /Listening/.test(server.stdout));
    const { stdout, stderr } = await server.stop();
    assert.ok(stdout.includes(`Listening on ${scheme}://0.0.0.0:8443/`), stdout + stderr);
    assert.equal(/unprotected/.test(stderr), scheme === "http");
  }
});

test("systemd hears of readiness, life and the stop", async (t) => {
  const deck = new Deck(t);
  const socket = join(deck.folder, "notify");
  const listener = start(t, "socat", ["-u", `UNIX-RECV:${socket}`, "-"]);
  await until("the socket exists", () => existsSync(socket));
  await deck.start({ env: { NOTIFY_SOCKET: socket, WATCHDOG_USEC: "60000" } });
  await until("two signs of life", () => /READY=1.*WATCHDOG=1.*WATCHDOG=1/s.test(listener.stdout));
  await deck.stop();
  await until("the stop", () => /STOPPING=1/.test(listener.stdout));
});
