// The shapes of the API contract that server and client share. Values are in wire form.
// Optional inputs admit null because GraphQL may send it.

export type Json = null | boolean | number | string | Json[] | JsonObject;
export interface JsonObject {
  [field: string]: Json;
}

export interface RecordKey {
  collection: string;
  id: string;
}

export interface SyncRecord extends RecordKey {
  /** On the server a tombstone keeps its last fields; the native API shows `{}`. */
  data: JsonObject;
  _version: number;
  _deleted: boolean;
  _createdAt: number;
  _lastChangedAt: number;
  /** The user who created it. None if it was not one of the app's users, or is not on record. */
  _createdBy?: string | null | undefined;
}

/** `eq: null` and the like compare with null; only an absent operator is skipped. */
export interface Filter {
  and?: readonly Filter[] | null;
  or?: readonly Filter[] | null;
  not?: Filter | null;
  field?: string | null;
  eq?: Json;
  ne?: Json;
  lt?: Json;
  le?: Json;
  gt?: Json;
  ge?: Json;
  between?: readonly Json[] | null;
  in?: readonly Json[] | null;
  beginsWith?: string | null;
  contains?: Json;
  notContains?: Json;
  exists?: boolean | null;
}

export interface Sort {
  field: string;
  direction?: "ASC" | "DESC" | null;
}

export interface Scope {
  collection: string;
  filter?: Filter | null;
}

export type Op = "CREATE" | "UPDATE" | "UPSERT" | "DELETE";

/** One place at which a writer changed a list. A move is a removal in one splice and an insert in another. */
export type ListSplice = {
  /** The index in the list as the writer saw it. */
  at: number;
  remove?: Json[];
  insert?: Json[];
  /** The items on either side of an insert, which find its place in a list that has changed. Absent at an end. */
  after?: Json;
  before?: Json;
};

/** What a writer did to a list, in a size that does not depend on the list's. */
export type ListDifference = {
  splices: ListSplice[];
  /** How many copies of an inserted or removed item the writer saw, where that is more than it removed. */
  copies?: [item: Json, count: number][];
};

export interface Change {
  op: Op;
  collection: string;
  id?: string | null;
  _version?: number | null;
  set?: JsonObject | null;
  unset?: readonly string[] | null;
  increment?: JsonObject | null;
  lists?: Record<string, ListDifference> | null;
  base?: JsonObject | null;
  condition?: Filter | null;
}

/** A call of a mutator, as a device queues it. */
export interface MutatorCall {
  name: string;
  /** As the caller gave them, before their schema. */
  args?: Json;
  /** For `callIds`. */
  seed: string;
  /** What `tx.now()` gives. */
  time: number;
}

export type ConflictStrategy = "AUTO_MERGE" | "REJECT" | "CLIENT_WINS" | "CUSTOM";
export type MergeRule = "SERVER" | "CLIENT" | "MAX" | "MIN" | "SUM" | "LIST" | "SET";

export interface FieldRule {
  field: string;
  rule: MergeRule;
}

export interface Conflict {
  field: string;
  rule: MergeRule;
  kept?: Json;
  lost?: Json;
}

export interface Relation {
  name: string;
  kind: "BELONGS_TO" | "HAS_ONE" | "HAS_MANY" | "MANY_TO_MANY";
  collection: string;
  field: string;
  through?: string | null;
  otherField?: string | null;
  onDelete: "KEEP" | "RESTRICT" | "CASCADE" | "UNSET";
  /** The right to delete the parent is enough for the CASCADE or UNSET. */
  allowedByParent?: boolean | null;
}

export interface SyncOverride {
  collection?: string | null;
  id?: string | null;
  path?: string | null;
  enabled: boolean;
}

export type ContainerKind = "RECORDS" | "KEY_VALUE" | "FILES";
export type Badge = "SYNC_COMPLETE" | "SYNC_IN_PROGRESS" | "SYNC_FAILED";
export type Role = "NONE" | "VIEWER" | "EDITOR" | "OWNER";

/** A key-value entry is a record here: its key is the id, and its data is `{ value }`. */
export const ENTRIES_COLLECTION = "entries";
/** A file or folder is a record here. */
export const NODES_COLLECTION = "nodes";
/** A file that is attached to a record is a record here. */
export const ATTACHMENTS_COLLECTION = "tidemark:attachments";
