import type { ComponentChildren } from "preact";
import { classes } from "../lib/format";
import { Icon, type IconName } from "./icon";
import { toast } from "./toast";

interface Look {
  kind?: "primary" | "quiet";
  small?: boolean;
  icon?: IconName;
  /** The name of a button that shows only its icon. */
  label?: string;
  class?: string;
  children?: ComponentChildren;
}

interface ButtonProps extends Look {
  onClick?: () => void;
  submit?: boolean;
  disabled?: boolean;
  pressed?: boolean;
  /** Takes a double click as one, for a button whose place another may take when it is pressed. */
  once?: boolean;
  /** Why it cannot be used now. It is greyed, but stays in reach and says why when pressed. */
  whyNot?: string | null | false;
}

function look(props: Look) {
  return classes(
    "button",
    props.kind,
    props.small && "small",
    !props.children && "square",
    props.class,
  );
}

export function Button(props: ButtonProps) {
  const { whyNot, icon, label } = props;
  const click = (event: MouseEvent) => {
    if (props.once && event.detail > 1) return event.preventDefault();
    if (!whyNot) return props.onClick?.();
    event.preventDefault();
    toast(whyNot);
  };
  return (
    <button
      type={props.submit ? "submit" : "button"}
      class={look(props)}
      disabled={props.disabled}
      aria-disabled={whyNot ? true : undefined}
      aria-pressed={props.pressed}
      aria-label={label}
      title={whyNot || label}
      onClick={click}
    >
      {icon && <Icon name={icon} />}
      {props.children}
    </button>
  );
}

export function LinkButton(props: Look & { href: string; download?: boolean | string }) {
  return (
    <a
      class={look(props)}
      href={props.href}
      download={props.download === true ? "" : props.download || undefined}
      aria-label={props.label}
      title={props.label}
    >
      {props.icon && <Icon name={props.icon} />}
      {props.children}
    </a>
  );
}

interface SegmentedProps<T> {
  label: string;
  value: T | undefined;
  options: readonly (readonly [T, ComponentChildren])[];
  onChange: (value: T) => void;
}

/** A choice of one among a few, all on show. */
export function Segmented<T extends string | number>({
  label,
  value,
  options,
  onChange,
}: SegmentedProps<T>) {
  return (
    <fieldset class="segmented" aria-label={label}>
      {options.map(([option, text]) => (
        <button
          key={option}
          type="button"
          aria-pressed={option === value}
          onClick={() => onChange(option)}
        >
          {text}
        </button>
      ))}
    </fieldset>
  );
}
