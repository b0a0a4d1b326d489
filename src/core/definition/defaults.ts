import type { Json, JsonObject } from "../model.ts";
import { getField, isObject, Kind, kindOf, setField } from "../values/kind.ts";
import type { FieldDefault } from "./declarations.ts";

/** The data with each missing field's default. The same object if none is missing. It shares values with both. */
export function applyDefaults(data: JsonObject, defaults: readonly FieldDefault[]): JsonObject {
  let filled = data;
  for (const fieldDefault of defaults) filled = fill(filled, fieldDefault, 0) as JsonObject;
  return filled;
}

function fill(value: Json | undefined, fieldDefault: FieldDefault, depth: number): Json | undefined {
  const step = fieldDefault.path[depth];
  if (step === undefined) return value === undefined ? fieldDefault.value : value;
  if (step === null) {
    if (!Array.isArray(value)) return value;
    const items = value.map((item) => fill(item, fieldDefault, depth + 1) as Json);
    return items.some((item, index) => item !== value[index]) ? items : value;
  }
  const isTypedValue = depth > 0 && kindOf(value) !== Kind.object;
  if (!isObject(value) || isTypedValue) return value;
  const before = getField(value, step);
  const after = fill(before, fieldDefault, depth + 1);
  if (after === before) return value;
  const copy = { ...value };
  setField(copy, step, after);
  return copy;
}
