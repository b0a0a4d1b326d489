import type { TidemarkError } from "../../core/errors.ts";
import type { Provenance } from "../../core/merge/provenance.ts";
import type { Json, JsonObject, SyncRecord } from "../../core/model.ts";

/** A row of the `record` table. */
export interface RecordRow {
  collection: string;
  id: string;
  position: number;
  version: number;
  deleted: number;
  createdAt: number;
  changedAt: number;
  /** The position at which it was last sent again unchanged, or 0. */
  resentAt: number;
  data: string;
  provenance: string | null;
  /** Who could once read it, in the form that the access rules choose. */
  formerReaders: string | null;
  createdBy?: string | null | undefined;
  /** What its row rules read from other records, in the form that the access rules choose. */
  inherited?: string | null | undefined;
  /** The version of the app whose shape `data` has. None if it was written under no template. */
  appVersion?: number | null | undefined;
}

/** A record in the store. Its JSON is parsed only when read, since most records pass through as text. */
export class StoredRecord implements SyncRecord {
  #data: JsonObject | undefined;
  /** Set on a record that was migrated, or given defaults, as it was read. */
  declare asStored?: StoredRecord;
  /** Set on one that the app's own migration fails on. It has its old shape. */
  declare migrationFailure?: TidemarkError;

  constructor(
    readonly row: RecordRow,
    data?: JsonObject,
  ) {
    this.#data = data;
  }

  /** A record that is only to be shown, such as one from a stored outcome. */
  static showing(record: SyncRecord, appVersion?: number): StoredRecord {
    const { collection, id, data } = record;
    // biome-ignore format: one line a field would hide the shape
    return new StoredRecord({
      collection, id, position: 0, version: record._version, deleted: record._deleted ? 1 : 0,
      createdAt: record._createdAt, changedAt: record._lastChangedAt, resentAt: 0,
      data: JSON.stringify(data), provenance: null, formerReaders: null, createdBy: record._createdBy, appVersion,
    }, data);
  }

  get collection(): string {
    return this.row.collection;
  }
  get id(): string {
    return this.row.id;
  }
  get position(): number {
    return this.row.position;
  }
  get _version(): number {
    return this.row.version;
  }
  get _deleted(): boolean {
    return this.row.deleted === 1;
  }
  get _createdAt(): number {
    return this.row.createdAt;
  }
  get _lastChangedAt(): number {
    return this.row.changedAt;
  }
  get _createdBy(): string | null {
    return this.row.createdBy ?? null;
  }
  /** Shared between readers: never change it in place. */
  get data(): JsonObject {
    this.#data ??= JSON.parse(this.row.data) as JsonObject;
    return this.#data;
  }
  get provenance(): Provenance | null {
    return this.row.provenance === null ? null : (JSON.parse(this.row.provenance) as Provenance);
  }
  get formerReaders(): Json {
    return this.row.formerReaders === null ? null : (JSON.parse(this.row.formerReaders) as Json);
  }

  /** As the native API shows it: a tombstone has no fields. */
  toJSON(): SyncRecord {
    const { id, collection, _version, _deleted, _createdAt, _lastChangedAt, _createdBy } = this;
    const record = { id, collection, data: _deleted ? {} : this.data, _version, _deleted, _createdAt, _lastChangedAt };
    return _createdBy === null ? record : { ...record, _createdBy };
  }
}
