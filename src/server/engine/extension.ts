// How queries, files, hooks and access take part in the one commit pipeline and the one sync path.
import type { Change, Conflict, RecordKey, Scope } from "../../core/model.ts";
import type { Caller, Rights } from "../access/caller.ts";
import type { Container } from "../store/container.ts";
import type { Sql } from "../store/database.ts";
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
  deviceId: string | null;
  /** One for each record, in the order of their positions. A resent record keeps its `_version`. */
  writes: Write[];
}

/** A commit in the making, under the container's lock. It writes nothing until every stage has accepted it. */
export interface Draft {
  readonly container: Container;
  readonly caller: Caller;
  readonly rights: Rights;
  readonly deviceId: string | null;
  /** What this commit has written so far. */
  readonly writes: ReadonlyMap<string, Write>;
  /** Records and tombstones as they are with this commit's writes, in at most one statement. */
  get(keys: readonly RecordKey[]): Promise<(StoredRecord | undefined)[]>;
  /** For reading only. It sees all earlier commits, but not this one's `writes`. */
  sql(): Promise<Sql>;
  /**
   * Checks, prepares and merges changes. `trusted` skips row rules, and `prepared` skips the `prepare` stages,
   * for changes that a stage derives.
   */
  apply(changes: readonly Change[], options?: { trusted?: boolean; prepared?: boolean }): Promise<WriteResult[]>;
  /** Sends records to devices again, unchanged. */
  resend(records: readonly StoredRecord[]): void;
  /**
   * Runs code that may be slow. If `start` returns a promise, the draft is dropped, the lock is released, and the
   * commit starts over once it settles; the same `key` then gives its value, or throws its error.
   * Put all that the answer depends on, such as record versions, in the key. Never catch what this throws.
   */
  outside<Value>(key: string, start: () => Value | Promise<Value>): Value;
}

/** Makes a commit's changes. It may run more than once, so it must have no effect outside the draft. */
export type Plan<Result> = (draft: Draft) => Promise<Result>;

/** Whose copy a sync page is for. */
export interface View {
  container: Container;
  caller: Caller;
  rights: Rights;
  scope: readonly Scope[] | null;
}

/** Ascending positions in (after, through], at most `limit`, among which are all live records of a view. */
export type Candidates = (sql: Sql, after: number, through: number, limit: number) => Promise<number[]>;

/** Every member is optional. A `TidemarkError` from `prepare` or `check` rejects that commit alone. */
export interface Extension {
  /** Whether the commit stages below have work in this container. Answer false to keep the fast path fast. */
  appliesTo?(container: Container): boolean;
  /** May rewrite the changes, one for one, before they are merged. */
  prepare?(draft: Draft, changes: readonly Change[], options: { trusted: boolean }): Promise<readonly PreparedChange[]>;
  /** Sees the whole commit. May apply more changes. */
  check?(draft: Draft): Promise<void>;
  /** Writes the extension's own rows, in the commits' transaction. It must not refuse. */
  persist?(sql: Sql, container: Container, commits: readonly Commit[]): Promise<void>;
  /** After the commits are on disk, on the server that made them. */
  committed?(container: Container, commits: readonly Commit[]): void;

  /** In the transaction that creates (no `before`) or reconfigures a container. May refuse. */
  reconfigure?(sql: Sql, before: Container | undefined, after: Container): Promise<void>;
  /** In the transaction that purges these tombstones. */
  purged?(sql: Sql, container: Container, tombstones: readonly RecordKey[]): Promise<void>;
  /** Offers a cheaper way than a scan to find a view's records in a base sync. */
  narrow?(view: View): Candidates | undefined;
  /** For overrides by path: whether sync is on for each record, or undefined where no override covers it. */
  pathOverrides?(sql: Sql, container: Container, records: readonly StoredRecord[]): Promise<(boolean | undefined)[]>;
  /** The records at and under a path, for a badge. */
  recordsUnder?(sql: Sql, container: Container, path: string): Promise<(record: RecordKey) => Promise<boolean>>;
}
