import { quote } from "../../core/errors.ts";
import { DEFAULT_LIMITS, limitExceeded } from "../../core/limits.ts";
import { badInput } from "./refusals.ts";

/** Whether both databases can store and compare the text exactly. */
export function isStorable(text: string): boolean {
  return text !== "" && !text.includes("\0") && text.isWellFormed();
}

export function checkName(what: string, name: string, maxBytes = DEFAULT_LIMITS.maxNameBytes): string {
  if (!isStorable(name)) throw badInput(`${what} may not be empty, or hold NUL or a lone surrogate.`);
  if (Buffer.byteLength(name) > maxBytes) {
    throw limitExceeded("maxNameBytes", `${what} ${quote(name)} is longer than ${maxBytes} bytes.`);
  }
  return name;
}

export function checkCount(what: string, items: readonly unknown[], most: number): void {
  if (items.length > most) throw limitExceeded(what, `There are ${items.length} ${what}; the limit is ${most}.`);
}
