// The stored format. A container's state is what its log's entries give when they are applied in order.
import type { ErrorCode } from "../../core/errors.ts";
import { newId } from "../../core/ids.ts";
import type {
  Conflict,
  ConflictStrategy,
  ContainerKind,
  FieldRule,
  Json,
  JsonObject,
  ListDifference,
  MutatorCall,
  RecordKey,
  Relation,
  Role,
  Scope,
  SyncOverride,
  SyncRecord,
} from "../../core/model.ts";
import type { Side } from "../api/container.ts";
import type { KeyedChange } from "../api/seam.ts";
import type { PackedRow } from "./row.ts";

/** Rises when an entry changes in a way that older code would misread. */
export const FORMAT = 1;

export interface Commit {
  nonce: string;
  at: number;
  changes: readonly KeyedChange[];
  /** What the server will do besides, such as cascading a deletion. Shown, never sent. */
  effects?: readonly KeyedChange[];
  needs?: Json;
  /**
   * What the server gets, where that is not `changes`: a mutator's call, of which they are the device's guess, or the
   * changes as an earlier version of the app made them.
   */
  sent?: { changes: readonly KeyedChange[]; call?: MutatorCall; appVersion: number };
  /** Reported once the commit is accepted, for each field on which the server reports nothing. Never sent. */
  conflicts?: readonly StoredConflict[];
  /** Given when the commit is first sent. */
  sequence?: number;
  accepted?: boolean;
}

/** What the server last said of the container. */
export interface Description {
  id: string;
  /** Absent from what version 0.1 stored. */
  kind?: ContainerKind;
  template?: string | null;
  role: Role;
  /** Null, or absent, if the role is the same in every collection. */
  writableCollections?: string[] | null;
  /** The `_createdBy` of this user's records. */
  creator?: string | null;
  syncSettings: { enabled: boolean; badging: boolean; conflictStrategy: ConflictStrategy; overrides: SyncOverride[] };
  collections: {
    name: string;
    conflictStrategy: ConflictStrategy | null;
    mergeRules: FieldRule[];
    relations: Relation[];
    autoFilled?: Json;
  }[];
}

/** What a log holds of the app's definition. */
export interface StoredApp {
  /** All rows and shown changes have this version's shape. Only a reset changes it. */
  version: number;
  template?: string;
  /** What the server last said of the user. */
  viewer?: { kind: string; appId: string; subject: string | null; groups: string[] };
  /** Kept here so that every tab knows it, offline too. */
  upgradeRequired?: boolean;
}

export interface Meta {
  deviceId: string;
  /** The highest sequence number given out. */
  numbered: number;
  /** The copy holds the device's commits up to this number. */
  lastSequence: number;
  revision: number;
  scope: Scope[] | null;
  cursor: string | null;
  /** A "fill" is a base sync into an empty copy, shown as it goes. A "resync" replaces the copy at its end. */
  phase: "fill" | "resync" | "delta";
  complete: boolean;
  description: Description | null;
  /** Why there is no description, if the server has said that the user cannot have the container. */
  refused?: { code: ErrorCode; message: string };
  /** Set during the resync after a restore. `accepted` is the highest number accepted before it began. */
  restored: { keptUntil: number; accepted: number } | null;
  /**
   * Set while the copy has records that a resync could not vouch for, because these overrides held them back. The user
   * may have lost them, so another resync follows when the overrides change. `keptUntil` is that of a restore.
   */
  unverified: { overrides: SyncOverride[]; keptUntil?: number } | null;
  /** Numbers of rejections that the app has dealt with, and that the server has yet to hear of. */
  dismissals: number[];
  app?: StoredApp;
}

export interface StoredRejection {
  key: string;
  commit: Commit;
  code: ErrorCode | "RESTORED";
  message: string;
  changeIndex?: number | null;
  record?: SyncRecord | null;
}

export interface StoredConflict extends RecordKey, Conflict {
  key: string;
  version: number;
  /** A conflict that version 0.1 stored has neither. */
  winner?: Side;
  deleted?: Side;
  /** In an answer: the edit that lost, if it was a list's difference. */
  listEdit?: ListDifference;
}

/** The last that the device had of a record which was deleted under its edits, so that a retry can bring it back. */
export interface DeletedRecord {
  /** The server's fields, and those with this device's edits on top. */
  confirmed?: JsonObject;
  shown: JsonObject;
  /** Tells the server's record from a later one with the same id. */
  createdAt?: number;
}

export interface Page {
  t: "page";
  rows: PackedRow[];
  evicted: RecordKey[];
  cursor: string;
  /** On the last page of a sync. */
  end?: { revision: number; lastSequence: number };
}

export type Entry =
  /** Empties the state. `length` counts the entries, from this one, that were written together to fill it again. */
  | { t: "reset"; format: number; meta: Meta; length: number }
  | { t: "rows"; rows: PackedRow[]; evicted?: RecordKey[] }
  | { t: "meta"; meta: Partial<Meta> }
  | { t: "commits"; commits: Commit[] }
  /** Stops a tab of version 0.1, which would show lists without their queued differences, at an entry it cannot read. */
  | { t: "uses-list-differences" }
  /** The same for a commit with `sent`, whose shown changes that version would push. */
  | { t: "uses-sent" }
  | { t: "number"; nonces: string[] }
  /** Takes back the numbers from `next` on. */
  | { t: "rewind"; next: number; deviceId?: string }
  /** `old` ones are not news to the app: they only carry the state through a rewrite. */
  | {
      t: "answer";
      old?: true;
      accepted?: string[];
      rejections?: StoredRejection[];
      conflicts?: StoredConflict[];
      deletedRecords?: [key: string, record: DeletedRecord][];
    }
  /** Forgets commits, rejections or conflicts. */
  | { t: "forget"; keys: string[] }
  /** Starts a base sync. */
  | { t: "restart"; meta?: Partial<Meta> }
  | Page;

export function resetEntry(meta?: Partial<Meta>, length = 1): Entry & { t: "reset" } {
  return {
    t: "reset",
    format: FORMAT,
    length,
    meta: {
      deviceId: newId(),
      numbered: 0,
      lastSequence: 0,
      revision: 0,
      scope: null,
      cursor: null,
      phase: "fill",
      complete: false,
      description: null,
      restored: null,
      unverified: null,
      dismissals: [],
      ...meta,
    },
  };
}

/** The entries that add commits to the outbox. */
export function commitEntries(commits: Commit[]): Entry[] {
  const entries: Entry[] = [{ t: "commits", commits }];
  if (commits.some(({ changes }) => changes.some(({ lists }) => lists))) entries.push({ t: "uses-list-differences" });
  if (commits.some(({ sent }) => sent)) entries.push({ t: "uses-sent" });
  return entries;
}

export function chunks<V>(values: readonly V[], size: number): V[][] {
  return Array.from({ length: Math.ceil(values.length / size) }, (_, at) => values.slice(at * size, (at + 1) * size));
}
