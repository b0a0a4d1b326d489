import { quote, TidemarkError } from "./errors.ts";
import type { Json, JsonObject, SyncRecord } from "./model.ts";
import { getField, Kind, kindOf } from "./values/kind.ts";

/** The names that belong to the record itself, and so cannot name a field of its data. */
export const META_FIELDS: readonly string[] = ["id", "_version", "_deleted", "_createdAt", "_lastChangedAt"];

/** Reserved only under a template. Elsewhere a record's data may have a field of this name, which then comes first. */
export const CREATOR_FIELD = "_createdBy";

/** Gives `undefined` for a missing field. */
export type FieldReader = (record: SyncRecord) => Json | undefined;

/** `field` is a meta field, a top-level name, or else a dotted path, in which a number picks an array's item. */
export function fieldReader(field: string): FieldReader {
  if (typeof field !== "string") {
    throw new TidemarkError("BAD_INPUT", `A field's name must be a string, not ${quote(String(field))}.`);
  }
  if (META_FIELDS.includes(field)) return (record) => record[field as "id"];
  if (field === CREATOR_FIELD) {
    return ({ data, _createdBy }) => (Object.hasOwn(data, field) ? data[field] : (_createdBy ?? undefined));
  }
  if (!field.includes(".")) return (record) => getField(record.data, field);
  const [first = "", ...steps] = field.split(".");
  return ({ data }) => {
    if (Object.hasOwn(data, field)) return data[field];
    let value = getField(data, first);
    for (const step of steps) {
      const kind = kindOf(value);
      if (kind < Kind.array || (kind === Kind.array && step === "length")) return undefined;
      value = getField(value as JsonObject, step);
    }
    return value;
  };
}

/** The top-level names whose change can alter what `field` reads. */
export function topLevelNames(field: string): string[] {
  const dot = field.indexOf(".");
  return dot < 0 ? [field] : [field, field.slice(0, dot)];
}
