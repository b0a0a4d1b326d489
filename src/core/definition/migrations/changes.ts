// Carries a change through one edit, so that editing a record and applying the change give the same in either order.
import { writtenFields } from "../../change.ts";
import { quote } from "../../errors.ts";
import { replayChange } from "../../merge/replay.ts";
import type { Change, JsonObject } from "../../model.ts";
import { getField, valuesEqual } from "../../values.ts";
import {
  type Conversion,
  cannotMigrate,
  convert,
  editData,
  type FieldEdit,
  only,
  withFields,
  without,
} from "./edits.ts";

/** The record that the change applies to, as it is before the edit. Null if there is none; undefined if not known. */
export type Current = () => JsonObject | null | undefined;

export function editChange(change: Change, edit: FieldEdit, current: Current): Change {
  if (change.op === "DELETE") return change;
  if (change.op === "CREATE") return { ...change, set: editData(change.set ?? {}, edit) };
  switch (edit.kind) {
    case "swap": {
      const swapped = (field: string) => (field === edit.one ? edit.other : field === edit.other ? edit.one : field);
      return mapParts(change, (part) => editData(part, edit), change.unset?.map(swapped));
    }
    case "fill": {
      const creates = change.op === "UPSERT" && !writes(change, edit.field) && current() === null;
      if (!creates && !change.unset?.includes(edit.field)) return change;
      const unset = change.unset?.filter((field) => field !== edit.field);
      return { ...change, set: withFields(change.set ?? {}, [[edit.field, edit.value]]), ...(unset && { unset }) };
    }
    case "keep":
      return change;
    case "drop":
      return withoutFields(change, [edit.field]);
    case "convert":
      return convertChange(change, edit, current);
  }
}

function writes(change: Change, field: string): boolean {
  return writtenFields(change).includes(field);
}

function mapParts(change: Change, map: (part: JsonObject) => JsonObject, unset: string[] | undefined): Change {
  const { set, increment, lists, base } = change;
  return {
    ...change,
    ...(set && { set: map(set) }),
    ...(increment && { increment: map(increment) }),
    ...(lists && { lists: map(lists) as Change["lists"] }),
    ...(base && { base: map(base) }),
    ...(unset && { unset }),
  };
}

function withoutFields(change: Change, fields: readonly string[]): Change {
  const unset = change.unset?.filter((field) => !fields.includes(field));
  return mapParts(change, (part) => without(part, fields), unset);
}

function convertChange(change: Change, conversion: Conversion, current: Current): Change {
  const { inputs, outputs } = conversion;
  const rest = withoutFields(change, [...inputs, ...outputs]);
  const written = inputs.filter((field) => writes(change, field));
  if (written.length === 0) return rest;

  const increment = only(change.increment ?? {}, inputs);
  const lists = only(change.lists ?? {}, inputs) as Change["lists"];
  const needsRecord = written.length < inputs.length || Object.keys({ ...increment, ...lists }).length > 0;
  const record = needsRecord ? current() : null;
  if (record === undefined) {
    throw cannotMigrate(`a change to part of ${inputs.map(quote).join(", ")} needs the record that it applies to`);
  }
  const before = only(record ?? {}, inputs);
  const after = convert(replayChange(before, { ...change, base: null, increment, lists }, new Map()), conversion);

  // In a base, null means that the writer saw no value.
  const seen = Object.entries(only(change.base ?? {}, inputs));
  const knowsBase = seen.length > 0;
  const seenInputs = withFields(
    before,
    seen.map(([field, value]) => [field, value ?? undefined]),
  );
  const seenOutputs = knowsBase ? convert(seenInputs, conversion) : {};

  // An output that the record already has is left out, so that it cannot conflict with another writer's edit of it.
  const held = record ? convert(before, conversion) : undefined;
  const changed = outputs.filter((field) => !held || !valuesEqual(getField(held, field), getField(after, field)));
  const set = only(after, changed);
  const base = Object.fromEntries(Object.keys(set).map((field) => [field, getField(seenOutputs, field) ?? null]));
  return {
    ...rest,
    set: { ...rest.set, ...set },
    unset: [...(rest.unset ?? []), ...changed.filter((field) => !Object.hasOwn(after, field))],
    ...(knowsBase && { base: { ...rest.base, ...base } }),
  };
}
