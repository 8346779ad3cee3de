// CAN buses for tests. Frames are text as can-utils writes it: "603#4002200600000000".
import { EventEmitter, once } from "node:events";
import { connect, createServer } from "node:net";
import { startDeck } from "./deck.mjs";
import { defer } from "./process.mjs";
import { startSim } from "./sim.mjs";
import { until } from "./wait.mjs";

export const MV800 = "megmeet-mv800";
export const EM760 = "sinee-em760";
export const CIA402 = "cia402-velocity";

function onMessages(socket, take) {
  let text = "";
  socket
    .setNoDelay()
    .setEncoding("latin1")
    .on("error", () => {});
  socket.on("data", (more) => {
    const messages = (text + more).split(">");
    text = messages.pop();
    for (const message of messages) take(message.replace("<", "").trim().split(/ +/));
  });
}

/** Joins the socketcand in a drive's address: {frames, send(frame), ask(frame)}. */
export async function tapBus(t, address) {
  const { hostname, port } = new URL(address);
  const socket = connect(Number(port), hostname);
  defer(t, () => socket.destroy());
  const greetings = ["< open can0 >", "< rawmode >", "< send 7FF 0 >< echo >"];
  const tap = Object.assign(new EventEmitter(), { frames: [] });
  onMessages(socket, ([verb, id, , data = ""]) => {
    if (verb === "frame") tap.frames.push(`${id}#${data}`);
    else if (verb === "echo") tap.emit("ready");
    else socket.write(greetings.shift());
  });
  await once(tap, "ready");
  tap.send = (frame) => {
    const [id, data] = frame.split("#");
    socket.write(`< send ${id} ${data.length / 2} ${data.replace(/../g, "$& ")}>`);
  };
  /** Sends an SDO request, and resolves to the reply. */
  tap.ask = (frame) => {
    const from = tap.frames.length;
    const id = (Number.parseInt(frame, 16) - 0x80).toString(16).toUpperCase();
    tap.send(frame);
    const answers = (seen) => seen.startsWith(id) && seen.slice(6, 12) === frame.slice(6, 12);
    return until(`${frame} is answered`, () => tap.frames.slice(from).find(answers), {
      everyMs: 2,
    });
  };
  return tap;
}

/** A bare socketcand. It emits "frame" with {id, data}, and has {address(node), send(), say()}. */
export async function startSocketcand(t) {
  const bus = new EventEmitter();
  const clients = new Set();
  const server = createServer((socket) => {
    defer(t, () => socket.destroy());
    socket.on("close", () => clients.delete(socket)).write("< hi >");
    onMessages(socket, ([verb, id, , ...bytes]) => {
      if (verb === "send")
        bus.emit("frame", {
          id: Number.parseInt(id, 16),
          data: Buffer.from(bytes.join(""), "hex"),
        });
      else socket.write(verb === "echo" ? "< echo >" : "< ok >");
      if (verb === "rawmode") {
        clients.add(socket);
        bus.emit("joined");
      }
    });
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  defer(t, () => server.close());
  bus.address = (node) => `canopen+socketcand://127.0.0.1:${server.address().port}/can0/${node}`;
  bus.say = (text) => {
    for (const client of clients) client.write(text);
  };
  bus.send = ({ id, data }) =>
    bus.say(`< frame ${id.toString(16).padStart(3, "0")} 0.0 ${data?.toString("hex") ?? ""} >`);
  return bus;
}

/** Simulated drives on one bus and a server that polls them. A drive's `row` adds to its fleet row. */
export async function startCanPlant(t, drives, { link = {}, tapped = true } = {}) {
  const simulated = drives.map(({ row, ...drive }) => drive);
  const sim = await startSim(t, {
    links: [{ bus: "canopen+socketcand", ...link, drives: simulated }],
  });
  const tap = tapped && (await tapBus(t, sim.address(drives[0].name)));
  const deck = await startDeck(t, {
    drives: drives.map(({ name, model, row }) => ({
      name,
      profile: model,
      address: sim.address(name),
      poll_ms: 100,
      timeout_ms: 2000,
      control: "yes",
      allow_reverse: "yes",
      poles: 4,
      ...row,
    })),
  });
  /** The link's figures and notice. */
  const linkOf = async (name) => (await deck.get(`drives/${(await deck.drive(name)).id}`)).link;
  return { sim, tap, deck, linkOf };
}
