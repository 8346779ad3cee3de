// What a process and its children use, from /proc.
import { readdirSync, readFileSync, readlinkSync } from "node:fs";

function orNothing(read, nothing) {
  try {
    return read();
  } catch {
    return nothing;
  }
}

const tasks = (pid) => readdirSync(`/proc/${pid}/task`).map((task) => `/proc/${pid}/task/${task}`);

/** User and system time, ended threads included. */
export function cpuSeconds(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ").at(-1).split(" ");
  const ticksPerSecond = 100;
  return (Number(fields[11]) + Number(fields[12])) / ticksPerSecond;
}

export function residentMiB(pid, field = "VmRSS") {
  return (
    Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) /
    1024
  );
}

export function threadCount(pid) {
  return tasks(pid).length;
}

/** The distinct files and sockets that are open. A link's thread may have a table of its own. */
export function openFiles(pid) {
  const paths = tasks(pid).flatMap((task) =>
    orNothing(() => readdirSync(`${task}/fd`), []).map((fd) => `${task}/fd/${fd}`),
  );
  return new Set(paths.map((path) => orNothing(() => readlinkSync(path), "")).filter(Boolean)).size;
}
