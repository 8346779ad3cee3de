import { preference, Store } from "./store";

export const themeChoice = preference("theme", ["system", "light", "dark"]);
/** The theme in force. */
export const theme = new Store<"light" | "dark">("light");

const systemDark = matchMedia("(prefers-color-scheme: dark)");

function apply() {
  const system = systemDark.matches ? "dark" : "light";
  const chosen = themeChoice.value === "system" ? system : themeChoice.value;
  document.documentElement.dataset.theme = chosen;
  theme.set(chosen);
}

export function followTheme() {
  apply();
  themeChoice.subscribe(apply);
  systemDark.addEventListener("change", apply);
}
