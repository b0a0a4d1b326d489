import { CREATOR_FIELD } from "../../core/field.ts";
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
  createdBy?: string | null | undefined,
];

export function pack(record: SyncRecord): PackedRow {
  const { collection, id, _version, _createdAt, _lastChangedAt, _deleted, data, _createdBy } = record;
  const row: PackedRow = [collection, id, _version, _createdAt, _lastChangedAt, _deleted ? null : data];
  if (_createdBy) row[6] = _createdBy;
  return row;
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
    _createdBy: row[6] ?? null,
    item: undefined,
    wasRead: false,
  };
}

const CREATOR = Symbol("creator");

/** Shared, so that items keep one shape in the engine. An app that assigns to the name means a field of its own. */
const CREATOR_ACCESSOR: PropertyDescriptor = {
  configurable: true,
  get(this: { [CREATOR]: string | null }) {
    return this[CREATOR];
  },
  set(value: Json) {
    Object.defineProperty(this, CREATOR_FIELD, { value, enumerable: true, writable: true, configurable: true });
  },
};

export function toItem(row: Row): Item {
  row.wasRead = true;
  const item: JsonObject = { id: row.id };
  for (const key of Object.keys(row.data)) setField(item, key, decodeValue(row.data[key]) as Json);
  item._version = row._version;
  item._createdAt = row._createdAt;
  item._lastChangedAt = row._lastChangedAt;
  // Not enumerable, so that a program which copies an item's other members as data stores no new field.
  if (!Object.hasOwn(item, CREATOR_FIELD)) {
    Object.defineProperty(item, CREATOR, { value: row._createdBy ?? null });
    Object.defineProperty(item, CREATOR_FIELD, CREATOR_ACCESSOR);
  }
  return item as Item;
}

export function sharedItem(row: Row): Item {
  row.item ??= toItem(row);
  return row.item;
}

export function sameRow(a: Row | undefined, b: Row | undefined): boolean {
  if (a === b || !a || !b) return a === b;
  const isSameWrite = a._version === b._version && a._lastChangedAt === b._lastChangedAt;
  return isSameWrite && a._createdBy === b._createdBy && valuesEqual(a.data, b.data);
}

/** Neither a collection's name nor an id holds NUL. */
export function keyOf({ collection, id }: { collection: string; id: string }): string {
  return `${collection}\0${id}`;
}
