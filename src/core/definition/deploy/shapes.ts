// Small readers of untrusted values. Each gives a clean copy, or throws with the place and the cause.
import { quote, TidemarkError } from "../../errors.ts";
import { DEFAULT_LIMITS } from "../../limits.ts";
import type { Json } from "../../model.ts";
import { checkName, checkValue, isObject } from "../../values.ts";
import type { ByName } from "../declarations.ts";
import { placeOf, wrongAt } from "./place.ts";

export type Shape<Value> = (value: unknown, place: string) => Value;

export function mismatch(value: unknown, place: string, expected: string): TidemarkError {
  if (value === undefined) return wrongAt(place, `is missing: it must be ${expected}`);
  return wrongAt(place, `must be ${expected}, not ${describe(value)}`);
}

function describe(value: unknown): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  return Array.isArray(value) ? "a list" : "an object";
}

/** Gives a place to the refusal of one of core's own checks. */
export function at(place: string, check: () => void): void {
  try {
    check();
  } catch (error) {
    if (!(error instanceof TidemarkError)) throw error;
    throw new TidemarkError(error.code, `${place}: ${error.message}`, { ...error.details, place });
  }
}

export const flag: Shape<boolean> = (value, place) => {
  if (typeof value !== "boolean") throw mismatch(value, place, "true or false");
  return value;
};

export const name: Shape<string> = (value, place) => {
  if (typeof value !== "string" || value === "") throw mismatch(value, place, "text that is not empty");
  at(place, () => checkName(value, "A name", DEFAULT_LIMITS));
  return value;
};

export function matching(pattern: RegExp, expected: string): Shape<string> {
  return (value, place) => {
    if (typeof value !== "string" || !pattern.test(value)) throw mismatch(value, place, expected);
    return value;
  };
}

export function whole(least: number, most: number): Shape<number> {
  return (value, place) => {
    if (typeof value === "number" && Number.isInteger(value) && value >= least && value <= most) return value;
    throw mismatch(value, place, `a whole number from ${least} to ${most}`);
  };
}

export function oneOf<const Word extends string>(...words: readonly Word[]): Shape<Word> {
  return (value, place) => {
    if (!words.includes(value as Word)) throw mismatch(value, place, `one of ${words.join(", ")}`);
    return value as Word;
  };
}

export function json(maxRecordDepth: number): Shape<Json> {
  return (value, place) => {
    if (value === undefined) throw mismatch(value, place, "a value");
    at(place, () => checkValue(value, { maxRecordDepth }, "The value"));
    return JSON.parse(JSON.stringify(value));
  };
}

export function optional<Value>(shape: Shape<Value>): Shape<Value | undefined> {
  return (value, place) => (value === undefined ? undefined : shape(value, place));
}

export function orElse<Value>(fallback: unknown, shape: Shape<Value>): Shape<Value> {
  return (value, place) => shape(value === undefined ? fallback : value, place);
}

export function orNull<Value>(shape: Shape<Value>): Shape<Value | null> {
  return (value, place) => (value === undefined || value === null ? null : shape(value, place));
}

function checkCount(count: number, most: number, place: string): void {
  if (count > most) throw wrongAt(place, `has ${count} entries; the limit is ${most}`);
}

export function list<Item>(item: Shape<Item>, most: number): Shape<Item[]> {
  return (value, place) => {
    if (!Array.isArray(value)) throw mismatch(value, place, "a list");
    checkCount(value.length, most, place);
    return Array.from(value, (entry, index) => item(entry, placeOf(place, index)));
  };
}

/** One or more, and none twice. */
export function someOf<Item extends string>(item: Shape<Item>, most: number): Shape<Item[]> {
  return (value, place) => {
    const items = list(item, most)(value, place);
    if (items.length === 0) throw wrongAt(place, "may not be empty");
    const repeated = items.find((entry, index) => items.indexOf(entry) < index);
    if (repeated !== undefined) throw wrongAt(place, `has ${quote(repeated)} twice`);
    return items;
  };
}

export function byName<Value>(key: Shape<string>, shape: Shape<Value>, most: number): Shape<ByName<Value>> {
  return (value, place) => {
    if (!isObject(value)) throw mismatch(value, place, "an object");
    const keys = Object.keys(value);
    checkCount(keys.length, most, place);
    return Object.fromEntries(
      keys.map((given) => [key(given, placeOf(place, given)), shape(value[given], placeOf(place, given))]),
    );
  };
}

/** Refuses any other key, since a misspelt `rowRules` would leave a collection open. */
export function parts<Value>(shapes: { [Key in keyof Value]-?: Shape<Value[Key]> }): Shape<Value> {
  const known: [string, Shape<unknown>][] = Object.entries(shapes);
  return (value, place) => {
    if (!isObject(value)) throw mismatch(value, place, "an object");
    const stray = Object.keys(value).find((key) => !Object.hasOwn(shapes, key));
    if (stray !== undefined) {
      throw wrongAt(placeOf(place, stray), `is not known. The keys here are ${Object.keys(shapes).join(", ")}`);
    }
    const read = known.map(([key, shape]) => [key, shape(value[key], placeOf(place, key))]);
    return Object.fromEntries(read.filter(([, part]) => part !== undefined)) as Value;
  };
}
