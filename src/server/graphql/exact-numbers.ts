import { quote, TidemarkError } from "../../core/errors.ts";

/** From here on a number is written with an exponent, and makes no claim to be exact. */
const LEAST_EXPONENTIAL = 1e21;

export function inexactNumber(digits: string): TidemarkError {
  const advice = 'Send a 64-bit integer as {"$int": "…"}, and a larger number as a string.';
  return new TidemarkError("BAD_INPUT", `The number ${quote(digits)} would not come back as written. ${advice}`);
}

/** For JSON that another's parser has read: its digits are gone, so any number that may have lost some is refused. */
export function refuseRounded<Value>(json: Value): Value {
  const unseen: unknown[] = [json];
  while (unseen.length > 0) {
    const value = unseen.pop();
    if (typeof value === "object" && value !== null) for (const member of Object.values(value)) unseen.push(member);
    if (typeof value !== "number") continue;
    const mayBeRounded = Math.abs(value) > Number.MAX_SAFE_INTEGER && Math.abs(value) < LEAST_EXPONENTIAL;
    if (mayBeRounded || !Number.isFinite(value)) throw inexactNumber(String(value));
  }
  return json;
}
