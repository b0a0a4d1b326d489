// Turns what a hook wants into a change that the pipeline can check and merge like any other.
import type { RecordState } from "../../../../core/merge/apply.ts";
import type { Change, Conflict, JsonObject } from "../../../../core/model.ts";
import { getField, valuesEqual } from "../../../../core/values.ts";
import type { PreparedChange } from "../../../engine/model.ts";

export interface Edits {
  set: JsonObject;
  unset: string[];
}

export function editsBetween(from: JsonObject, to: JsonObject): Edits {
  return {
    set: Object.fromEntries(Object.entries(to).filter(([field, value]) => !valuesEqual(value, getField(from, field)))),
    unset: Object.keys(from).filter((field) => !Object.hasOwn(to, field)),
  };
}

function without<Value>(
  fields: Record<string, Value> | null | undefined,
  names: ReadonlySet<string>,
): Record<string, Value> | null {
  return fields ? Object.fromEntries(Object.entries(fields).filter(([name]) => !names.has(name))) : null;
}

export function withEdits(data: JsonObject, { set, unset }: Edits): JsonObject {
  return { ...without(data, new Set(unset)), ...set };
}

/** For a change that is not stale: the edits replace what it says of their fields, and the rest stays as sent. */
export function amended(change: PreparedChange, edits: Edits): PreparedChange {
  const edited = new Set([...Object.keys(edits.set), ...edits.unset]);
  const set = withEdits(change.set ?? {}, edits);
  if (change.op === "CREATE") return { ...change, set };
  const unset = [...(change.unset ?? []).filter((field) => !edited.has(field)), ...edits.unset];
  const { increment, lists, base } = change;
  return {
    ...change,
    set,
    unset,
    increment: without(increment, edited),
    lists: without(lists, edited),
    base: without(base, edited),
  };
}

/** A change that gives exactly `target`, with nothing left to merge. `settled` reports the values that lost. */
export function exactly(
  { collection, id, condition }: Change,
  current: RecordState,
  target: Pick<RecordState, "data" | "_deleted">,
  settled: readonly Conflict[],
): PreparedChange {
  const common = { collection, id, condition, settled };
  if (target._deleted) return { ...common, op: "DELETE" };
  if (current._deleted) return { ...common, op: "UPSERT", set: target.data };
  return { ...common, op: "UPDATE", ...editsBetween(current.data, target.data) };
}
