// Between the app's values and their wire form. Both directions copy, so the app never holds the replica's objects.
import type { Json, JsonObject } from "../core/model.ts";
import { tagOf } from "../core/values/kind.ts";
import { isObject, setField } from "../core/values.ts";
import type { Fields } from "./api/query.ts";

// Deeper than any record may be. What lies beyond is left as it is, for core's check to refuse by name.
const MAX_DEPTH = 200;

/** What has no wire form is left as it is, for core's check to refuse. As in JSON, an undefined field is left out. */
export function encode(value: unknown, ancestors: unknown[] = []): Json {
  if (typeof value === "bigint") return { $int: String(value) };
  if (typeof value !== "object" || value === null) return value as Json;
  if (value instanceof Date) return { $date: value.toJSON() };
  if (value instanceof Uint8Array) return { $bytes: toBase64(value) };
  if (ancestors.length > MAX_DEPTH || ancestors.includes(value)) return value as Json;
  const path = [...ancestors, value];
  if (Array.isArray(value)) return Array.from(value, (item) => encode(item, path));
  if (!isObject(value)) return value as Json;
  const fields: JsonObject = {};
  for (const key of Object.keys(value)) setField(fields, key, encode(value[key], path));
  return fields;
}

export function decode(value: Json | undefined): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(decode);
  const tag = tagOf(value);
  if (!tag) return decodeFields(value);
  const text = value[tag] as string;
  return tag === "$int" ? BigInt(text) : tag === "$date" ? new Date(text) : fromBase64(text);
}

export function decodeFields(fields: JsonObject | null | undefined, into: Fields = {}): Fields {
  if (fields) for (const key of Object.keys(fields)) setField(into as JsonObject, key, decode(fields[key]) as Json);
  return into;
}

function toBase64(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += 8192) text += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return btoa(text);
}

export function fromBase64(base64: string): Uint8Array {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}
