// The parts of a change that say what its writer saw, and its lists.
import { listDifference } from "../../core/merge/list-difference.ts";
import type { Change, JsonObject, ListDifference } from "../../core/model.ts";
import { getField, setField } from "../../core/values.ts";
import type { KeyedChange } from "../api/seam.ts";
import type { MergeSettings } from "../replica/table.ts";

/** Text longer than this is left out of `base` where no hook would read it: no rule merges text. */
const LONG_TEXT = 256;
/** A list whose JSON is no longer than this travels whole, which gives the merge all of its order. */
const SHORT_LIST = 512;

/** What the writer saw in the fields that it sets or removes, null for one that was absent. */
export function baseOf({ set, unset }: Change, seen: JsonObject, { strategy }: MergeSettings): JsonObject | undefined {
  const mayReachHook = strategy === undefined || strategy === "CUSTOM";
  let base: JsonObject | undefined;
  for (const field of [...Object.keys(set ?? {}), ...(unset ?? [])]) {
    const value = getField(seen, field) ?? null;
    if (typeof value === "string" && value.length > LONG_TEXT && !mayReachHook) continue;
    base ??= {};
    setField(base, field, value);
  }
  return base;
}

/** The change with each long list as its difference from `base`, where that is shorter and means the same. */
export function withListDifferences(change: KeyedChange, { strategy, rules }: MergeSettings): KeyedChange {
  // An upsert may have to create the list, and these strategies deal in whole values.
  if (change.op !== "UPDATE" || strategy === "CLIENT_WINS" || strategy === "CUSTOM") return change;
  const set = { ...change.set };
  const base = { ...change.base };
  const lists: [string, ListDifference][] = [];
  for (const [field, list] of Object.entries(set)) {
    const from = getField(base, field);
    const rule = rules.get(field) ?? "SERVER";
    if (!Array.isArray(list) || !Array.isArray(from) || !["LIST", "SET", "SERVER"].includes(rule)) continue;
    const wholeLength = JSON.stringify(list).length;
    if (wholeLength <= SHORT_LIST) continue;
    const difference = listDifference(from, list);
    if (JSON.stringify(difference).length >= wholeLength / 2) continue;
    lists.push([field, difference]);
    setField(set, field, undefined);
    setField(base, field, undefined);
  }
  return lists.length > 0 ? { ...change, set, base, lists: Object.fromEntries(lists) } : change;
}
