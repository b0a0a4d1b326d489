// What a commit is made of, as the pipeline and its stages see it.
import type { Applied } from "../../core/merge/apply.ts";
import type { Change, Conflict, ConflictStrategy, Json, RecordKey, Role } from "../../core/model.ts";
import type { Caller, Rights } from "../access/caller.ts";
import type { Container } from "../store/container.ts";
import type { ReadTransaction } from "../store/store.ts";
import type { StoredRecord } from "../store/stored-record.ts";

export interface WriteResult {
  record: StoredRecord;
  conflicts: Conflict[];
}

/** `settled` holds the conflicts that a stage has decided, to be reported to the writer. */
export type PreparedChange = Change & { settled?: readonly Conflict[] };

export interface CommitResult {
  revision: number;
  results: WriteResult[];
}

/** One record's step within one commit. */
export interface Write {
  before: StoredRecord | undefined;
  after: StoredRecord;
}

export interface Commit {
  revision: number;
  caller: Caller;
  /** The caller's, when the commit was made. NONE for the server's own rewrites. */
  role: Role;
  deviceId: string | null;
  /** One for each record, in the order of their positions. A resent record keeps its `_version`. */
  writes: Write[];
}

/** The record that a change is for, as the commit's earlier changes have left it. */
export interface MergeTarget {
  key: string;
  current: StoredRecord | undefined;
  /** Set if the commit has already written the record. */
  earlier: Write | undefined;
}

/** The steps that take one change to its record, in their order. None of them does I/O. */
export interface MergeSteps {
  find(change: RecordKey, stored: StoredRecord | undefined): MergeTarget;
  /** Applies row rules, unless `trusted`, and keeps the change from conflicting with the commit's earlier ones. */
  admit(change: Change, target: MergeTarget, trusted: boolean): PreparedChange;
  /** By the collection's own strategy, unless another is given. */
  merge(change: Change, target: MergeTarget, strategy?: ConflictStrategy): Applied;
  recordOf(change: RecordKey, target: MergeTarget, merged: Applied): StoredRecord;
  write(target: MergeTarget, record: StoredRecord): void;
  /** What the commit has written so far. A later entry for a record replaces an earlier one. */
  written(): Iterable<Write>;
  /** Adds to a refusal which change it was for and, where the writer may see it, the record. */
  explain(error: unknown, changeIndex: number, target: MergeTarget): unknown;
}

/** The app's code that makes a commit's changes for its caller. */
export interface Author {
  /** All of the commit's changes are `trusted`, and so are those that they entail. */
  readonly hasAppRights: boolean;
  /** Gives what the caller is told of an error. The caller sent none of the changes, and may not know their records. */
  explain(error: unknown): unknown;
}

/** A commit in the making, under the container's lock. It writes nothing until every stage has accepted it. */
export interface Draft {
  readonly container: Container;
  readonly caller: Caller;
  readonly rights: Rights;
  readonly deviceId: string | null;
  /** The same for all commits that share a transaction. */
  readonly transaction: object;
  /** Set by a mutator, before it applies anything. */
  author: Author | undefined;
  /** What this commit has written so far. */
  readonly writes: ReadonlyMap<string, Write>;
  /** Records and tombstones as they are with this commit's writes, in at most one statement. */
  get(keys: readonly RecordKey[]): Promise<(StoredRecord | undefined)[]>;
  /** For reading only. It sees all earlier commits, but not this one's `writes`. */
  tx(): Promise<ReadTransaction>;
  /**
   * Checks, prepares and merges changes. `trusted` skips row rules, and `prepared` skips the `prepare` stages,
   * for changes that a stage derives.
   */
  apply(changes: readonly Change[], options?: { trusted?: boolean; prepared?: boolean }): Promise<WriteResult[]>;
  /** The pipeline's own steps on a scratch copy, to see what changes would do. It outlives the draft. */
  rehearse(): MergeSteps;
  /** Sends records to devices again, unchanged. */
  resend(records: readonly StoredRecord[]): void;
  /**
   * Runs code that may be slow. If `start` returns a promise, the draft is dropped, the lock is released, and the
   * commit starts over once it settles; the same `key` then gives its value, or throws its error.
   * Put all that the answer depends on, such as record versions, in the key. Never catch what this throws.
   */
  outside<Value>(key: string, start: () => Value | Promise<Value>): Value;
  /** State that lasts from one try of the commit to the next. */
  keep<State>(key: string, make: () => State): State;
  /** Drops the draft, and starts the commit over in a later transaction. Never catch what this throws. */
  postpone(): never;
  /** Runs once the draft's transaction is on disk, even if the draft was dropped. */
  afterwards(action: () => void): void;
}

/** Makes a commit's changes. It may run more than once, so it must have no effect outside the draft. */
export type CommitScript<Result> = (draft: Draft) => Promise<Result>;

/** A call that stands in a commit's place, and makes its changes on the server. */
export interface Procedure {
  /** Equal for a call and its replay. */
  readonly identity: Json;
  /** The records that it is likely to need, to be read ahead. */
  keysIn(container: Container): RecordKey[];
  /** Resolves to what its caller is told. It may run more than once. */
  run(draft: Draft): Promise<Json | undefined>;
}
