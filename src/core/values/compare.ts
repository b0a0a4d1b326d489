import type { Json, JsonObject } from "../model.ts";
import { bytesOf, getField, Kind, kindOf, numberOf, timeOf } from "./kind.ts";

/** Whether two values are written the same, key order aside. `5` and `{"$int": "5"}` differ here, but compare as 0. */
export function valuesEqual(a: Json | undefined, b: Json | undefined): boolean {
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return false;
  if (Array.isArray(a)) return Array.isArray(b) && a.length === b.length && a.every((x, i) => valuesEqual(x, b[i]));
  if (Array.isArray(b)) return false;
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((key) => valuesEqual(a[key], getField(b, key)));
}

/**
 * The total order of values: missing < null < false < true < numbers < strings < dates < bytes < arrays < objects.
 * Numbers and `$int` compare exactly, strings by code point, dates by instant, arrays item by item, and objects as
 * their lists of keys and values, in key order.
 */
export function compareValues(a: Json | undefined, b: Json | undefined): number {
  const kind = kindOf(a);
  const difference = kind - kindOf(b);
  if (difference !== 0 || a === b) return difference;
  switch (kind) {
    case Kind.number: {
      const x = numberOf(a);
      const y = numberOf(b);
      return x < y ? -1 : x > y ? 1 : 0;
    }
    case Kind.string:
      return compareStrings(a as string, b as string);
    case Kind.boolean:
      return a ? 1 : -1;
    case Kind.date:
      return timeOf(a) - timeOf(b);
    case Kind.bytes:
      return compareStrings(unpacked(a, bytesOf), unpacked(b, bytesOf));
    case Kind.array:
      return compareLists(a as Json[], b as Json[]);
    default:
      return compareLists(unpacked(a as JsonObject, keysAndValues), unpacked(b as JsonObject, keysAndValues));
  }
}

const UNPACKED = new WeakMap<object, unknown>();

/** A filter's operand meets every record, so a large one is unpacked only once. Values are never changed in place. */
function unpacked<Value, Form extends { length: number }>(value: Value, unpack: (value: Value) => Form): Form {
  const form = (UNPACKED.get(value as object) as Form | undefined) ?? unpack(value);
  if (form.length > 64) UNPACKED.set(value as object, form);
  return form;
}

/** By code point, which is the order of UTF-8 bytes and so of the databases' keys. `<` compares UTF-16 units. */
export function compareStrings(a: string, b: string): number {
  const length = Math.min(a.length, b.length);
  for (let i = 0; i < length; i++) {
    const x = a.charCodeAt(i);
    const y = b.charCodeAt(i);
    if (x !== y) return unitRank(x) - unitRank(y);
  }
  return a.length - b.length;
}

/** Moves surrogates above every other UTF-16 unit. */
export function unitRank(unit: number): number {
  return unit < 0xd800 ? unit : unit < 0xe000 ? unit + 0x2000 : unit - 0x800;
}

function compareLists(a: readonly Json[], b: readonly Json[]): number {
  for (let i = 0; i < a.length && i < b.length; i++) {
    const order = compareValues(a[i], b[i]);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

export function keysAndValues(object: JsonObject): Json[] {
  return Object.keys(object)
    .sort(compareStrings)
    .flatMap((key) => [key, object[key] as Json]);
}

/** The same text for exactly the values that compare as 0, for sets and maps. */
export function equalityKey(value: Json | undefined): string {
  switch (kindOf(value)) {
    case Kind.number: {
      const number = numberOf(value);
      return String(Number.isInteger(number) && !Number.isSafeInteger(number) ? BigInt(number) : number);
    }
    case Kind.date:
      return `@${timeOf(value)}`;
    case Kind.bytes:
      return `#${btoa(bytesOf(value))}`;
    case Kind.array:
      return `[${(value as Json[]).map(equalityKey)}]`;
    case Kind.object:
      return `{${keysAndValues(value as JsonObject).map(equalityKey)}}`;
    default:
      return JSON.stringify(value) ?? "?";
  }
}

/** JSON with sorted keys: the same text for exactly the values that `valuesEqual`. Like JSON, it skips `undefined`. */
export function canonicalJson(value: unknown): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value) ?? "null";
  if (Array.isArray(value)) return `[${value.map(canonicalJson)}]`;
  const object = value as Record<string, unknown>;
  const keys = Object.keys(object).filter((key) => object[key] !== undefined);
  return `{${keys.sort().map((key) => `${JSON.stringify(key)}:${canonicalJson(object[key])}`)}}`;
}
