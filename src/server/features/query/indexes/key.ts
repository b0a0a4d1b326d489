// Index keys: printable ASCII that sorts, byte by byte, as `compareValues` sorts the values. This is a stored format:
// a change to it needs a new KEY_FORMAT, and a migration that rebuilds the indexes.
import { createHash } from "node:crypto";
import type { Json, JsonObject } from "../../../../core/model.ts";
import { compareStrings, keysAndValues, unitRank } from "../../../../core/values/compare.ts";
import { bytesOf, Kind, kindOf, numberOf, timeOf } from "../../../../core/values/kind.ts";
import type { KeyRange } from "../../../store/query/index-entries.ts";

export const KEY_FORMAT = 1;
/** Keys are in order only up to this length, which keeps an entry within what PostgreSQL can index. */
export const ORDERED_LENGTH = 400;
/** Sorts below every other character of a key. */
const END = "!";
/** Sorts above every character of a key. */
export const TOP = "~";

export function kindTag(value: Json | undefined): string {
  return String.fromCharCode(65 + kindOf(value));
}

/** No encoding is a prefix of another, so those of several fields can be joined. */
export function encodeKey(value: Json | undefined): string {
  const tag = kindTag(value);
  switch (kindOf(value)) {
    case Kind.boolean:
      return tag + Number(value);
    case Kind.number:
      return tag + encodeNumber(numberOf(value));
    case Kind.string:
      return encodePrefix(value as string) + END;
    case Kind.date:
      return tag + encodeNumber(timeOf(value));
    case Kind.bytes:
      return tag + escapeText(bytesOf(value)) + END;
    case Kind.array:
      return tag + encodeKeys(value as Json[]) + END;
    case Kind.object:
      return tag + encodeKeys(keysAndValues(value as JsonObject)) + END;
    default:
      return tag;
  }
}

export function encodeKeys(values: readonly (Json | undefined)[]): string {
  let key = "";
  for (const value of values) key += encodeKey(value);
  return key;
}

/** What the encodings of all strings that begin with `text` begin with. */
export function encodePrefix(text: string): string {
  return kindTag(text) + escapeText(text);
}

function escapeText(text: string): string {
  return text.replace(/[^#-{]/g, (unit) => {
    const rank = unitRank(unit.charCodeAt(0));
    return rank < 0x23 ? `"${hex(rank, 2)}` : `|${hex(rank, 4)}`;
  });
}

const float = new DataView(new ArrayBuffer(8));

/** The nearest double's bits, flipped to sort as unsigned, then how far an `$int` lies from that double. */
function encodeNumber(value: number | bigint): string {
  const nearest = Number(value) || 0;
  float.setFloat64(0, nearest);
  const flip = nearest < 0 ? -1 : 0;
  const high = (float.getUint32(0) ^ (flip | 0x8000_0000)) >>> 0;
  const low = (float.getUint32(4) ^ flip) >>> 0;
  const rest = typeof value === "bigint" ? Number(value - BigInt(nearest)) : 0;
  return hex(high, 8) + hex(low, 8) + hex(rest + 0x800, 3);
}

function hex(number: number, digits: number): string {
  return number.toString(16).padStart(digits, "0");
}

/** A long key ends in a digest, so stored keys are equal only if their values are. */
export function storedKey(key: string): string {
  if (key.length < ORDERED_LENGTH) return key;
  return key.slice(0, ORDERED_LENGTH) + createHash("sha256").update(key).digest("base64url");
}

/** The range of just this stored key. */
export function onlyKey(key: string): KeyRange {
  return [key, key + END];
}

/** Drops what `storedRanges` would drop anyway, so that a long value is not copied into each of many ranges. */
export function clipped(part: string): string {
  return part.slice(0, ORDERED_LENGTH + 1);
}

/** Sorted ranges that do not overlap, and hold the stored form of every key in `ranges`. */
export function storedRanges(ranges: readonly KeyRange[]): KeyRange[] {
  const merged: [string, string][] = [];
  const sorted = ranges.toSorted(([a], [b]) => (a < b ? -1 : a > b ? 1 : 0));
  for (const [from, to] of sorted) {
    const low = from.slice(0, ORDERED_LENGTH);
    const high = to.length > ORDERED_LENGTH ? to.slice(0, ORDERED_LENGTH) + TOP : to;
    if (low >= high) continue;
    const last = merged.at(-1);
    if (!last || last[1] < low) merged.push([low, high]);
    else if (last[1] < high) last[1] = high;
  }
  return merged;
}

export function rangesWithin(ranges: readonly KeyRange[], [from, to]: KeyRange): KeyRange[] {
  return ranges
    .map(
      ([low, high]): KeyRange => [compareStrings(low, from) > 0 ? low : from, compareStrings(high, to) < 0 ? high : to],
    )
    .filter(([low, high]) => low < high);
}
