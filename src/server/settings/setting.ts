import { formatBytes } from "../../core/limits.ts";

/** One row of the settings table. Its camelCase key gives the flag (`--max-page-size`) and the variable. */
export interface Setting<Value> {
  readonly description: string;
  readonly default: Value;
  /** The default as help and docs print it. */
  readonly shownDefault: string;
  /** The flag's argument in help. A switch has none. */
  readonly argument: string | undefined;
  /** Completes "must be …". */
  readonly expected: string;
  /** Its value is never repeated in a message. */
  readonly secret?: boolean;
  /** Reads a flag's or a variable's text. The result still has to pass `accepts`. */
  fromText(text: string): unknown;
  accepts(value: unknown): value is Value;
}

interface Range {
  min?: number;
  max?: number;
}

/** A whole number, at least 1 unless `min` says otherwise. */
export function whole(initial: number, description: string, { min = 1, max }: Range = {}): Setting<number> {
  return {
    description,
    default: initial,
    shownDefault: String(initial),
    argument: "number",
    expected: max === undefined ? `a whole number of at least ${min}` : `a whole number from ${min} to ${max}`,
    fromText: (text) => (/^\d+(_\d+)*$/.test(text.trim()) ? Number(text.replaceAll("_", "")) : text),
    accepts: (value): value is number =>
      typeof value === "number" && Number.isSafeInteger(value) && value >= min && value <= (max ?? value),
  };
}

/** Node's timers fire at once when given more than this. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** A time that a timer waits for. Fractions are allowed. */
export function seconds(initial: number, description: string, { min = 0.001 }: Range = {}): Setting<number> {
  const max = Math.floor(LONGEST_TIMER_MS / 1000);
  return {
    description,
    default: initial,
    shownDefault: String(initial),
    argument: "seconds",
    expected: `a number of seconds from ${min} to ${max}`,
    fromText: (text) => (/^\d+(\.\d+)?$/.test(text.trim()) ? Number(text) : text),
    accepts: (value): value is number => typeof value === "number" && value >= min && value <= max,
  };
}

export function milliseconds(initial: number, description: string, { min = 1 }: Range = {}): Setting<number> {
  return { ...whole(initial, description, { min, max: LONGEST_TIMER_MS }), argument: "ms" };
}

/** A number of bytes. As text it may carry a unit: `16MiB`, `1.5 GB`. */
export function bytes(initial: number, description: string, range: Range = {}): Setting<number> {
  const { min = 1, max } = range;
  const bounds =
    max === undefined ? `of at least ${formatBytes(min)}` : `from ${formatBytes(min)} to ${formatBytes(max)}`;
  return {
    ...whole(initial, description, range),
    shownDefault: formatBytes(initial),
    argument: "size",
    expected: `a size ${bounds}, such as 65536 or 16MiB`,
    fromText(text) {
      const match = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])(i?)b?|b|bytes)?$/i.exec(text.trim());
      if (!match) return text;
      const [, amount, prefix, binary] = match;
      const power = prefix ? "kmgt".indexOf(prefix.toLowerCase()) + 1 : 0;
      return Math.round(Number(amount) * (binary ? 1024 : 1000) ** power);
    },
  };
}

interface TextOptions {
  argument?: string;
  secret?: boolean;
  /** With `expected`, narrows what is accepted. */
  test?(text: string): boolean;
  expected?: string;
}

export function text(initial: string, description: string, options: TextOptions = {}): Setting<string> {
  return {
    description,
    default: initial,
    shownDefault: initial,
    argument: options.argument ?? "text",
    expected: options.expected ?? "text that is not empty",
    secret: options.secret ?? false,
    fromText: (given) => given,
    accepts: (value): value is string => typeof value === "string" && value !== "" && (options.test?.(value) ?? true),
  };
}

/** Text with no default. */
export function optionalText(description: string, options: TextOptions = {}): Setting<string | undefined> {
  return { ...text("", description, options), default: undefined };
}

export function choice<const Value extends string>(
  initial: NoInfer<Value>,
  values: readonly Value[],
  description: string,
): Setting<Value> {
  return {
    description: `${description} One of ${values.join(", ")}.`,
    default: initial,
    shownDefault: initial,
    argument: "name",
    expected: `one of ${values.join(", ")}`,
    fromText: (given) => values.find((value) => value.toLowerCase() === given.trim().toLowerCase()) ?? given,
    accepts: (value): value is Value => values.includes(value as Value),
  };
}

/** A switch: `--name` turns it on and `--no-name` off. */
export function toggle(initial: boolean, description: string): Setting<boolean> {
  return {
    description,
    default: initial,
    shownDefault: String(initial),
    argument: undefined,
    expected: "true or false",
    fromText(given) {
      if (/^(true|yes|on|1)$/i.test(given.trim())) return true;
      return /^(false|no|off|0)$/i.test(given.trim()) ? false : given;
    },
    accepts: (value) => typeof value === "boolean",
  };
}

/** As text, its items are separated by commas. `test` and `expected` apply to each item. */
export function list(initial: string[], description: string, options: TextOptions = {}): Setting<readonly string[]> {
  const item = text("", description, options);
  return {
    description,
    default: initial,
    shownDefault: initial.join(","),
    argument: options.argument ?? "list",
    expected: `a comma-separated list, each item ${item.expected}`,
    secret: options.secret ?? false,
    fromText: (given) =>
      given
        .split(",")
        .map((part) => part.trim())
        .filter(Boolean),
    accepts: (value): value is string[] => Array.isArray(value) && value.every(item.accepts),
  };
}
