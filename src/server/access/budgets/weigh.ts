/** About what V8 spends on a member of a list or an object, and on the list or object itself. */
const MEMBER_BYTES = 16;
const CONTAINER_BYTES = 56;

/**
 * About how much memory a JSON value takes once it is parsed. Small nested values take many times their text. It stops
 * counting soon after `enough`.
 */
export function weigh(value: unknown, enough = Number.POSITIVE_INFINITY): number {
  if (typeof value === "string") return MEMBER_BYTES + value.length;
  if (typeof value !== "object" || value === null) return MEMBER_BYTES;
  let bytes = CONTAINER_BYTES;
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length && bytes <= enough; at++) bytes += weigh(value[at], enough - bytes);
    return bytes;
  }
  for (const key in value) {
    if (bytes > enough) break;
    bytes += key.length + weigh((value as Record<string, unknown>)[key], enough - bytes);
  }
  return bytes;
}
