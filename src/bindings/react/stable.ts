import { useRef } from "react";

/** Keeps the first of a run of equal values, so that callers can write queries and options inline. */
export function useStable<Value>(value: Value): Value {
  const kept = useRef(value);
  if (!equal(kept.current, value)) kept.current = value;
  return kept.current;
}

/** The order of keys counts, since it is the order of a sort. */
export function equal(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return false;
  if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
  if (a instanceof Date) return Object.is(a.getTime(), (b as Date).getTime());
  const others = Object.entries(b);
  const entries = Object.entries(a);
  return (
    entries.length === others.length &&
    entries.every(([key, value], at) => others[at]?.[0] === key && equal(value, others[at][1]))
  );
}

export function sameItems(a: readonly unknown[], b: readonly unknown[]): boolean {
  return a.length === b.length && a.every((item, at) => item === b[at]);
}
