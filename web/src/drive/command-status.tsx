import { useEffect, useState } from "preact/hooks";
import { useGet } from "../api/hooks";
import type { Command } from "../api/types";
import { t } from "../lib/i18n";
import { useStore } from "../lib/store";
import { isOpen, lastCommands } from "../live/state";
import { Badge } from "../ui";
import { statusNames } from "./words";

const ASK_EVERY_MS = 1500;

/** A command as it now stands. The stream tells of it; in case it does not, we ask. */
export function useFollowed(command: Command): Command {
  const [ended, setEnded] = useState<Command>();
  const [overdue, setOverdue] = useState<number>();
  const streamed = useStore(lastCommands).get(command.drive_id);
  const asked = useGet<Command>(
    overdue === command.id && ended?.id !== command.id ? `commands/${command.id}` : null,
    { everyMs: ASK_EVERY_MS },
  ).data;
  const reports = [ended, streamed, asked, command].filter(
    (report) => report?.id === command.id,
  ) as Command[];
  const final = reports.find((report) => !isOpen(report));
  useEffect(() => {
    if (final) return setEnded(final);
    const timer = setTimeout(() => setOverdue(command.id), ASK_EVERY_MS);
    return () => clearTimeout(timer);
  }, [command.id, final]);
  return final ?? reports[0] ?? command;
}

export function CommandStatus({ command }: { command: Command }) {
  const text = t(...statusNames[command.status]);
  if (isOpen(command)) return <Badge icon="clock">{text}</Badge>;
  if (command.status === "confirmed") return <Badge icon="check">{text}</Badge>;
  return command.status === "cancelled" ? (
    <Badge icon="close">{text}</Badge>
  ) : (
    <Badge tone="error" icon="warning">
      {text}
    </Badge>
  );
}
