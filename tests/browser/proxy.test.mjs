import assert from "node:assert/strict";
import test from "node:test";
import {
  downloaded,
  openPage,
  PASSWORD,
  signIn,
  untilLive,
  untilText,
} from "../support/browser.mjs";
import { startDeck } from "../support/deck.mjs";
import { startNginx, withConfig } from "../support/http.mjs";
import { startSim } from "../support/sim.mjs";

test("a browser behind nginx, with HTTPS and under /scada/", async (t) => {
  const sim = await startSim(t, {
    links: [{ bus: "modbus-tcp", drives: [{ name: "P-1", model: "delta-ms300", unit: 1 }] }],
  });
  const name = "<img src=x onerror=alert(1)>";
  const deck = await startDeck(t, {
    drives: [{ name, profile: "delta-ms300", address: sim.address("P-1"), poll_ms: 100 }],
    args: withConfig(t, "[http]\ntrusted_proxies = 127.0.0.1"),
  });
  const { url } = await startNginx(t, deck);
  const options = { ignoreHTTPSErrors: true };

  await t.test(
    "signs in, sees live values and markup as text, exports, and is signed out",
    async (t) => {
      await deck.post("users", { name: "li", role: "operator", password: PASSWORD });
      const page = await openPage(t, url, options);
      await signIn(page, "li");
      await untilLive(page);
      await sim.keypad("P-1", { setpoint_hz: 41, run: true });
      assert.ok((await untilText(page.locator("main"), /41\.0/)).includes(name));
      const [cookie] = await page.context().cookies();
      assert.deepEqual([cookie.path, cookie.secure], ["/scada/api/v1", true]);

      const { text } = await downloaded(page, () =>
        page.evaluate(() =>
          Object.assign(document.createElement("a"), {
            href: "api/v1/export/samples.csv",
            download: "",
          }).click(),
        ),
      );
      assert.match(text, /running/);
      await deck.call("PATCH", "users/li", { disabled: true });
      await page.locator("input[autocomplete=username]").waitFor();
    },
  );

  await t.test("a kiosk link leads straight to live data", async (t) => {
    const { token } = await deck.post("tokens", { name: "wall", role: "viewer" });
    await untilLive(await openPage(t, `${url}/api/v1/kiosk?token=${token}`, options));
  });
});
