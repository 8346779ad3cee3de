import { useState } from "preact/hooks";
import { isStop } from "../drive/commands";
import { t } from "../lib/i18n";
import { href } from "../lib/router";
import { useStore } from "../lib/store";
import { driveById, lastCommands } from "../live/state";
import { Button, Icon } from "../ui";

const NAMED = 5;
const BAD_ENDS = ["failed", "expired", "unconfirmed"];

/** A stop can fail seconds after it was pressed, when its sender is already on another page. */
export function LostStops({ username }: { username: string }) {
  const [dismissed, setDismissed] = useState<number[]>([]);
  const lost = [...useStore(lastCommands).values()].filter(
    (command) => command.user === username && isStop(command) && BAD_ENDS.includes(command.status),
  );
  const shown = lost.filter(({ id }) => !dismissed.includes(id));
  if (!shown.length) return null;
  return (
    <div class="banner lost-stops" role="alert">
      <Icon name="warning" />
      <p>
        {t(
          "Your stop was not confirmed, and the motor may still be running:",
          "您的停止命令未获确认，电机可能仍在运行：",
        )}
        {shown.slice(0, NAMED).map(({ drive_id }) => (
          <a key={drive_id} href={href(`drives/${drive_id}`)}>
            {driveById(drive_id)?.name}
          </a>
        ))}
        {shown.length > NAMED && ` +${shown.length - NAMED}`}
      </p>
      <Button small class="push" onClick={() => setDismissed(lost.map(({ id }) => id))}>
        {t("Dismiss", "知道了")}
      </Button>
    </div>
  );
}
