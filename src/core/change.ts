import { quote, TidemarkError } from "./errors.ts";
import { META_FIELDS } from "./field.ts";
import { compileFilter } from "./filter.ts";
import type { Limits } from "./limits.ts";
import type { Change } from "./model.ts";
import { checkFields, checkName, isNumeric, isObject } from "./values.ts";

const OPS = ["CREATE", "UPDATE", "UPSERT", "DELETE"];

/** How messages name the record that a change is for. */
export function recordName({ collection, id }: Pick<Change, "collection" | "id">): string {
  return id == null ? `A new record in ${quote(collection)}` : `Record ${quote(`${collection}/${id}`)}`;
}

/** Refuses a change that could apply to no record. */
export function checkChange(change: Change, limits: Limits): void {
  const { op, id, _version, set, unset, increment, base } = change;
  checkName(change.collection, "A collection name", limits);
  if (id != null || op !== "CREATE") checkName(id, "A record id", limits);
  if (!OPS.includes(op)) throw invalid(change, `"op" must be one of ${OPS.join(", ")}`);
  if (_version != null && !(Number.isSafeInteger(_version) && _version >= 0)) {
    throw invalid(change, '"_version" must be a whole number, 0 or more');
  }
  if (set != null) checkPart(change, "set", limits);
  if (base != null) checkPart(change, "base", limits);
  if (increment != null) {
    checkPart(change, "increment", limits);
    for (const field of Object.keys(increment)) {
      if (!isNumeric(increment[field]))
        throw invalid(change, `the increment of ${quote(field)} must be a number or $int`);
      if (set && Object.hasOwn(set, field)) throw invalid(change, `${quote(field)} is both set and incremented`);
    }
  }
  if (unset != null) {
    if (!Array.isArray(unset) || unset.some((field) => typeof field !== "string")) {
      throw invalid(change, '"unset" must be a list of field names');
    }
    if (unset.length > 0) checkTakes(change, "unset");
    for (const field of unset) {
      if (META_FIELDS.includes(field)) throw reserved(change, field);
      const other =
        set && Object.hasOwn(set, field) ? "set" : increment && Object.hasOwn(increment, field) && "incremented";
      if (other) throw invalid(change, `${quote(field)} is both ${other} and unset`);
    }
  }
  if (change.condition != null) compileFilter(change.condition, limits);
}

function checkPart(change: Change, part: "set" | "increment" | "base", limits: Limits): void {
  const fields = change[part];
  if (!isObject(fields)) {
    throw invalid(change, `${part === "set" ? "its data" : `"${part}"`} must be an object of fields`);
  }
  if (!takes(change, part) && Object.keys(fields).length > 0) checkTakes(change, part);
  for (const field of META_FIELDS) if (Object.hasOwn(fields, field)) throw reserved(change, field);
  checkFields(fields, limits, () => (part === "set" ? recordName(change) : `${recordName(change)}: "${part}"`));
}

function takes({ op }: Change, part: string): boolean {
  return op !== "DELETE" && (op !== "CREATE" || part === "set");
}

function checkTakes(change: Change, part: string): void {
  if (!takes(change, part)) throw invalid(change, `a ${change.op} takes no "${part}"`);
}

function reserved(change: Change, field: string): TidemarkError {
  return invalid(change, `"${field}" is reserved, and cannot name a field`);
}

function invalid(change: Change, why: string): TidemarkError {
  return new TidemarkError("BAD_INPUT", `${recordName(change)}: ${why}.`);
}
