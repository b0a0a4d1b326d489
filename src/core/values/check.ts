import { quote, TidemarkError } from "../errors.ts";
import { type Limits, limitExceeded } from "../limits.ts";
import type { JsonObject } from "../model.ts";
import { fitsInt64 } from "./arithmetic.ts";
import { isObject, tagOf } from "./kind.ts";

type DepthLimit = Pick<Limits, "maxRecordDepth">;

/** What is wrong, and the path to it. No problem means too deep. */
interface Fault {
  problem?: string;
  path: (string | number)[];
}

const INTEGER = /^(0|-?[1-9]\d{0,18})$/;
const DATE = /^((?:\d{4}|[+-]\d{6})-\d\d-(\d\d))T([01]\d|2[0-3]):\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)$/;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

/** Refuses what is not JSON, a malformed typed value, and deep nesting. `where` opens the message. */
export function checkValue(value: unknown, limits: DepthLimit, where: string): void {
  const fault = faultIn(value, limits.maxRecordDepth);
  if (fault) throw refusal(fault, limits, where);
}

/** As `checkValue`, for a record's fields: the object itself is one level, and is never a typed value. */
export function checkFields(fields: JsonObject, limits: DepthLimit, where: () => string): void {
  const fault = faultInFields(fields, limits.maxRecordDepth);
  if (fault) throw refusal(fault, limits, where());
}

function refusal({ problem, path }: Fault, { maxRecordDepth }: DepthLimit, where: string): TidemarkError {
  if (!problem) return limitExceeded("maxRecordDepth", `${where} is nested more than ${maxRecordDepth} deep.`);
  const at = path.length > 0 ? ` at ${quote(path.reverse().join("."))}` : "";
  return new TidemarkError("BAD_INPUT", `${where}${at} ${problem}.`);
}

// The recursion stops at the depth limit, so neither deep nor circular input can overflow the stack.
function faultIn(value: unknown, levels: number): Fault | undefined {
  if (typeof value === "string" || typeof value === "boolean" || value === null) return;
  if (typeof value === "number") {
    return Number.isFinite(value) ? undefined : { problem: `is ${value}; numbers must be finite`, path: [] };
  }
  if (Array.isArray(value)) {
    if (levels < 1) return { path: [] };
    for (let index = 0; index < value.length; index++) {
      const fault = faultIn(value[index], levels - 1);
      fault?.path.push(index);
      if (fault) return fault;
    }
    return;
  }
  if (!isObject(value)) {
    return { problem: `is not JSON (got ${Object.prototype.toString.call(value).slice(8, -1)})`, path: [] };
  }
  const tag = tagOf(value);
  if (!tag) return faultInFields(value, levels);
  const expected = expectation(tag, value[tag]);
  return expected ? { problem: `is not a valid ${tag}: expected a string with ${expected}`, path: [] } : undefined;
}

function faultInFields(fields: JsonObject, levels: number): Fault | undefined {
  if (levels < 1) return { path: [] };
  for (const key of Object.keys(fields)) {
    const fault = faultIn(fields[key], levels - 1);
    fault?.path.push(key);
    if (fault) return fault;
  }
  return;
}

/** What a typed value should have held, if it does not. */
function expectation(tag: string, text: unknown): string | false {
  const isText = typeof text === "string";
  if (tag === "$int") return !(isText && INTEGER.test(text) && fitsInt64(BigInt(text))) && "a 64-bit whole number";
  if (tag === "$date") return !(isText && isDate(text)) && "a time such as 2026-01-02T03:04:05.678Z";
  return !(isText && text.length % 4 === 0 && BASE64.test(text)) && "padded base64";
}

function isDate(text: string): boolean {
  const parts = DATE.exec(text);
  // Date.parse rolls 30 February over into March.
  return !!parts && !Number.isNaN(Date.parse(text)) && new Date(`${parts[1]}T00:00Z`).getUTCDate() === Number(parts[2]);
}

/** For ids, collection names, aliases and keys. `what` opens the message, as in "A record id". */
export function checkName(name: unknown, what: string, limits: Pick<Limits, "maxNameBytes">): void {
  if (typeof name !== "string" || name === "") {
    throw new TidemarkError("BAD_INPUT", `${what} must be a string that is not empty.`);
  }
  const max = limits.maxNameBytes;
  if (name.length * 3 > max && utf8Length(name) > max) {
    throw limitExceeded("maxNameBytes", `${what} is ${utf8Length(name)} bytes long; the limit is ${max}.`);
  }
  if (name.includes("\0") || !name.isWellFormed()) {
    throw new TidemarkError("BAD_INPUT", `${what} may not hold NUL or a lone surrogate: ${quote(name)}.`);
  }
}

/** A lone surrogate counts as the three bytes of its replacement. */
export function utf8Length(text: string): number {
  let bytes = text.length;
  const first = text.search(/[\u0080-\uffff]/);
  if (first < 0) return bytes;
  for (let i = first; i < text.length; i++) {
    const point = text.codePointAt(i) as number;
    if (point > 0x7f) bytes += point > 0x7ff ? 2 : 1;
    if (point > 0xffff) i++;
  }
  return bytes;
}
