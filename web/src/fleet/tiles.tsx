import { can } from "../api/client";
import type { Drive } from "../api/types";
import { CurrentGauge, FrequencyGauge, State, Value } from "../drive/condition";
import { classes } from "../lib/format";
import { t } from "../lib/i18n";
import type { Store } from "../lib/store";
import { useNearScreen, useWidth } from "../lib/viewport";
import { Button } from "../ui";
import { Sparkline } from "./sparkline";
import { Note, useView } from "./view";

const LEAST_TILE_PX = 250;
/** As in fleet.css. */
const TILE_HEIGHT_PX = 164;
const GAP_PX = 12;
const BLOCK_ROWS = 2;
const FIRST_SCREEN_TILES = 24;

export function chunks<T>(items: T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, i) =>
    items.slice(i * size, (i + 1) * size),
  );
}

function Tile({ store }: { store: Store<Drive> }) {
  const view = useView(store);
  const { drive, condition, old, tone } = view;
  const shown = { drive, old };
  return (
    <a
      class={classes("tile", tone ? `tone-${tone}` : condition, old && "blind")}
      href={`#/drives/${drive.id}`}
    >
      <span class="tile-head">
        <strong class="clip" title={drive.name}>
          {drive.name}
        </strong>
        <State drive={drive} condition={condition} />
      </span>
      <span class="tile-body">
        <span class="figure">
          <Value {...shown} quantity="frequency_hz" decimals={1} />
        </span>
        <Sparkline id={drive.id} max={drive.max_hz} />
        <FrequencyGauge {...shown} />
        <span class="tile-values">
          <span>
            <span class="hint">{t("Setpoint", "设定")}</span>
            <Value {...shown} quantity="setpoint_hz" decimals={1} />
          </span>
          <span>
            <span class="hint">
              {drive.rated_a
                ? t(`of ${drive.rated_a} A`, `额定 ${drive.rated_a} A`)
                : t("Current", "电流")}
            </span>
            <Value {...shown} quantity="current_a" />
            <CurrentGauge {...shown} />
          </span>
          <span>
            <span class="hint">{t("DC bus", "母线")}</span>
            <Value {...shown} quantity="bus_voltage_v" decimals={0} />
          </span>
        </span>
      </span>
      <Note view={view} />
    </a>
  );
}

/** A few rows of tiles, which far from the screen are only the room that they need. */
function Block({
  stores,
  across,
  eager,
}: {
  stores: Store<Drive>[];
  across: number;
  eager: boolean;
}) {
  const [ref, near] = useNearScreen<HTMLDivElement>(eager);
  const height = Math.ceil(stores.length / across) * (TILE_HEIGHT_PX + GAP_PX) - GAP_PX;
  return (
    <div ref={ref} class="tiles" style={{ height: `${height}px` }}>
      {near && stores.map((store) => <Tile key={store.value.id} store={store} />)}
    </div>
  );
}

function byArea(stores: Store<Drive>[]) {
  const areas = new Map<string, { first: number; stores: Store<Drive>[] }>();
  stores.forEach((store, i) => {
    const name = store.value.area ?? "";
    const area = areas.get(name) ?? { first: i, stores: [] };
    area.stores.push(store);
    areas.set(name, area);
  });
  return [...areas];
}

interface TilesProps {
  stores: Store<Drive>[];
  onStop: (drives: Drive[]) => void;
}

export function Tiles({ stores, onStop }: TilesProps) {
  const [ref, width] = useWidth<HTMLDivElement>();
  const across = Math.max(1, Math.floor((width + GAP_PX) / (LEAST_TILE_PX + GAP_PX)));
  return (
    <div ref={ref} class="areas" style={{ "--across": across }}>
      {width > 0 &&
        byArea(stores).map(([name, area]) => {
          const drives = area.stores.map((store) => store.value);
          const title = name || t("No area", "未分区");
          const size = BLOCK_ROWS * across;
          return (
            <section
              key={name}
              class="area"
              style={{ "--span": Math.min(across, drives.length) }}
              aria-label={title}
            >
              <div class="area-head">
                <h2 class="clip">{title}</h2>
                <span class="hint">{t(`${drives.length}`, `${drives.length} 台`)}</span>
                {can("operator") && drives.some((drive) => drive.control) && (
                  <Button
                    small
                    kind="quiet"
                    icon="stop"
                    label={t(`Stop drives in ${title}`, `停止${title}的变频器`)}
                    onClick={() => onStop(drives)}
                  >
                    {t("Stop…", "停止…")}
                  </Button>
                )}
              </div>
              {chunks(area.stores, size).map((block, i) => (
                <Block
                  key={i}
                  stores={block}
                  across={across}
                  eager={area.first + i * size < FIRST_SCREEN_TILES}
                />
              ))}
            </section>
          );
        })}
    </div>
  );
}
