import { readdirSync, readFileSync } from "node:fs";

const folder = new URL("../messages/", import.meta.url);

/** Every table in web/messages as one: {"English format": "Chinese with {0}"}. */
export function chineseMessages() {
  const tables = readdirSync(folder)
    .filter((name) => name.endsWith(".zh.json"))
    .sort()
    .map((name) => JSON.parse(readFileSync(new URL(name, folder), "utf8")));
  return Object.assign({}, ...tables);
}
