// Drives are polled and can be stopped whatever happens to plant.db.
import assert from "node:assert/strict";
import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { untilAlarm } from "../support/alarms.mjs";
import { RUN, setpoint } from "../support/commands.mjs";
import { PASSWORD, signIn, withConfig } from "../support/http.mjs";
import { startPlant } from "../support/plant.mjs";
import { plantSql } from "../support/plant_sql.mjs";
import { built, debianPython, run, start } from "../support/process.mjs";
import { until } from "../support/wait.mjs";

const PAGE_BYTES = 4096;
const plantAlarm = { kind: "health", subject: "plant", active: true };

const plantFile = (deck) => join(deck.data, "plant.db");

const rootPages = (deck, where) =>
  plantSql(deck, `SELECT rootpage FROM sqlite_schema WHERE rootpage > 0 AND ${where}`);

function zeroPages(deck, pages) {
  const fd = openSync(plantFile(deck), "r+");
  for (const page of pages)
    writeSync(fd, Buffer.alloc(PAGE_BYTES), 0, PAGE_BYTES, (page - 1) * PAGE_BYTES);
  closeSync(fd);
}

async function plantProblem(deck) {
  return (await deck.get("system")).checks.find(({ name }) => name === "plant").problem;
}

async function stopMotor({ sim, deck }, options) {
  await sim.until("P-1", (state) => state.frequency_hz > 0);
  await deck.call("POST", "drives/1/commands", { command: "stop" }, options);
  await sim.until("P-1", (state) => state.frequency_hz === 0);
}

