import { quote } from "../../core/errors.ts";
import type { Json } from "../../core/model.ts";
import { fitsInt64 } from "../../core/values/arithmetic.ts";
import { unreadable } from "../row.ts";

const MAY_HOLD_LONG_INTEGER = /(?:^|[:,[])\s*-?\d{16}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d+(\.\d+)?([eE][+-]?\d+)?/g;

function keepDigits(token: string, fraction?: string, exponent?: string): string {
  if (token.length < 16 || token[0] === '"' || fraction || exponent || String(Number(token)) === token) return token;
  if (token.length <= 20 && fitsInt64(BigInt(token))) return `{"$int":"${token}"}`;
  throw unreadable(`The number ${quote(token)} does not fit in 64 bits. Put it in quotes to keep it as text.`);
}

/** `JSON.parse`, but an integer that would lose digits becomes an `$int`. */
export function parseJson(text: string): Json {
  let value: Json;
  try {
    value = JSON.parse(text) as Json;
  } catch (error) {
    throw unreadable(`Not valid JSON: ${(error as Error).message.replace(/\s+/g, " ")}.`);
  }
  return MAY_HOLD_LONG_INTEGER.test(text) ? (JSON.parse(text.replace(STRING_OR_NUMBER, keepDigits)) as Json) : value;
}
