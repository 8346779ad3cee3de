// Viewing history and taking it away as CSV.
import assert from "node:assert/strict";
import { test } from "node:test";
import { button, downloaded, go, openDashboard, untilText } from "../support/browser.mjs";
import { startPlant } from "../support/plant.mjs";
import { until } from "../support/wait.mjs";

/** The period in the page's address. */
function shown(page) {
  const query = new URLSearchParams(page.url().split("?")[1]);
  const [from, to] = ["from", "to"].map((name) => Date.parse(query.get(name)));
  return { from, to, span: to - from };
}

test("history", async (t) => {
  const { sim, deck } = await startPlant(t, [
    { name: "P-1", poll_ms: 100 },
    { name: "泵-2", poll_ms: 200 },
  ]);
  const startMs = Date.now();
  await deck.confirm("P-1", { command: "run", direction: "forward" });
  await deck.morePolls("P-1", 10);
  await sim.inject("P-1", { exception: 4 });
  const lost = await deck.untilDrive("P-1", (drive) => drive.quality !== "good");
  await sim.clear("P-1");
  await deck.untilDrive("P-1");
  await deck.morePolls("P-1", 10);

  const page = await openDashboard(t, deck, {
    role: "viewer",
    path: "trends?drives=1&span=120",
    screen: "panel",
  });
  const range = { from: startMs - 1000, to: Date.now() };
  const fixed = `trends?drives=1,2&values=frequency_hz&from=${new Date(range.from).toISOString()}&to=${new Date(range.to).toISOString()}`;
  const chart = page.getByRole("figure", { name: "Frequency" });
  const sheet = page.getByRole("slider");
  async function pointAt(timeMs) {
    const { x, y, width, height } = await sheet.boundingBox();
    return { x: x + (width * (timeMs - range.from)) / (range.to - range.from), y: y + height / 2 };
  }
  async function after(gesture) {
    await go(page, fixed);
    await sheet.waitFor();
    const before = page.url();
    await gesture(await pointAt((range.from + range.to) / 2));
    await until("the address follows", () => page.url() !== before);
  }

  await t.test("a live trend shows the values, and takes more drives", async () => {
    await untilText(chart, /P-1\s+[\d.]+ – 30\.00/);
    await button(page, /Choose drives/).click();
    await page.getByLabel("泵-2").check();
    await button(page, "Choose 2").click();
    await untilText(chart, /P-1.*泵-2\s+0\.00(?! –)/s);
    await button(page, "Bus voltage").click();
    await until("two charts are left", async () => (await page.getByRole("figure").count()) === 2);
  });

  await t.test(
    "drives' histories are asked for in turn, leaving connections for a stop",
    async () => {
      const asked = [];
      let release;
      const held = new Promise((done) => {
        release = done;
      });
      await page.route("**/drives/*/history?*", async (route) => {
        asked.push(/drives\/(\d+)/.exec(route.request().url())[1]);
        await held;
        await route.continue();
      });
      await go(page, "journal");
      await untilText(page.getByRole("table"), /Command line/);
      asked.length = 0;
      const markers = page.waitForResponse(/journal\?.*drive=1/);
      await go(page, fixed);
      await markers;
      assert.deepEqual([...new Set(asked)], ["1"]);
      release();
      await untilText(chart, /P-1.*泵-2/s);
      await page.unrouteAll({ behavior: "ignoreErrors" });
    },
  );

  await t.test(
    "the cursor reads a value, names a command, and finds nothing in a gap",
    async () => {
      await go(page, fixed);
      const [command] = (await deck.get("drives/1/commands")).commands;
      const hover = async (timeMs) => {
        const { x, y } = await pointAt(timeMs);
        await page.mouse.move(x, y);
      };
      await untilText(chart, /30\.00/);
      await hover(Date.parse(command.time));
      await untilText(page.locator(".caption"), /P-1 Run Forward \(Token tests\)/);
      await hover(Date.parse(lost.time) - 200);
      await untilText(chart, /P-1\s+30\.00\s+泵-2\s+0\.00/);
      await hover(Date.parse(lost.time) + 1200);
      await untilText(chart, /P-1\s+—\s+泵-2\s+0\.00/);
    },
  );

  await t.test("the mouse pans and zooms", async () => {
    const span = range.to - range.from;
    const drag = async ({ x, y }) => {
      await page.mouse.move(x, y);
      await page.mouse.down();
      await page.mouse.move(x + 400, y);
      await page.mouse.up();
    };
    await after(drag);
    assert.ok(shown(page).from < range.from && shown(page).span === span);
    await after(() => page.mouse.wheel(0, -200));
    assert.ok(shown(page).span < span);
    await after(async (point) => {
      await page.keyboard.down("Shift");
      await drag(point);
      await page.keyboard.up("Shift");
    });
    assert.ok(shown(page).from >= range.from + span / 2 - 50 && shown(page).to < range.to);
  });

  await t.test("fingers and keys pan and zoom", async () => {
    const devtools = await page.context().newCDPSession(page);
    const swipe =
      (...stages) =>
      async ({ x, y }) => {
        for (const [i, offsets] of [...stages, []].entries()) {
          const type = i === 0 ? "touchStart" : offsets.length ? "touchMove" : "touchEnd";
          await devtools.send("Input.dispatchTouchEvent", {
            type,
            touchPoints: offsets.map((dx, id) => ({ x: x + dx, y, id })),
          });
        }
      };
    const span = range.to - range.from;
    await after(swipe([0], [150]));
    assert.ok(shown(page).from < range.from && shown(page).span === span);
    await after(swipe([-100, 100], [-150, 150]));
    assert.ok(shown(page).span < span * 0.9);
    await after(() => sheet.press("Shift+ArrowLeft"));
    assert.ok(Math.abs(shown(page).from - (range.from - span / 4)) <= 1);
  });

  await t.test(
    "a shared link holds the drives, values and time, and the export is what is shown",
    async () => {
      await go(page, fixed);
      await button(page, "Share").click();
      const link = await page.getByRole("dialog").getByLabel("Link").inputValue();
      await go(page, "drives");
      await page.goto(link);
      assert.deepEqual([shown(page).from, shown(page).to], [range.from, range.to]);
      const { text } = await downloaded(page, () => button(page, "Export CSV").click());
      assert.match(text, /^\ufefftime,.*frequency_hz/);
      assert.doesNotMatch(text, /current_a/);
      assert.match(text, /\+08:00,P-1,.*running.*30\.00.*泵-2/s);
    },
  );

  await t.test("the export page saves readings and the audit log", async () => {
    await go(page, "export?drives=1");
    await page.getByText(/About [\d,]+ rows/).waitFor();
    await page.getByLabel("Separator").selectOption("semicolon");
    const save = () => downloaded(page, () => button(page, "Download CSV").click());
    const readings = await save();
    assert.match(readings.name, /P-1.*\.csv$/);
    assert.match(readings.text, /;P-1;.*;30,00;/);
    assert.doesNotMatch(readings.text, /泵-2/);
    await button(page, "Audit log").click();
    assert.match((await save()).text, /;run;/);
  });

  await t.test("a long download shows progress; one that breaks off saves nothing", async () => {
    await page.evaluate(() => {
      const real = window.fetch;
      const body = () =>
        new ReadableStream({
          start(stream) {
            stream.enqueue(new Uint8Array(2048));
            window.breakOff = () => stream.error(new TypeError("network error"));
          },
        });
      window.fetch = async (url, options) =>
        url.includes(".csv") ? new Response(body()) : real(url, options);
    });
    let saved = false;
    page.on("download", () => {
      saved = true;
    });
    await button(page, "Readings").click();
    await button(page, "Download CSV").click();
    await page.getByText(/2\.0 KiB of about/).waitFor();
    await page.getByRole("progressbar").waitFor();
    await page.evaluate(() => window.breakOff());
    await page.getByText("The download broke off, so nothing was saved.").waitFor();
    assert.equal(saved, false);
  });
});
