// What an app's hooks are given. Values are native, as in the client: bigint, Date and Uint8Array.
import type { ContainerKind, Op } from "./model.ts";

// biome-ignore lint/suspicious/noExplicitAny: records are schemaless, and a hook knows its own fields
export type HookFields = Record<string, any>;

export interface HookRecord {
  /** A tombstone has its last fields. */
  data: HookFields;
  _version: number;
  _deleted: boolean;
  _createdAt: number;
  _lastChangedAt: number;
}

/** Where a commit is made, and by whom. */
export interface HookContext {
  container: { id: string; alias: string | null; appId: string; kind: ContainerKind };
  /** `subject` is null for the admin, an app's secret and an anonymous caller. */
  caller: { appId: string; subject: string | null; groups: string[] };
  deviceId: string | null;
}

export interface BeforeWriteEvent extends HookContext {
  action: "create" | "update" | "delete";
  collection: string;
  id: string;
  /** The fields as they are now. Undefined for a creation. */
  before: HookFields | undefined;
  /** The fields as they will be, after any merge. For a deletion, the last fields; changing those does nothing. */
  data: HookFields;
}

export interface ConflictEvent extends HookContext {
  collection: string;
  id: string;
  /** The record as it is now. */
  server: HookRecord;
  /** What the writer sent, made on an older `_version`. */
  change: { op: Op; _version: number; set: HookFields; unset: string[]; increment: HookFields; base: HookFields };
}

/** The record's whole new fields, or the way to settle it. */
export type Resolution = HookFields | "server" | "client" | "merge" | "reject";

export interface AfterCommitEvent extends HookContext {
  revision: number;
  writes: { collection: string; id: string; before: HookRecord | undefined; after: HookRecord }[];
}

// biome-ignore lint/suspicious/noConfusingVoidType: a hook need not return anything
type Answer<Value> = Value | void | Promise<Value | void>;

export interface Hooks {
  /** Changes `data` in place or returns other fields. Throws an `Error` to refuse the commit. */
  beforeWrite?(event: BeforeWriteEvent): Answer<HookFields>;
  /** For a stale change under the strategy CUSTOM. No answer is "reject". */
  resolveConflict?(event: ConflictEvent): Answer<Resolution>;
  /** Once the commit is on disk. The writer does not wait for it. */
  afterCommit?(event: AfterCommitEvent): unknown;
}
