import { once } from "node:events";
import { connect, createServer } from "node:net";
import { defer } from "./process.mjs";

/** The network between a browser and the server at `url`, which a test can cut or stall. */
export async function startRelay(t, url) {
  const sockets = new Set();
  let held;
  let down = false;

  function forward(from, to) {
    sockets.add(from);
    const pass = (step) => (held ? held.push(step) : step());
    from.on("data", (bytes) => pass(() => to.write(bytes)));
    from.on("error", () => {});
    from.on("close", () => {
      sockets.delete(from);
      pass(() => to.end());
    });
  }

  const server = createServer((browser) => {
    if (down) return browser.destroy();
    const upstream = connect(new URL(url).port, "127.0.0.1");
    forward(browser, upstream);
    forward(upstream, browser);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");

  const relay = {
    url: `http://127.0.0.1:${server.address().port}`,
    /** Closes every connection and refuses new ones. */
    cut() {
      down = true;
      for (const socket of sockets) socket.destroy();
    },
    /** Keeps connections open, and holds whatever is sent on them. */
    stall() {
      held ??= [];
    },
    /** Delivers what was held, and carries on. */
    mend() {
      const steps = held ?? [];
      [down, held] = [false, undefined];
      for (const step of steps) step();
    },
  };
  defer(t, () => {
    relay.cut();
    server.close();
  });
  return relay;
}
