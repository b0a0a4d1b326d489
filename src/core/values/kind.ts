import type { Json, JsonObject } from "../model.ts";

/** The kinds of value, in the order in which they sort. `$int` is a number. */
export const Kind = {
  missing: 0,
  null: 1,
  boolean: 2,
  number: 3,
  string: 4,
  date: 5,
  bytes: 6,
  array: 7,
  object: 8,
} as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

export function kindOf(value: Json | undefined): Kind {
  if (typeof value === "string") return Kind.string;
  if (typeof value === "number") return Kind.number;
  if (typeof value === "boolean") return Kind.boolean;
  if (value === undefined) return Kind.missing;
  if (value === null) return Kind.null;
  if (Array.isArray(value)) return Kind.array;
  const tag = tagOf(value);
  return tag === "$int" ? Kind.number : tag === "$date" ? Kind.date : tag === "$bytes" ? Kind.bytes : Kind.object;
}

/** The one key of a typed value. */
export function tagOf(value: JsonObject): "$int" | "$date" | "$bytes" | undefined {
  const tag = "$int" in value ? "$int" : "$date" in value ? "$date" : "$bytes" in value ? "$bytes" : undefined;
  return tag && Object.keys(value).length === 1 ? tag : undefined;
}

/** Of a value whose kind is number. */
export function numberOf(value: Json | undefined): number | bigint {
  return typeof value === "number" ? value : BigInt((value as { $int: string }).$int);
}

/** Of a value whose kind is date: milliseconds since 1970. */
export function timeOf(value: Json | undefined): number {
  return Date.parse((value as { $date: string }).$date);
}

/** Of a value whose kind is bytes: one character for each byte. */
export function bytesOf(value: Json | undefined): string {
  return atob((value as { $bytes: string }).$bytes);
}

/** True for what JSON writes in braces: not for arrays, dates, maps and the like. */
export function isObject(value: unknown): value is JsonObject {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  // The last test admits plain objects from another realm.
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Reads an own field, so that `constructor` and `__proto__` are names like any other. */
export function getField(object: JsonObject, field: string): Json | undefined {
  return Object.hasOwn(object, field) ? object[field] : undefined;
}

/** Writes an own field, even `__proto__`. `undefined` removes it. */
export function setField(object: JsonObject, field: string, value: Json | undefined): void {
  if (value === undefined) delete object[field];
  else if (field !== "__proto__") object[field] = value;
  else Object.defineProperty(object, field, { value, enumerable: true, writable: true, configurable: true });
}
