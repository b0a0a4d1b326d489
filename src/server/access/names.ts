import { DEFAULT_LIMITS, limitExceeded } from "../../core/limits.ts";
import { checkName } from "../../core/values.ts";

/** The name, once it is known to be one that both databases store exactly. */
export function checkedName(what: string, name: string, maxNameBytes = DEFAULT_LIMITS.maxNameBytes): string {
  checkName(name, what, { maxNameBytes });
  return name;
}

export function checkCount(what: string, items: readonly unknown[], most: number): void {
  if (items.length > most) throw limitExceeded(what, `There are ${items.length} ${what}; the limit is ${most}.`);
}
