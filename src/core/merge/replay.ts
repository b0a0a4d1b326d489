// The part of the merge that needs no provenance. A device replays its outbox with this alone.
import { recordName } from "../change.ts";
import { type ErrorCode, quote, TidemarkError } from "../errors.ts";
import type { Change, Json, JsonObject, ListDifference, MergeRule } from "../model.ts";
import { addValues, getField, isNumeric, setField, valuesEqual } from "../values.ts";
import { applyListDifference } from "./list-difference.ts";
import { applyDifference, usesBase } from "./rules.ts";

/**
 * What `applyChange` makes of a live record's data, or of none, for a change with no `_version` under AUTO_MERGE.
 * The same object if nothing is altered. Not for DELETE.
 */
export function replayChange(
  current: JsonObject | undefined,
  change: Change,
  rules: ReadonlyMap<string, MergeRule>,
): JsonObject {
  if (!current) return firstData(change);
  if (change.op === "CREATE") throw alreadyExists(change);
  const data = { ...current };
  for (const [field, value] of Object.entries(change.set ?? {})) {
    const rule = rules.get(field) ?? "SERVER";
    const base = getField(change.base ?? {}, field);
    const now = getField(current, field);
    const blends = usesBase(rule) && base !== undefined && !valuesEqual(now ?? null, base);
    setField(data, field, (blends ? applyDifference(rule, base, now, value, fieldName(change, field)) : null) ?? value);
  }
  for (const field of change.unset ?? []) setField(data, field, undefined);
  for (const [field, amount] of Object.entries(change.increment ?? {})) {
    setField(data, field, incremented(change, field, getField(current, field), amount));
  }
  for (const [field, difference] of Object.entries(change.lists ?? {})) {
    setField(data, field, editedList(change, field, getField(current, field), difference));
  }
  return valuesEqual(data, current) ? current : data;
}

/** The data of a record that the change brings into being. */
export function firstData(change: Change): JsonObject {
  const { op, set, increment } = change;
  if (op === "UPDATE" || op === "DELETE") throw refusal("NOT_FOUND", change, "does not exist");
  if (!increment && !change.lists) return set ?? {};
  return { ...set, ...increment, ...editedLists(change, {}) };
}

/** A field that is missing or null counts as empty. */
export function editedList(change: Change, field: string, value: Json | undefined, difference: ListDifference): Json[] {
  const list = value ?? [];
  if (Array.isArray(list)) return applyListDifference(list, difference);
  throw new TidemarkError("BAD_INPUT", `${fieldName(change, field)} is not a list, so it cannot be edited as one.`);
}

/** The lists that the change edits, as it would leave them. A value that is no list is replaced. */
export function editedLists({ lists }: Change, data: JsonObject): JsonObject {
  const edited = Object.entries(lists ?? {}).map(([field, difference]) => {
    const value = getField(data, field);
    return [field, applyListDifference(Array.isArray(value) ? value : [], difference)];
  });
  return Object.fromEntries(edited);
}

/** A field that is missing or null counts as 0. */
export function incremented(change: Change, field: string, value: Json | undefined, amount: Json): Json {
  const where = fieldName(change, field);
  if (isNumeric(value ?? 0)) return addValues(value ?? 0, amount, where);
  throw new TidemarkError("BAD_INPUT", `${where} is not a number, so it cannot be incremented.`);
}

export function fieldName(change: Change, field: string): string {
  return `${recordName(change)}: field ${quote(field)}`;
}

export function alreadyExists(change: Change): TidemarkError {
  return refusal("ALREADY_EXISTS", change, "already exists");
}

export function refusal(code: ErrorCode, change: Change, why: string): TidemarkError {
  return new TidemarkError(code, `${recordName(change)} ${why}.`);
}
