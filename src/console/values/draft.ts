// A value while it is being typed: its type and its text.
import { DEFAULT_LIMITS } from "../../core/limits.ts";
import type { Json } from "../../core/model.ts";
import { tagOf } from "../../core/values/kind.ts";
import { checkValue, isObject } from "../../core/values.ts";

export const TYPE_LABELS = {
  text: "Text",
  number: "Number",
  boolean: "Boolean",
  date: "Date",
  json: "List / object",
  int: "64-bit integer",
  bytes: "Bytes",
  null: "Null",
} as const;

export type ValueType = keyof typeof TYPE_LABELS;

export interface Draft {
  type: ValueType;
  text: string;
}

const TAGGED = { $int: "int", $date: "date", $bytes: "bytes" } as const;

export function typeOf(value: Json): ValueType {
  if (value === null) return "null";
  if (typeof value === "string") return "text";
  if (typeof value === "number") return "number";
  if (typeof value === "boolean") return "boolean";
  const tag = isObject(value) && tagOf(value);
  return tag ? TAGGED[tag] : "json";
}

export function draftOf(value: Json, indent = 2): Draft {
  const type = typeOf(value);
  if (type === "json") return { type, text: JSON.stringify(value, null, indent) };
  return { type, text: String(isObject(value) ? Object.values(value)[0] : value) };
}

/** Keeps the text if the new type can read it, and otherwise starts from that type's plainest value. */
export function retype(draft: Draft, type: ValueType): Draft {
  const kept = { type, text: draft.type === "null" ? "" : draft.text };
  if (type === "text" || (kept.text !== "" && problemOf(kept) === undefined)) return kept;
  const now = new Date().toISOString();
  return { type, text: { number: "0", int: "0", boolean: "false", date: now, json: "[]", bytes: "", null: "" }[type] };
}

/** Throws an error that says what was expected. */
export function parseDraft({ type, text }: Draft): Json {
  const trimmed = text.trim();
  switch (type) {
    case "text":
      return text;
    case "null":
      return null;
    case "boolean":
      if (trimmed !== "true" && trimmed !== "false") throw new Error("Expected true or false.");
      return trimmed === "true";
    case "number":
      return parseNumber(trimmed);
    case "int":
      return checked({ $int: trimmed }, "a whole number that fits in 64 bits");
    case "date":
      return checked({ $date: completeDate(trimmed) }, "a date such as 2026-01-02 or 2026-01-02T03:04:05Z");
    case "bytes":
      return checked({ $bytes: trimmed.replace(/\s/g, "") }, "bytes written in base64");
    case "json":
      return parseJson(trimmed);
  }
}

export function problemOf(draft: Draft): string | undefined {
  try {
    parseDraft(draft);
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}

function checked(value: Json, expected: string): Json {
  try {
    checkValue(value, DEFAULT_LIMITS, "The value");
    return value;
  } catch {
    throw new Error(`Expected ${expected}.`);
  }
}

/** A date without a time is at midnight, and a time without a zone is in UTC. */
function completeDate(text: string): string {
  const parts = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:[\d.]+)?)?(Z|[+-]\d\d:\d\d)?$/.exec(text);
  return parts ? `${parts[1]}T${parts[2] ?? "00:00"}${parts[3] ?? ":00.000"}${parts[4] ?? "Z"}` : text;
}

function losesDigits(text: string): boolean {
  return /^-?\d{16,}$/.test(text) && String(Number(text)) !== text;
}

function parseNumber(text: string): number {
  if (!/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) || !Number.isFinite(Number(text))) {
    throw new Error("Expected a number such as 42 or 3.14.");
  }
  if (losesDigits(text)) throw new Error("A number cannot hold all of these digits. Choose “64-bit integer”.");
  return Number(text);
}

export function parseJson(text: string): Json {
  let value: Json;
  try {
    value = JSON.parse(text) as Json;
  } catch (error) {
    throw new Error(`This is not JSON: ${(error as Error).message}`);
  }
  for (const [token] of text.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g)) {
    if (losesDigits(token)) throw new Error(`${token} would lose digits. Write {"$int": "${token}"}.`);
  }
  return value;
}
