/** About what V8 spends on a member of a list or an object, and on the list or object itself. */
const MEMBER_BYTES = 16;
const CONTAINER_BYTES = 56;

/** About how much memory a JSON value takes once it is parsed. Small nested values take many times their text. */
export function weigh(value: unknown): number {
  if (typeof value === "string") return MEMBER_BYTES + value.length;
  if (typeof value !== "object" || value === null) return MEMBER_BYTES;
  let bytes = CONTAINER_BYTES;
  if (Array.isArray(value)) for (const item of value) bytes += weigh(item);
  else for (const key in value) bytes += key.length + weigh((value as Record<string, unknown>)[key]);
  return bytes;
}
