// The horn sounds while an alarm waits that has not been silenced on this screen.
import { useEffect, useState } from "preact/hooks";
import type { Alarm, Priority } from "../api/types";
import { t } from "../lib/i18n";
import { preference, Store, useStore } from "../lib/store";
import { connection } from "../live/state";
import { Button } from "../ui";
import { PRIORITIES } from "./words";

const BEEP_S = 0.16;
const VOLUME = 0.2;
const calls: Record<Priority | "lost", { pitchesHz: number[]; everyMs: number }> = {
  high: { pitchesHz: [988, 784, 988, 784], everyMs: 2000 },
  medium: { pitchesHz: [740, 740], everyMs: 4000 },
  low: { pitchesHz: [554], everyMs: 8000 },
  lost: { pitchesHz: [523, 392], everyMs: 8000 },
};
/** A restart of the server is over sooner than this, and is not worth a sound. */
const LOST_AFTER_MS = 15_000;

export const hornSound = preference("horn", ["on", "off"]);
/** Browsers allow no sound until the page has been touched. */
const blocked = new Store(false);
let audio: AudioContext | undefined;

function openAudio(): AudioContext {
  if (!audio) {
    const context = new AudioContext();
    context.onstatechange = () => blocked.set(context.state !== "running");
    for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => context.resume());
    audio = context;
  }
  return audio;
}

function play(pitchesHz: number[]) {
  const context = openAudio();
  blocked.set(context.state !== "running");
  if (blocked.value) return;
  pitchesHz.forEach((frequency, i) => {
    const start = context.currentTime + i * BEEP_S * 1.3;
    const tone = new OscillatorNode(context, { frequency, type: "triangle" });
    const envelope = new GainNode(context, { gain: 0 });
    envelope.gain
      .setTargetAtTime(VOLUME, start, 0.005)
      .setTargetAtTime(0, start + BEEP_S * 0.8, 0.01);
    tone.connect(envelope).connect(context.destination);
    tone.start(start);
    tone.stop(start + BEEP_S * 1.3);
  });
}

/** A screen that has lost the server can raise no alarm, which is worth a sound of its own. */
function useOutage() {
  const lost = useStore(connection) === "lost";
  const [long, setLong] = useState(false);
  useEffect(() => {
    setLong(false);
    const timer = lost ? setTimeout(() => setLong(true), LOST_AFTER_MS) : undefined;
    return () => clearTimeout(timer);
  }, [lost]);
  return [long, () => setLong(false)] as const;
}

export function Horn({ waiting }: { waiting: Alarm[] }) {
  const [silenced, setSilenced] = useState<ReadonlySet<number>>(new Set());
  const [outage, silenceOutage] = useOutage();
  const enabled = useStore(hornSound) === "on";
  const mute = useStore(blocked);
  const fresh = waiting.filter((alarm) => !silenced.has(alarm.id));
  const call =
    PRIORITIES.find((priority) => fresh.some((alarm) => alarm.priority === priority)) ??
    (outage ? "lost" : undefined);

  // Once acknowledged, an alarm that comes again sounds again.
  const ids = waiting.map((alarm) => alarm.id);
  useEffect(() => setSilenced((old) => new Set(ids.filter((id) => old.has(id)))), [ids.join()]);

  useEffect(() => {
    if (!call || !enabled) return;
    const sound = () => play(calls[call].pitchesHz);
    const timer = setInterval(sound, calls[call].everyMs);
    sound();
    return () => clearInterval(timer);
  }, [call, enabled, mute]);

  const button = (icon: "horn" | "mute", label: string, props: Parameters<typeof Button>[0]) => (
    <Button class="horn" icon={icon} label={label} {...props}>
      <span>{label}</span>
    </Button>
  );
  if (!enabled)
    return button("mute", t("Horn off", "报警音已关"), {
      kind: "quiet",
      onClick: () => hornSound.set("on"),
    });
  if (call && mute) return button("mute", t("Allow sound", "允许声音"), {});
  const silence = () => {
    setSilenced(new Set(ids));
    silenceOutage();
  };
  return button("horn", t("Silence", "消音"), {
    kind: call ? undefined : "quiet",
    disabled: !call,
    onClick: silence,
  });
}
