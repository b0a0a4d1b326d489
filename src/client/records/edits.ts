// From the app's arguments to the fields of a change.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { recordName } from "../../core/change.ts";
import { quote, TidemarkError } from "../../core/errors.ts";
import { META_FIELDS } from "../../core/field.ts";
import type { Change, Json, JsonObject } from "../../core/model.ts";
import { encodeValue, getField, isObject, setField, valuesEqual } from "../../core/values.ts";
import type { ListEdit } from "../api/collection.ts";
import { badInput } from "../errors.ts";
import type { Row } from "../replica/row.ts";

export type Edit = Pick<Change, "op" | "set" | "unset" | "increment" | "_version">;

/** An item that was read, changed and passed back whole writes only what differs, as of the version that was read. */
export function editOf(op: Edit["op"], id: string, fields: unknown, current: Row | undefined): Edit {
  if (!isObject(fields)) throw badInput("A record's fields must be a plain object.");
  const set = encodeValue(fields) as JsonObject;
  const unset = current && op !== "CREATE" ? Object.keys(fields).filter((field) => fields[field] === undefined) : [];
  const edit: Edit = unset.length > 0 ? { op, set, unset } : { op, set };
  if (Object.hasOwn(set, "id") && set.id === id) setField(set, "id", undefined);
  if (typeof set._version !== "number" || typeof set._lastChangedAt !== "number") return edit;
  if (op !== "CREATE" && fields.id === id) edit._version = set._version;
  for (const field of Object.keys(set)) {
    const isSame = op !== "CREATE" && current && valuesEqual(set[field], getField(current.data, field));
    if (isSame || META_FIELDS.includes(field)) delete set[field];
  }
  return edit;
}

/** What the writer saw in the fields that it sets. Text is left out, as no rule merges it. */
export function baseOf(set: JsonObject, current: Row | undefined): JsonObject | undefined {
  let base: JsonObject | undefined;
  for (const field of Object.keys(set)) {
    const value = set[field];
    if (typeof value === "string" || typeof value === "boolean") continue;
    base ??= {};
    setField(base, field, (current && getField(current.data, field)) ?? null);
  }
  return base;
}

export function editedList(field: string, value: Json | undefined, edit: ListEdit): Json[] {
  if (value != null && !Array.isArray(value)) throw badInput(`Field ${quote(field)} is not a list.`);
  const list = [...(value ?? [])];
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
  if ("remove" in edit) list.splice(within(edit.remove, last), within(edit.count ?? 1, list.length - edit.remove));
  else list.splice(within(edit.to, last), 0, ...list.splice(within(edit.move, last), 1));
  return list;
}

/** Takes the schema's output for the fields that were written, and for a new record its defaults too. */
export function conform(change: Change, result: StandardSchemaV1.Result<unknown>, isNew: boolean): void {
  if (result.issues) {
    const issues = result.issues.map(({ path = [], message }) => ({
      path: path.map((step) => String(typeof step === "object" ? step.key : step)).join("."),
      message,
    }));
    const text = issues.map(({ path, message }) => (path ? `${path}: ${message}` : message)).join("; ");
    throw new TidemarkError("BAD_INPUT", `${recordName(change)} does not fit the schema. ${text}`, { issues });
  }
  if (!change.set) return;
  const output = encodeValue(result.value) as JsonObject;
  for (const field of Object.keys(isNew ? { ...change.set, ...output } : change.set)) {
    if (field !== "id") setField(change.set, field, getField(output, field));
  }
}
