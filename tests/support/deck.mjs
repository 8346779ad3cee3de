import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { built, defer, run, scratchFolder, start } from "./process.mjs";
import { until } from "./wait.mjs";

/** A fleet file from objects whose keys are its columns. */
export function fleetCsv(drives) {
  const columns = [...new Set(drives.flatMap(Object.keys))];
  const cell = (value) => `"${String(value ?? "").replaceAll('"', '""')}"`;
  const rows = drives.map((drive) => columns.map((column) => cell(drive[column])).join(","));
  return `${[columns.join(","), ...rows].join("\n")}\n`;
}

/** One DriveDeck install: a data folder, its command line and, once started, its server. */
export class Deck {
  constructor(t) {
    this.t = t;
    this.folder = scratchFolder(t);
    this.data = join(this.folder, "data");
    defer(t, () => this.stop());
  }

  /** Runs `drivedeck ARGS --data DIR`, whatever comes of it. */
  tryCli(args, options) {
    return run(built("drivedeck"), [...args, "--data", this.data], options);
  }

  /** The same, but it must succeed. Resolves to its output. */
  async cli(args, options) {
    const { status, stdout, stderr } = await this.tryCli(args, options);
    assert.equal(status, 0, stderr);
    return stdout;
  }

  async addToken(name, role) {
    return (await this.cli(["token", "add", name, "--role", role])).trim();
  }

  addUser(name, role, password) {
    return this.cli(["user", "add", name, "--role", role, "--password-stdin"], { input: password });
  }

  addProfile(profile) {
    mkdirSync(join(this.data, "profiles"), { recursive: true });
    writeFileSync(join(this.data, "profiles", `${profile.id}.json`), JSON.stringify(profile));
  }

  importFleet(drives) {
    const file = join(this.folder, "fleet.csv");
    writeFileSync(file, fleetCsv(drives));
    return this.cli(["fleet", "import", file]);
  }

  /** Starts the server; again after stop(), it is on the same port. */
  async start({ args = [], env = {} } = {}) {
    const listen = this.url ? new URL(this.url).host : "127.0.0.1:0";
    const serve = ["serve", "--data", this.data, "--listen", listen, ...args];
    const server = start(this.t, built("drivedeck"), serve, { env: { ...process.env, ...env } });
    this.server = server;
    const announced = () => /listening on (\S+)/i.exec(server.stdout);
    await until("the server listens", () => server.ended || announced());
    assert.ok(announced(), server.stderr);
    this.url = announced()[1].replace(/\/$/, "");
  }

  /** After SIGTERM the exit must be clean, which is how a sanitizer's report fails a test. */
  async stop(signal = "SIGTERM") {
    const { server } = this;
    this.server = undefined;
    const result = await server?.stop(signal);
    if (result && signal === "SIGTERM") assert.equal(result.status, 0, result.stderr);
    return result;
  }

  async restart(signal, options) {
    await this.stop(signal);
    await this.start(options);
  }

  /** Resolves to {status, headers, body}. A path without a leading / is below /api/v1/. */
  async request(method, path, body, { token = this.token, headers = {} } = {}) {
    const isJson = body !== undefined && typeof body !== "string" && !Buffer.isBuffer(body);
    const response = await fetch(this.url + (path.startsWith("/") ? path : `/api/v1/${path}`), {
      method,
      body: isJson ? JSON.stringify(body) : body,
      headers: {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(isJson && { "content-type": "application/json" }),
        ...headers,
      },
    });
    const text = await response.text();
    const answersJson = /json/.test(response.headers.get("content-type") ?? "");
    const { status } = response;
    return { status, headers: response.headers, body: answersJson ? JSON.parse(text) : text };
  }

  /** A request that must succeed. Resolves to its body. */
  async call(method, path, body, options) {
    const reply = await this.request(method, path, body, options);
    assert.ok(reply.status < 300, `${method} ${path}: ${reply.status} ${reply.body?.detail}`);
    return reply.body;
  }

  get(path) {
    return this.call("GET", path);
  }

  post(path, body = {}) {
    return this.call("POST", path, body);
  }

  async drive(name) {
    return (await this.get("drives")).drives.find((drive) => drive.name === name);
  }

  /** Waits until the drive passes `test`, by default that its quality is good, and returns it. */
  untilDrive(name, test = (drive) => drive.quality === "good") {
    return until(`${name} satisfies ${test}`, async () => {
      const drive = await this.drive(name);
      assert.ok(test(drive), JSON.stringify(drive));
      return drive;
    });
  }

  /** Waits for `count` more good polls: the way to show that something does not happen. */
  async morePolls(name, count = 5) {
    const { id } = await this.drive(name);
    const polls = async () => (await this.get(`drives/${id}`)).link.polls;
    const goal = (await polls()) + count;
    await until(`${name} is polled ${count} more times`, async () => (await polls()) >= goal);
  }

  /** Waits for a command's final status, and returns the command. */
  outcome(id) {
    return until(`command ${id} ends`, async () => {
      const command = await this.get(`commands/${id}`);
      return !["pending", "sent"].includes(command.status) && command;
    });
  }

  /** Sends a command, which must be accepted, and returns it once it has ended. */
  async command(name, body) {
    const { id } = await this.drive(name);
    return this.outcome((await this.post(`drives/${id}/commands`, body)).id);
  }

  /** Sends a command that must end as confirmed. */
  async confirm(name, body) {
    const command = await this.command(name, body);
    assert.equal(command.status, "confirmed", `${command.command}: ${command.detail}`);
    return command;
  }
}

/** A running server with an admin token. `drives` are fleet-file rows; `profiles` site profiles. */
export async function startDeck(t, { drives = [], profiles = [], ...options } = {}) {
  const deck = new Deck(t);
  deck.token = await deck.addToken("tests", "admin");
  for (const profile of profiles) deck.addProfile(profile);
  if (drives.length) await deck.importFleet(drives);
  await deck.start(options);
  return deck;
}
