// RxDB sends whole documents and no versions. The server merges changes. This turns the one into the other.
import type { Change, JsonObject, RecordKey } from "../../core/model.ts";
import { getField, valuesEqual } from "../../core/values.ts";

export interface Edit {
  /** What the device last knew to be on the server; undefined for no document. */
  base: JsonObject | undefined;
  /** Undefined for a deletion. */
  next: JsonObject | undefined;
  /** The server's record as the device would see it, if it is live. */
  current: { data: JsonObject; _version: number } | undefined;
}

/** Older than every version, so that the collection's strategy and rules decide. */
const STALE = 0;

export function changesFor(key: RecordKey, { base, next, current }: Edit): Change[] {
  const stale = current !== undefined && !valuesEqual(base, current.data);
  if (!next) return base && current ? [{ op: "DELETE", ...key, _version: stale ? STALE : current._version }] : [];
  if (!base) return [{ op: "UPSERT", ...key, _version: STALE, set: next }];

  const differs = (other: JsonObject, field: string) => !valuesEqual(getField(base, field), getField(other, field));
  const edited = Object.keys({ ...base, ...next }).filter((field) => differs(next, field));
  const update = (fields: string[], _version: number): Change => ({
    op: "UPDATE",
    ...key,
    _version,
    set: Object.fromEntries(Object.entries(next).filter(([field]) => fields.includes(field))),
    unset: fields.filter((field) => !Object.hasOwn(next, field)),
    base: Object.fromEntries(fields.map((field) => [field, getField(base, field) ?? null])),
  });
  if (edited.length === 0) return [];
  if (!current || !stale) return [update(edited, current?._version ?? STALE)];
  const contested = edited.filter((field) => differs(current.data, field));
  const free = edited.filter((field) => !contested.includes(field));
  // The first change goes even if it is empty, so that a collection that rejects stale writes can.
  return [update(contested, STALE), ...(free.length > 0 ? [update(free, current._version)] : [])];
}