describe("plant.db", { concurrency: 6 }, () => {
  test("whatever part is ruined, the server starts, stops a motor and names the remedy", async (t) => {
    const plant = await startPlant(t, [{ name: "P-1" }, { name: "P-2" }]);
    const { deck } = plant;
    await deck.addUser("li", "operator", PASSWORD);
    const revoked = await deck.addToken("old", "admin");
    await deck.cli(["token", "revoke", "old"]);
    await deck.call("PUT", "drives/2/tag-out", { reason: "coupling off" });
    const ruins = [
      [async () => zeroPages(deck, await rootPages(deck, "type = 'index'")), /with all its rows/],
      [
        async () => zeroPages(deck, await rootPages(deck, "name IN ('alarms', 'sessions')")),
        /tables: alarms, sessions\./,
      ],
      [async () => zeroPages(deck, await rootPages(deck, "type = 'table'")), /rows are missing/],
      [() => truncateSync(plantFile(deck), statSync(plantFile(deck)).size / 2), /Restore a backup/],
      [() => zeroPages(deck, [1]), /came from its spare/],
      [() => truncateSync(plantFile(deck)), /came from its spare/],
    ];
    for (const [ruin, remedy] of ruins) {
      await deck.confirm("P-1", RUN);
      await deck.stop();
      await ruin();
      await deck.start();
      await deck.untilDrive("P-1");
      await stopMotor(plant);
      await until(
        `the alarm says ${remedy}`,
        async () => assert.match((await untilAlarm(deck, plantAlarm)).detail, remedy) ?? true,
      );
      assert.equal((await deck.drive("P-2")).tag_out.reason, "coupling off");
      assert.equal(
        (await deck.request("GET", "drives", undefined, { token: revoked })).status,
        401,
      );
      assert.deepEqual(await plantSql(deck, "PRAGMA integrity_check"), ["ok"]);
      await deck.untilDrive("P-1", ({ state }) => state === "stopped");
    }
    await signIn(deck, "li");
    assert.equal(
      readdirSync(deck.data).filter((name) => name.startsWith("damaged-")).length,
      ruins.length,
    );
    await deck.restart();
    assert.match(await until("the problem stands", () => plantProblem(deck)), /plant-repair.txt/);
    rmSync(join(deck.data, "plant-repair.txt"));
    await until("it is accepted", async () => !(await plantProblem(deck)));
  });

  test("a shift's ordinary work does not wear the disk with copies to the spare", async (t) => {
    const plant = await startPlant(t, [{ name: "P-1" }]);
    const { deck, sim } = plant;
    await deck.addUser("li", "operator", PASSWORD);
    const spare = () => readFileSync(join(deck.data, "plant-spare.db"));
    const before = spare();
    const session = { token: "", headers: await signIn(deck, "li") };
    await deck.confirm("P-1", RUN);
    await deck.confirm("P-1", setpoint(20));
    await stopMotor(plant, session);
    await sim.trip("P-1", 3);
    await untilAlarm(deck, { kind: "fault", active: true });
    await deck.confirm("P-1", { command: "reset" });
    await deck.stop("SIGKILL");
    assert.ok(spare().equals(before), "the spare was written");
  });

  test("a bad page costs only its own rows, and commands refuse an emptied file", async (t) => {
    const { deck } = await startPlant(t, [{ name: "P-1" }]);
    await deck.stop();
    await plantSql(
      deck,
      `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3000)
       INSERT INTO audit (time_ms, actor, source, category, action, subject, outcome, detail)
       SELECT i, 'li', '', 'access', 'filler', '', 'done', '' FROM n`,
    );
    const [leaf] = await plantSql(
      deck,
      "SELECT pageno, ncell FROM dbstat WHERE name = 'audit' AND pagetype = 'leaf' LIMIT 1 OFFSET 10",
    );
    const [page, rows] = leaf.split("|").map(Number);
    zeroPages(deck, [page]);
    await deck.start();
    assert.deepEqual(await plantSql(deck, "SELECT count(*) FROM audit WHERE action = 'filler'"), [
      `${3000 - rows}`,
    ]);

    await deck.stop();
    truncateSync(plantFile(deck));
    for (const command of [
      ["token", "add", "x", "--role", "admin"],
      ["fleet", "export"],
      ["backup", join(deck.folder, "b.tar")],
    ]) {
      const { status, stderr } = await deck.tryCli(command);
      assert.equal(status, 1, stderr);
      assert.match(stderr, /plant.db is empty or gone/);
    }
    assert.equal(statSync(plantFile(deck)).size, 0);

    rmSync(join(deck.data, "plant-spare.db"));
    await deck.start();
    deck.token = await deck.addToken("new", "admin");
    assert.match(
      (await untilAlarm(deck, plantAlarm)).detail,
      /accounts, tag-outs and the journal are lost/,
    );
    const added = await deck.post("drives", {
      name: "new",
      profile: "delta-ms300",
      address: "modbus-rtu:///dev/ttyUSB99?unit=1",
    });
    assert.equal(added.id, 2, "a new drive must not inherit the first one's history");
  });

  test("damage, a lock or deletion under the running server loses no stop", async (t) => {
    const plant = await startPlant(t, [{ name: "P-1" }]);
    const { deck, sim } = plant;
    await deck.addUser("li", "operator", PASSWORD);
    const session = { token: "", headers: await signIn(deck, "li") };

    await deck.confirm("P-1", RUN);
    const locker = start(t, "sqlite3", ["-cmd", ".timeout 5000", plantFile(deck)]);
    locker.child.stdin.write("BEGIN IMMEDIATE; SELECT 'locked';\n");
    await until("the file is locked", () => locker.stdout);
    const writes = Array.from({ length: 40 }, () =>
      deck.request("POST", "tokens", { name: "x", role: "viewer" }),
    );
    let answered = 0;
    for (const write of writes) write.then(() => answered++);
    await deck.post("drives/1/commands", { command: "stop" });
    assert.equal(answered, 0, "the stop waited for the lock");
    await sim.until("P-1", (state) => state.frequency_hz === 0);
    // If each waited 5 s in its turn, this would take longer than a test may.
    await until("every write is refused", () => answered === writes.length);
    for (const { body } of await Promise.all(writes)) assert.match(body.detail, /locked/);
    await deck.restart();
    await deck.untilDrive("P-1");
    await locker.stop();

    await deck.confirm("P-1", RUN);
    const pages = await rootPages(deck, "tbl_name IN ('tokens', 'users')");
    await plantSql(deck, "PRAGMA wal_checkpoint(TRUNCATE)");
    zeroPages(deck, pages);
    await plantSql(deck, "UPDATE accounts_revision SET revision = revision + 1");
    await stopMotor(plant);
    assert.match((await untilAlarm(deck, plantAlarm)).detail, /damaged.*Restart the server/);
    await signIn(deck, "li");

    await deck.restart();
    await deck.untilDrive("P-1");
    await deck.confirm("P-1", RUN);
    rmSync(plantFile(deck));
    await stopMotor(plant, session);
    const tagging = await deck.request("PUT", "drives/1/tag-out", { reason: "would be lost" });
    assert.match(tagging.body.detail, /has been deleted/);
    await until("it is noticed", async () => /has been deleted/.test(await plantProblem(deck)));
    await deck.restart();
    await deck.untilDrive("P-1");
    assert.equal((await sim.wire("P-1")).filter((entry) => entry.started).length, 3);
  });

  test("a stop and a cancel are answered while even reading the file hangs, and takes every connection", async (t) => {
    const args = withConfig(t, "[http]\nmax_connections = 16");
    const plant = await startPlant(t, [{ name: "P-1" }, { name: "P-2" }, { name: "P-3" }], {
      args,
    });
    const { deck } = plant;
    await deck.confirm("P-1", RUN);
    const group = await deck.post("group-commands", { ...RUN, drives: [2, 3], step_s: 300 });
    await deck.untilDrive("P-2", ({ state }) => state === "running");
    // These eight bytes are the locks of SQLite's write-ahead log, the readers' among them.
    const script =
      "import fcntl, sys; f = open(sys.argv[1], 'r+'); fcntl.lockf(f, fcntl.LOCK_EX, 8, 120); print('locked', flush=True); sys.stdin.read()";
    const locker = start(t, debianPython, ["-c", script, `${plantFile(deck)}-shm`]);
    await until("the file is locked", () => locker.stdout);
    let hasRead = false;
    const reading = deck.request("GET", "tokens").then(() => {
      hasRead = true;
    });
    await until("nothing but commands is let in", async () => {
      deck.request("GET", "tokens").catch(() => {});
      return (await deck.request("GET", "drives")).status === 429;
    });
    await deck.post("stop", { drives: [1] });
    await deck.post(`group-commands/${group.id}/cancel`);
    assert.ok(!hasRead, "the stop waited as long as a read");
    await plant.sim.until("P-1", (state) => state.frequency_hz === 0);
    await locker.stop();
    await reading;
    await until(
      "the group's start is called off",
      async () => (await deck.get(`group-commands/${group.id}`)).status === "cancelled",
    );
  });

  for (const signal of ["SIGTERM", "SIGKILL"]) {
    test(`it starts on a full disk after ${signal}, and writes again once there is room`, async (t) => {
      const unshare = ["--user", "--map-root-user", "--mount"];
      if ((await run("unshare", [...unshare, "true"])).status !== 0)
        return t.skip("needs user namespaces");
      const plant = await startPlant(t, [{ name: "P-1" }]);
      const { deck } = plant;
      deck.token = (await deck.post("tokens", { name: "newest", role: "admin" })).token;
      await deck.confirm("P-1", RUN);
      await deck.stop(signal);
      // SQLite would otherwise win back the room of its index files by cutting them short.
      for (const name of ["plant.db-shm", "history.db-shm"])
        if (existsSync(join(deck.data, name))) writeFileSync(join(deck.data, name), "   ");
      const script = `mv "$1" "$1.old"; mkdir "$1"; mount -t tmpfs -o size=16m none "$1"; cp -r "$1.old"/. "$1"
        cat /dev/zero >"$1/filler" || exec "$0" serve --data "$1" --listen "$2"`;
      deck.server = start(t, "unshare", [
        ...unshare,
        "sh",
        "-ec",
        script,
        built("drivedeck"),
        deck.data,
        new URL(deck.url).host,
      ]);
      await until("it listens", () => deck.server.ended || /Listening/.test(deck.server.stdout));
      assert.ok(!deck.server.ended, deck.server.stderr);
      await deck.untilDrive("P-1");
      await stopMotor(plant);
      await deck.untilDrive("P-1", ({ state }) => state === "stopped");
      assert.match(
        (await deck.request("POST", "drives/1/commands", RUN)).body.detail,
        /cannot be audited.*full/,
      );
      rmSync(`/proc/${deck.server.child.pid}/root${deck.data}/filler`);
      await until("a run is taken again", () => deck.confirm("P-1", RUN), { everyMs: 200 });
    });
  }
});
