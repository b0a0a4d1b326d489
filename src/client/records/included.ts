// Related records that `include` attached to an item. They are never stored: their readers may differ from the item's.
import type { Json, JsonObject } from "../../core/model.ts";
import { isObject } from "../../core/values.ts";
import type { Catalog } from "../query/catalog.ts";
import type { Row } from "../replica/row.ts";

/** Whether the value is a record as a read gives it, or a copy of one. */
export function isItem(value: unknown): boolean {
  return isObject(value) && typeof value._version === "number" && typeof value._lastChangedAt === "number";
}

/** Whether one of the fields that the app passed came from `include`. */
export function isIncludedValue(
  catalog: Catalog,
  { collection, current }: { collection: string; current: Row | undefined },
  fields: JsonObject,
  field: string,
): boolean {
  const value = fields[field] as Json;
  const holdsItems = Array.isArray(value) ? value.some(isItem) : isItem(value);
  const isEmpty = value === null || (Array.isArray(value) && value.length === 0);
  if (!holdsItems && !isEmpty) return false;

  const owners = catalog.declarers().filter(({ relations }) => relations.some(({ name }) => name === field));
  const isOwnRelation = owners.some(({ name }) => name === collection);
  const wasIncluded = catalog.includedNames.has(field);
  // A whole item may be a copy from another collection, with that one's relations.
  if (holdsItems) return isOwnRelation || (isItem(fields) && (owners.length > 0 || wasIncluded));
  // A relation that leads nowhere looks like a field that the app has emptied, if a field has the same name.
  const isStored = current !== undefined && Object.hasOwn(current.data, field);
  if (!isItem(fields)) return false;
  return isStored ? isOwnRelation && wasIncluded : isOwnRelation || (wasIncluded && owners.length === 0);
}
