import { quote, TidemarkError } from "./errors.ts";
import { META_FIELDS } from "./field.ts";
import { compileFilter } from "./filter.ts";
import type { Limits } from "./limits.ts";
import type { Change, Json, JsonObject, ListDifference } from "./model.ts";
import { checkFields, checkName, isNumeric, isObject } from "./values.ts";

const OPS = ["CREATE", "UPDATE", "UPSERT", "DELETE"];
/** An inserted item lies this much deeper in a list's difference than in the list. */
const DIFFERENCE_DEPTH = 3;

/** How messages name the record that a change is for. */
export function recordName({ collection, id }: Pick<Change, "collection" | "id">): string {
  return id == null ? `A new record in ${quote(collection)}` : `Record ${quote(`${collection}/${id}`)}`;
}

/** The fields that a change writes in any way. */
export function writtenFields({ set, increment, lists, unset }: Change): string[] {
  return [...Object.keys({ ...set, ...increment, ...lists }), ...(unset ?? [])];
}

/** Refuses a change that could apply to no record. */
export function checkChange(change: Change, limits: Limits): void {
  const { op, id, _version, set, unset, increment, lists, base } = change;
  checkName(change.collection, "A collection name", limits);
  if (id != null || op !== "CREATE") checkName(id, "A record id", limits);
  if (!OPS.includes(op)) throw invalid(change, `"op" must be one of ${OPS.join(", ")}`);
  if (_version != null && !isCount(_version)) throw invalid(change, '"_version" must be a whole number, 0 or more');
  if (set != null) checkPart(change, "set", limits);
  if (base != null) checkPart(change, "base", limits);
  if (increment != null) checkIncrement(change, increment, limits);
  if (unset != null) checkUnset(change, unset);
  if (lists != null) checkLists(change, lists, limits);
  if (change.condition != null) compileFilter(change.condition, limits);
}

function checkIncrement(change: Change, increment: JsonObject, limits: Limits): void {
  checkPart(change, "increment", limits);
  for (const [field, amount] of Object.entries(increment)) {
    if (!isNumeric(amount)) throw invalid(change, `the increment of ${quote(field)} must be a number or $int`);
    checkWrittenOnce(change, field, "incremented");
  }
}

function checkUnset(change: Change, unset: readonly string[]): void {
  if (!Array.isArray(unset) || unset.some((field) => typeof field !== "string")) {
    throw invalid(change, '"unset" must be a list of field names');
  }
  if (unset.length > 0) checkTakes(change, "unset");
  for (const field of unset) {
    if (META_FIELDS.includes(field)) throw reserved(change, field);
    checkWrittenOnce(change, field, "unset");
  }
}

function checkLists(change: Change, lists: Record<string, ListDifference>, limits: Limits): void {
  checkPart(change, "lists", { ...limits, maxRecordDepth: limits.maxRecordDepth + DIFFERENCE_DEPTH });
  const unset = new Set(change.unset);
  for (const [field, difference] of Object.entries(lists)) {
    if (!isListDifference(difference)) {
      const shape = "{ splices: [{ at, remove, insert, after, before }], copies: [[item, count]] }";
      throw invalid(change, `the difference of list ${quote(field)} must look like ${shape}`);
    }
    if (unset.has(field)) throw invalid(change, `${quote(field)} is both unset and edited as a list`);
    checkWrittenOnce(change, field, "edited as a list");
  }
}

function isListDifference(value: unknown): boolean {
  if (!hasOnly(value, ["splices", "copies"])) return false;
  const { splices, copies = [] } = value;
  const isCopies = (pair: Json) => Array.isArray(pair) && pair.length === 2 && isCount(pair[1]);
  return Array.isArray(splices) && splices.every(isSplice) && Array.isArray(copies) && copies.every(isCopies);
}

function isSplice(value: Json): boolean {
  if (!hasOnly(value, ["at", "remove", "insert", "after", "before"])) return false;
  const { at, remove = [], insert = [] } = value;
  return isCount(at) && Array.isArray(remove) && Array.isArray(insert);
}

function hasOnly(value: unknown, keys: readonly string[]): value is JsonObject {
  return isObject(value) && Object.keys(value).every((key) => keys.includes(key));
}

function isCount(value: unknown): boolean {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

function checkWrittenOnce(change: Change, field: string, how: string): void {
  if (change.set && Object.hasOwn(change.set, field)) throw invalid(change, `${quote(field)} is both set and ${how}`);
  if (how !== "incremented" && change.increment && Object.hasOwn(change.increment, field)) {
    throw invalid(change, `${quote(field)} is both incremented and ${how}`);
  }
}

function checkPart(change: Change, part: "set" | "increment" | "lists" | "base", limits: Limits): void {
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
