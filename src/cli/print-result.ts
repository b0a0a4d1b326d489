import type { Command } from "commander";
import { addRemoteOptions, type RemoteOptions } from "./remote.ts";

export type PrintOptions = RemoteOptions & { json?: boolean };
type Fields = Record<string, unknown>;

/** A subcommand that calls a server and prints the answer. */
export function remoteCommand(parent: Command, usage: string, description: string): Command {
  const command = parent.command(usage).description(description).option("--json", "Print JSON.");
  addRemoteOptions(command);
  return command;
}

/** Users choose subjects and names, so control characters must not reach the terminal. */
function shown(name: string, value: unknown): string {
  if (name.endsWith("At") && typeof value === "number") return new Date(value).toISOString();
  const text = typeof value === "string" ? value : JSON.stringify(value);
  return text.replace(/\p{Cc}/gu, (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

function columns(rows: readonly string[][]): string {
  const widths = (rows[0] ?? []).map((_, at) => rows.reduce((most, row) => Math.max(most, row[at]?.length ?? 0), 0));
  return rows
    .map((row) =>
      row
        .map((cell, at) => cell.padEnd(widths[at] ?? 0))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}

export function printFields({ json }: PrintOptions, fields: Fields): void {
  const rows = Object.entries(fields).map(([name, value]) => [name, shown(name, value)]);
  console.log(json ? JSON.stringify(fields) : columns(rows));
}

/** The table shows the fields in `names`; JSON has them all. */
export function printList({ json }: PrintOptions, items: readonly Fields[], names: string[]): void {
  const rows = items.map((item) => names.map((name) => shown(name, item[name])));
  console.log(json ? JSON.stringify(items) : columns([names, ...rows]));
}

/** Collects an option that may be given more than once. */
export function repeated(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}
