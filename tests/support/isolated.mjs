import assert from "node:assert/strict";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { run } from "./process.mjs";

const NAMESPACES = ["--map-root-user", "--net", "--mount"];

/** Runs the only test of the file at `url` in a network of its own, where it is root and every port is free. */
export function isolatedTest(url, name, body) {
  if (process.env.DRIVEDECK_ISOLATED) return test(name, body);
  return test(name, async (t) => {
    const inside = (...command) =>
      run(
        "unshare",
        [
          ...NAMESPACES,
          "sh",
          "-c",
          'PATH=$PATH:/usr/sbin:/sbin; ip link set lo up && exec "$@"',
          "sh",
          ...command,
        ],
        { env: { ...process.env, DRIVEDECK_ISOLATED: "1", NODE_TEST_CONTEXT: undefined } },
      );
    if ((await inside("true")).status !== 0)
      return t.skip("this machine allows no network namespaces");
    const { status, stdout, stderr } = await inside(process.execPath, fileURLToPath(url));
    assert.equal(status, 0, stdout + stderr);
  });
}
