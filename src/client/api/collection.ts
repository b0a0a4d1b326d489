import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Badge, ConflictStrategy, FieldRule, Json, Relation } from "../../core/model.ts";
import type {
  AggregateQuery,
  FieldPath,
  Fields,
  Group,
  Include,
  Item,
  LiveResult,
  Mode,
  ModeOption,
  Query,
  Selection,
  Unsubscribe,
  Where,
} from "./query.ts";

export type RelationInput = Omit<Relation, "onDelete"> & Partial<Pick<Relation, "onDelete">>;

export interface CollectionOptions<T = Fields> {
  /** Checks each local write, with Zod, Valibot or any other Standard Schema. */
  schema?: StandardSchemaV1<unknown, T>;
  /** Fields to index in memory, for equality, range and prefix filters. */
  indexes?: readonly FieldPath<T>[];
  /** Relations to follow on this device, besides those configured on the server. */
  relations?: readonly RelationInput[];
  /** Folds a record's unsent edits into one commit, as for text that is saved at each keystroke. */
  coalesce?: boolean;
  mode?: Mode;
}

/** What the server keeps about a collection. Only the parts that are given change. */
export interface CollectionSettings {
  conflictStrategy?: ConflictStrategy;
  mergeRules?: readonly FieldRule[];
  schema?: Json;
  indexes?: readonly { fields: readonly string[]; unique?: boolean }[];
  relations?: readonly RelationInput[];
  rowRules?: readonly {
    allow: "OWNER" | "GROUPS" | "USERS" | "PUBLIC";
    field?: string;
    groups?: readonly string[];
    actions?: readonly ("CREATE" | "READ" | "UPDATE" | "DELETE")[];
  }[];
}

export interface WriteOptions<T = Fields> extends ModeOption {
  /** Saves only if the record matches: checked here at once, and by the server when the edit arrives. */
  if?: Where<T>;
  /** Saves only if the record is at this `_version`. 0 means that there must be no record. */
  ifVersion?: number;
}

export interface EditOptions<T = Fields> extends WriteOptions<T> {
  /** The item, or its fields, as the form first showed them. Only what differs from it is written. */
  base?: Patch<T> & { _version?: number };
}

export type NewRecord<T> = Omit<T, "id"> & { id?: string };
/** Fields to write. `undefined` removes a field; null is a value. */
export type Patch<T> = { [K in keyof T]?: T[K] | undefined };

export type ListEdit =
  | { insert: readonly unknown[] /** Default: the end. */; at?: number }
  | { remove: number; count?: number }
  | { move: number; to: number };

export type ItemResult<V> = { ok: true; value: V } | { ok: false; error: Error };

export interface RecordChange<T = Fields> {
  collection: string;
  id: string;
  type: "create" | "update" | "delete";
  /** "local" for an edit made on this device, in any tab, or the undoing of one. */
  origin: "local" | "remote";
  item: Item<T> | undefined;
  previous: Item<T> | undefined;
}

/** The reads and writes of a collection. A write resolves once it is on the device's disk. */
export interface Records<T = Fields> {
  readonly name: string;

  get(id: string, options?: ModeOption & { include?: Include }): Promise<Item<T> | undefined>;
  find(query?: Query<T>): Promise<Item<T>[]>;
  count(query?: Selection<T>): Promise<number>;
  aggregate(query?: AggregateQuery<T>): Promise<Group[]>;
  related<R = Fields>(id: string, relation: string, query?: Query<R>): Promise<Item<R>[]>;

  create(record: NewRecord<T>, options?: ModeOption): Promise<Item<T>>;
  update(id: string, patch: Patch<T> | ((item: Item<T>) => Patch<T>), options?: EditOptions<T>): Promise<Item<T>>;
  upsert(id: string, fields: Patch<T>, options?: EditOptions<T>): Promise<Item<T>>;
  /** Adds to numbers. Increments from different devices never conflict. */
  increment(id: string, amounts: { [K in keyof T]?: number | bigint }, options?: WriteOptions<T>): Promise<Item<T>>;
  /** Concurrent edits of a list merge if its field has the LIST or SET rule. */
  editList(id: string, field: keyof T & string, edit: ListEdit, options?: WriteOptions<T>): Promise<Item<T>>;
  /** Resolves to false if there was no such record. */
  delete(id: string, options?: WriteOptions<T>): Promise<boolean>;
  /** Deletes the records that match now, and resolves to their number. */
  deleteWhere(where: Where<T>, options?: ModeOption): Promise<number>;

  createMany(records: readonly NewRecord<T>[], options?: ModeOption): Promise<ItemResult<Item<T>>[]>;
  updateMany(patches: readonly (Patch<T> & { id: string })[], options?: ModeOption): Promise<ItemResult<Item<T>>[]>;
  upsertMany(records: readonly (Patch<T> & { id: string })[], options?: ModeOption): Promise<ItemResult<Item<T>>[]>;
  deleteMany(ids: readonly string[], options?: ModeOption): Promise<ItemResult<boolean>[]>;
}

export interface Collection<T = Fields> extends Records<T> {
  /** Calls the listener with the result (before returning, unless the mode asks the server first) and on each change. */
  observe(query: Query<T>, listener: (result: LiveResult<T>) => void): Unsubscribe;
  /** Calls the listener with the record before returning, and on each change. */
  observeRecord(id: string, listener: (item: Item<T> | undefined) => void): Unsubscribe;
  onChange(listener: (change: RecordChange<T>) => void): Unsubscribe;
  /** Whether this device holds every record that could match. */
  isComplete(query?: Selection<T>): boolean;

  /** The badge of one record, or of the collection. Undefined when badging is off. */
  badge(id?: string): Badge | undefined;
  /** Changes the collection's settings on the server. Needs a network and the OWNER role. */
  configure(settings: CollectionSettings): Promise<void>;
}

/** A key-value container, read and written like a Map whose methods are async. */
export interface KeyValues<V = unknown> {
  get(key: string): Promise<V | undefined>;
  /** The value with its version, for compare-and-set. */
  getEntry(key: string): Promise<{ key: string; value: V; _version: number } | undefined>;
  has(key: string): Promise<boolean>;
  set(key: string, value: V, options?: ModeOption & { ifVersion?: number }): Promise<void>;
  delete(key: string, options?: ModeOption & { ifVersion?: number }): Promise<boolean>;
  clear(prefix?: string): Promise<void>;
  size(prefix?: string): Promise<number>;
  keys(prefix?: string): Promise<string[]>;
  values(prefix?: string): Promise<V[]>;
  entries(prefix?: string): Promise<[string, V][]>;
  /** Calls the listener with the entries under the prefix before returning, and on each change. */
  observe(prefix: string, listener: (entries: Map<string, V>) => void): Unsubscribe;
}
