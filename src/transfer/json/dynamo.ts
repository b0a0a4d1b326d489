// DynamoDB's JSON, in which each value is an object whose one key names its type.
import { quote } from "../../core/errors.ts";
import type { Json, JsonObject } from "../../core/model.ts";
import { isObject } from "../../core/values.ts";
import { exactNumber } from "../numbers.ts";
import { unreadable } from "../row.ts";

const TYPES = new Set(["S", "N", "B", "BOOL", "NULL", "M", "L", "SS", "NS", "BS"]);
/** DynamoDB's own limit. */
const MAX_DEPTH = 32;

function typeOf(value: Json): string | undefined {
  const [type, other] = isObject(value) ? Object.keys(value) : [];
  return type !== undefined && other === undefined && TYPES.has(type) ? type : undefined;
}

function isItem(value: Json | undefined): value is JsonObject {
  return isObject(value) && Object.keys(value).length > 0 && Object.values(value).every(typeOf);
}

function unmarshal(attribute: Json, name: string, depth: number): Json {
  if (depth > MAX_DEPTH) throw unreadable(`${quote(name)} is nested more than ${MAX_DEPTH} deep.`);
  const type = typeOf(attribute);
  const value = type && (attribute as JsonObject)[type];
  if (type === "NULL") return null;
  if (type === "BOOL" && typeof value === "boolean") return value;
  if (type === "M" && isObject(value)) return unmarshalItem(value, depth + 1);
  if (type === "L" && Array.isArray(value)) return value.map((item) => unmarshal(item, name, depth + 1));
  if (type?.length === 2 && Array.isArray(value)) {
    return value.map((member) => unmarshal({ [type.charAt(0)]: member }, name, depth + 1));
  }
  if (typeof value === "string") {
    if (type === "S") return value;
    if (type === "B") return { $bytes: value };
    // DynamoDB keeps 38 digits. A number that needs them stays text.
    if (type === "N") return exactNumber(value) ?? value;
  }
  throw unreadable(`${quote(name)} is not a DynamoDB value.`);
}

function unmarshalItem(item: JsonObject, depth = 1): JsonObject {
  return Object.fromEntries(Object.entries(item).map(([name, value]) => [name, unmarshal(value, name, depth)]));
}

/** The plain fields of a row of a full export, an incremental export or a scan. Undefined for any other row. */
export function fromDynamo(row: JsonObject): JsonObject | undefined {
  if (isObject(row.Item) && Object.keys(row).length === 1 && Object.values(row.Item).some(typeOf)) {
    return unmarshalItem(row.Item);
  }
  if (typeof row.id === "string") return undefined;
  if (isItem(row.Keys) && isObject(row.Metadata)) {
    if (isItem(row.NewImage)) return unmarshalItem(row.NewImage);
    return { ...unmarshalItem(isItem(row.OldImage) ? row.OldImage : row.Keys), _deleted: true };
  }
  return isItem(row) ? unmarshalItem(row) : undefined;
}
