import { TidemarkError } from "../errors.ts";
import type { Json } from "../model.ts";
import { Kind, kindOf, numberOf } from "./kind.ts";

/** True for a number or an `$int`. */
export function isNumeric(value: Json | undefined): boolean {
  return kindOf(value) === Kind.number;
}

export function fitsInt64(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value;
}

/**
 * `a + b - less`, for numeric values. Whole numbers add exactly: the result is an `$int` if an operand is one, or if
 * a number could not hold it. A result that cannot be stored is BAD_INPUT, with `where` opening the message.
 */
export function addValues(a: Json, b: Json, where = "The sum", less: Json = 0): Json {
  const operands = [numberOf(a), numberOf(b), numberOf(less)] as const;
  const typed = operands.some((operand) => typeof operand === "bigint");
  const refuse = (why: string) => new TidemarkError("BAD_INPUT", `${where} ${why}.`);
  if (!operands.every(typed ? isWhole : Number.isSafeInteger)) {
    if (typed) throw refuse("would mix an $int with a fraction");
    const sum = (a as number) + ((b as number) - (less as number));
    if (!Number.isFinite(sum)) throw refuse("would be too large for a number");
    return sum;
  }
  const sum = BigInt(operands[0]) + BigInt(operands[1]) - BigInt(operands[2]);
  if (!typed && Number.isSafeInteger(Number(sum))) return Number(sum);
  if (!fitsInt64(sum)) throw refuse("would not fit in a 64-bit $int");
  return { $int: String(sum) };
}

export function subtractValues(a: Json, b: Json, where = "The difference"): Json {
  return addValues(a, 0, where, b);
}

function isWhole(operand: unknown): boolean {
  return typeof operand === "bigint" || Number.isInteger(operand);
}
