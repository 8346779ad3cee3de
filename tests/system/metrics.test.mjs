import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { untilAlarm } from "../support/alarms.mjs";
import { startPlant } from "../support/plant.mjs";
import { freePort, run, scratchFolder, start } from "../support/process.mjs";
import { until } from "../support/wait.mjs";

const AWKWARD = 'P "1" \\ 泵';

async function startVictoriaMetrics(t, sites) {
  const folder = scratchFolder(t);
  const jobs = sites.map(({ deck, site }) => ({
    job_name: site,
    bearer_token: deck.token,
    static_configs: [{ targets: [new URL(deck.url).host], labels: { site } }],
  }));
  writeFileSync(
    join(folder, "scrape.yml"),
    JSON.stringify({ global: { scrape_interval: "1s" }, scrape_configs: jobs }),
  );
  const address = `127.0.0.1:${await freePort()}`;
  const server = start(t, "victoria-metrics", [
    `-httpListenAddr=${address}`,
    `-storageDataPath=${folder}/data`,
    `-promscrape.config=${folder}/scrape.yml`,
    "-search.latencyOffset=0s",
    "-search.disableCache",
    "-memory.allowedBytes=64MB",
  ]);
  return async (query) => {
    assert.ok(!server.ended, server.stderr);
    await fetch(`http://${address}/internal/force_flush`).then((reply) => reply.text());
    const reply = await fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query })}`);
    return (await reply.json()).data.result;
  };
}

test("promtool accepts the metrics, nothing stale is a value, and one query spans two sites", async (t) => {
  const sites = await Promise.all(
    [
      ["north", 25],
      ["south", 40],
    ].map(async ([site, hz]) => {
      const plant = await startPlant(t, [
        { name: AWKWARD, area: "泵房", poll_ms: 100 },
        { name: "F-2", profile: "megmeet-mv800", poll_ms: 100 },
      ]);
      await plant.deck.confirm(AWKWARD, { command: "setpoint", hz });
      await plant.deck.confirm(AWKWARD, { command: "run", direction: "forward" });
      return { ...plant, site };
    }),
  );
  const query = await startVictoriaMetrics(t, sites);
  await until(
    "both sites are scraped",
    async () => {
      const result = await query('sum by (drive) (drivedeck_drive_frequency_hertz{area="泵房"})');
      assert.deepEqual(
        result.map(({ metric, value }) => [metric.drive, value[1]]),
        [[AWKWARD, "65"]],
      );
      return true;
    },
    { everyMs: 500 },
  );

  const { sim, deck } = sites[0];
  assert.equal((await deck.request("GET", "/metrics", undefined, { token: null })).status, 401);
  assert.match(await deck.get("/metrics"), /^drivedeck_drive_bus_voltage_volts{drive="F-2"} \d+/m);
  await sim.link("F-2", { down: true });
  await sim.trip(AWKWARD, 3);
  await deck.call("PUT", "mqtt", {
    enabled: true,
    host: "127.0.0.1",
    port: await freePort(),
    node: "n",
  });
  await deck.untilDrive("F-2", (drive) => drive.quality !== "good");
  await untilAlarm(deck, { kind: "fault" });
  const text = await deck.get("/metrics");
  assert.doesNotMatch(text, /_(hertz|amperes|volts|ratio|watts|code){drive="F-2"/);
  assert.match(text, /^drivedeck_drive_state{drive="F-2",state="unknown"} 1$/m);
  assert.match(text, /^drivedeck_drive_fault_code{.*泵房"} 3$/m);
  assert.match(text, /^drivedeck_alarms{priority="high",state="unacknowledged"} [12]$/m);
  assert.match(text, /^drivedeck_mqtt_online 0$/m);
  const { status, stdout, stderr } = await run("promtool", ["check", "metrics"], { input: text });
  assert.equal(status, 0, stdout + stderr);
});
