// The parts of a change that say what its writer saw, and its lists.
import { quote } from "../../core/errors.ts";
import { listDifference } from "../../core/merge/list-difference.ts";
import type { Change, Json, JsonObject, ListDifference } from "../../core/model.ts";
import { encodeValue, getField, setField } from "../../core/values.ts";
import type { ListEdit } from "../api/collection.ts";
import type { KeyedChange } from "../api/seam.ts";
import { badInput } from "../errors.ts";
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

export function editedList(field: string, value: Json | undefined, edit: ListEdit): Json[] {
  const list = value ?? [];
  if (!Array.isArray(list)) throw badInput(`Field ${quote(field)} is not a list.`);
  const within = (index: number, max: number) => {
    if (Number.isInteger(index) && index >= 0 && index <= max) return index;
    throw badInput(`${index} is outside the list ${quote(field)}, which has ${list.length} items.`);
  };
  const last = list.length - 1;
  if ("insert" in edit) {
    if (!Array.isArray(edit.insert)) throw badInput('"insert" takes a list of values.');
    const at = within(edit.at ?? list.length, list.length);
    return [...list.slice(0, at), ...(encodeValue(edit.insert) as Json[]), ...list.slice(at)];
  }
  const edited = [...list];
  if ("remove" in edit) {
    const at = within(edit.remove, last);
    edited.splice(at, within(edit.count ?? 1, list.length - at));
  } else {
    const moved = edited.splice(within(edit.move, last), 1);
    edited.splice(within(edit.to, last), 0, ...moved);
  }
  return edited;
}
