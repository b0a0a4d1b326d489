import type { Json, JsonObject, SyncRecord } from "../../core/model.ts";
import { decodeValue, setField, valuesEqual } from "../../core/values.ts";
import type { Item } from "../api/query.ts";

/** A live record in wire form. Only the two members below are ever assigned. */
export interface Row extends SyncRecord {
  /** The copy that observers share. */
  item?: Item;
  /** The app has had an item of it, and may pass that back after the record has changed. */
  wasRead?: boolean;
}

/** A row as the log stores it. Null data is a tombstone. */
export type PackedRow = [
  collection: string,
  id: string,
  version: number,
  createdAt: number,
  lastChangedAt: number,
  data: JsonObject | null,
];

export function pack(record: SyncRecord): PackedRow {
  const { collection, id, _version, _createdAt, _lastChangedAt, _deleted, data } = record;
  return [collection, id, _version, _createdAt, _lastChangedAt, _deleted ? null : data];
}

export function unpack(row: PackedRow): Row | undefined {
  const data = row[5];
  if (!data) return undefined;
  // Indexed, because destructuring is several times slower in the cold code of a start-up.
  return {
    collection: row[0],
    id: row[1],
    data,
    _version: row[2],
    _deleted: false,
    _createdAt: row[3],
    _lastChangedAt: row[4],
    item: undefined,
    wasRead: false,
  };
}

export function toItem(row: Row): Item {
  row.wasRead = true;
  const item: JsonObject = { id: row.id };
  for (const key of Object.keys(row.data)) setField(item, key, decodeValue(row.data[key]) as Json);
  item._version = row._version;
  item._createdAt = row._createdAt;
  item._lastChangedAt = row._lastChangedAt;
  return item as Item;
}

export function sharedItem(row: Row): Item {
  row.item ??= toItem(row);
  return row.item;
}

export function sameRow(a: Row | undefined, b: Row | undefined): boolean {
  if (a === b || !a || !b) return a === b;
  return a._version === b._version && a._lastChangedAt === b._lastChangedAt && valuesEqual(a.data, b.data);
}

/** Neither a collection's name nor an id holds NUL. */
export function keyOf({ collection, id }: { collection: string; id: string }): string {
  return `${collection}\0${id}`;
}
