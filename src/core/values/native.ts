// Between the wire's typed values and JavaScript's bigint, Date and Uint8Array.
import { limitExceeded } from "../limits.ts";
import type { Json, JsonObject } from "../model.ts";
import { bytesOf, isObject, setField, tagOf, timeOf } from "./kind.ts";

/** A copy in wire form, without fields that are `undefined`. What has no wire form is left for `checkValue` to refuse. */
export function encodeValue(value: unknown, levels = 256): Json {
  if (typeof value === "bigint") return { $int: String(value) };
  if (typeof value !== "object") return value as Json;
  if (levels < 0) throw limitExceeded("maxRecordDepth", "A value is circular, or nested too deep.");
  if (value instanceof Date) return { $date: value.toJSON() };
  if (value instanceof Uint8Array) {
    let text = "";
    for (let at = 0; at < value.length; at += 8192) text += String.fromCharCode(...value.subarray(at, at + 8192));
    return { $bytes: btoa(text) };
  }
  if (Array.isArray(value)) return value.map((item) => encodeValue(item, levels - 1));
  if (!isObject(value)) return value as Json;
  const encoded: JsonObject = {};
  for (const key of Object.keys(value)) setField(encoded, key, encodeValue(value[key], levels - 1));
  return encoded;
}

/** A copy with native values. */
export function decodeValue(value: Json | undefined): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(decodeValue);
  const tag = tagOf(value);
  if (tag === "$int") return BigInt(value.$int as string);
  if (tag === "$date") return new Date(timeOf(value));
  if (!tag) return decodeFields(value);
  const text = bytesOf(value);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

/** For a record's data, which is never itself a typed value. */
export function decodeFields(fields: JsonObject): Record<string, unknown> {
  const decoded: JsonObject = {};
  for (const key of Object.keys(fields)) setField(decoded, key, decodeValue(fields[key]) as Json);
  return decoded;
}
