#!/usr/bin/env node
// Makes docs/screenshot.png from the demo: DRIVEDECK_BUILD=build web/tools/screenshot.mjs
import { join } from "node:path";
import { openDemo, startDemo } from "../../tests/support/demo.mjs";
import { projectRoot, withCleanup } from "../../tests/support/process.mjs";

const path = join(projectRoot, "docs/screenshot.png");

await withCleanup(async (t) => {
  const page = await openDemo(t, await startDemo(t), {
    viewport: { width: 1600, height: 1130 },
    timezoneId: "UTC",
  });
  await page.waitForFunction(
    () =>
      document.querySelector(".tile.tone-high .mark") &&
      !document.querySelector('.tile.blind, .spark path[d=""]'),
  );
  await page.evaluate(() => document.fonts.ready);
  await page.mouse.move(0, 0);
  await page.screenshot({ path });
});
console.log(path);
