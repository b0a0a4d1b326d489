// What `import` and `export` share: their common flags and the progress bar.
import { InvalidArgumentError, Option } from "commander";
import { FORMATS } from "../transfer/row.ts";

export const formatOption = (description: string): Option =>
  new Option("--format <name>", description).choices(FORMATS);

export const delimiterOption = (description: string): Option =>
  new Option("--delimiter <character>", description).argParser((text) => {
    const delimiter = /^(tab|\\t)$/i.test(text) ? "\t" : text;
    if (!/^[^"\r\n\w]$/.test(delimiter)) throw new InvalidArgumentError('Give one character such as ";", or "tab".');
    return delimiter;
  });

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;

export interface Progress {
  update(done: number, label: string): void;
  /** Prints a line on standard error, above the bar. */
  print(line: string): void;
  stop(): void;
}

/** A file's own text must not steer the terminal. */
const printable = (line: string): string => line.replace(/\p{Cc}/gu, "\ufffd");

/** The bar shows only on a terminal. */
export async function startProgress(total: number, wanted: boolean): Promise<Progress> {
  const print = (line: string): void => console.error(printable(line));
  if (!wanted || !process.stderr.isTTY) return { update() {}, print, stop() {} };
  const { MultiBar, Presets } = (await import("cli-progress")).default;
  const format = "{bar} {percentage}% | {label}";
  const bars = new MultiBar(
    { format, clearOnComplete: true, forceRedraw: true, linewrap: true },
    Presets.shades_classic,
  );
  const bar = bars.create(Math.max(total, 1), 0, { label: "reading" });
  return {
    update: (done, label) => bar.update(done, { label }),
    print: (line) => bars.log(`${printable(line)}\n`),
    stop() {
      bars.update();
      bars.stop();
    },
  };
}
