import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

export const projectRoot = fileURLToPath(new URL("../..", import.meta.url));

/** Debian's own Python, which sees the python3-* packages whatever is first on PATH. */
export const debianPython = "/usr/bin/python3";

/** A program in the build under test: $DRIVEDECK_BUILD, or build-test. */
export function built(name) {
  return resolve(projectRoot, process.env.DRIVEDECK_BUILD ?? "build-test", name);
}

const cleanups = new WeakMap();

/** Like t.after(), but last in, first out, and every step runs even if an earlier one throws. */
export function defer(t, step) {
  if (!cleanups.has(t)) {
    cleanups.set(t, []);
    t.after(async () => {
      const errors = [];
      for (const next of cleanups.get(t).reverse()) {
        await Promise.resolve()
          .then(next)
          .catch((error) => errors.push(error));
      }
      if (errors.length) throw errors[0];
    });
  }
  cleanups.get(t).push(step);
}

export function scratchFolder(t) {
  const folder = mkdtempSync(join(tmpdir(), "drivedeck-test-"));
  defer(t, () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A loopback port that was free just now, for programs that cannot pick their own. */
export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((done) => server.close(done));
  return port;
}

function watch(child) {
  const running = { child, stdout: "", stderr: "", ended: false };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      running[stream] += text;
    });
  }
  // A program may end without reading its input.
  child.stdin.on("error", () => {});
  running.exit = once(child, "close").then(([status, signal]) => {
    running.ended = true;
    return { status, signal, stdout: running.stdout, stderr: running.stderr };
  });
  running.stop = (signal = "SIGTERM") => {
    child.kill(signal);
    child.kill("SIGCONT");
    return running.exit;
  };
  return running;
}

/** Runs a program to its end. Resolves to {status, signal, stdout, stderr}. */
export function run(program, args, { input = "", ...options } = {}) {
  const { child, exit } = watch(spawn(program, args, options));
  child.stdin.end(input);
  return exit;
}

/** Starts a program that is stopped when the test ends: {child, stdout, stderr, exit, stop()}. */
export function start(t, program, args, options = {}) {
  const running = watch(spawn(program, args, options));
  defer(t, () => running.stop());
  return running;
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
