import type { Json } from "../core/model.ts";
import { fitsInt64 } from "../core/values/arithmetic.ts";

const DECIMAL = /^[+-]?(\d*)\.?(\d*)(?:e[+-]?\d+)?$/i;

function significantDigits(text: string): string | undefined {
  const parts = DECIMAL.exec(text);
  if (!parts) return undefined;
  const digits = `${parts[1]}${parts[2]}`;
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  return digits.slice(0, end).replace(/^0+/, "");
}

/** The number or `$int` that has exactly these digits, if there is one. */
export function exactNumber(text: string): Json | undefined {
  const value = Number(text);
  if (!Number.isFinite(value) || !/\d/.test(text)) return undefined;
  if (!Number.isSafeInteger(value) && /^[+-]?\d{1,19}$/.test(text) && fitsInt64(BigInt(text))) {
    return { $int: String(BigInt(text)) };
  }
  return significantDigits(text) === significantDigits(String(value)) ? value : undefined;
}
