import { isUtf8 } from "node:buffer";
import { TidemarkError } from "../../core/errors.ts";
import { type Limits, limitExceeded } from "../../core/limits.ts";
import { inexactNumber } from "../graphql/exact-numbers.ts";

type Depths = Pick<Limits, "maxRecordDepth" | "maxFilterDepth">;

/** Told about how much memory a text will take, before it is parsed. It throws to refuse. */
export type Charge = (bytes: number) => unknown;

/** What each bracket, comma and colon stands for once the text is parsed. */
const MARK_BYTES = 32;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
/** Every integer of up to 15 digits is exact as a double. */
const EXACT_DIGITS = 15;

/** Well above what records and filters may need, so that a near miss gets their more exact message. */
export function nestingLimit({ maxRecordDepth, maxFilterDepth }: Depths): number {
  return maxRecordDepth + 2 * maxFilterDepth + 192;
}

export function tooDeep(what: string, limits: Depths, setting: string): TidemarkError {
  return limitExceeded(setting, `${what} is nested more than ${nestingLimit(limits)} deep.`);
}

/** Parses a caller's JSON. It refuses what `JSON.parse` would change silently, or spend much memory on. */
export function parseJson(bytes: Buffer, limits: Depths, charge?: Charge): unknown {
  const { value, inexact } = parseJsonLeniently(bytes, limits, charge);
  if (inexact) throw inexact;
  return value;
}

/** As `parseJson`, but returns the error for an inexact number, so that a socket can tell which operation to fail. */
export function parseJsonLeniently(
  bytes: Buffer,
  limits: Depths,
  charge?: Charge,
): { value: unknown; inexact: TidemarkError | undefined } {
  checkUtf8(bytes);
  const { inexact: number, marks } = scan(bytes, limits);
  charge?.(2 * bytes.length + MARK_BYTES * marks);
  const hasByteOrderMark = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
  let value: unknown;
  try {
    value = JSON.parse(bytes.toString("utf8", hasByteOrderMark ? 3 : 0));
  } catch (error) {
    throw new TidemarkError("BAD_INPUT", `The request is not valid JSON: ${(error as Error).message}`.toWellFormed());
  }
  if (number === undefined) return { value, inexact: undefined };
  return { value, inexact: inexactNumber(number) };
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function checkUtf8(bytes: Buffer): void {
  if (!isUtf8(bytes)) throw new TidemarkError("BAD_INPUT", "The request is not valid UTF-8.");
}

/** One pass that throws at too deep a nesting, counts marks, and finds the first number that a double cannot hold. */
function scan(bytes: Buffer, limits: Depths): { inexact: string | undefined; marks: number } {
  const maxDepth = nestingLimit(limits);
  const end = bytes.length;
  let inexact: string | undefined;
  let depth = 0;
  let marks = 0;
  for (let at = 0; at < end; at++) {
    const byte = bytes[at] as number;
    if (byte === QUOTE) {
      for (at++; at < end && bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
    } else if (byte === 0x5b || byte === 0x7b) {
      marks++;
      if (++depth > maxDepth) throw tooDeep("The request's JSON", limits, "maxRecordDepth");
    } else if (byte === 0x2c || byte === 0x3a) {
      marks++;
    } else if (byte === 0x5d || byte === 0x7d) {
      depth--;
    } else if (byte >= 0x30 && byte <= 0x39) {
      const start = at;
      let hasFraction = false;
      let hasExponent = false;
      for (; at + 1 < end; at++) {
        const next = bytes[at + 1] as number;
        if (next === 0x2e) hasFraction = true;
        else if (next === 0x65 || next === 0x45) hasExponent = true;
        else if ((next < 0x30 || next > 0x39) && next !== 0x2b && next !== 0x2d) break;
      }
      const length = at + 1 - start;
      if (inexact !== undefined || (!hasExponent && length <= (hasFraction ? 308 : EXACT_DIGITS))) continue;
      const digits = bytes.toString("latin1", start, at + 1);
      const survives = hasFraction || hasExponent ? Number.isFinite(Number(digits)) : String(Number(digits)) === digits;
      if (!survives) inexact = bytes[start - 1] === 0x2d ? `-${digits}` : digits;
    }
  }
  return { inexact, marks };
}
