// How features and access take part in the one commit pipeline and the one sync path.
import type { Change, Json, RecordKey, Scope } from "../../core/model.ts";
import type { Caller, Rights } from "../access/caller.ts";
import type { Container, ContainerConfig } from "../store/container.ts";
import type { ReadTransaction, WriteTransaction } from "../store/store.ts";
import type { StoredRecord } from "../store/stored-record.ts";
import type { Commit, Draft, PreparedChange } from "./model.ts";

/**
 * A part in every commit. A `TidemarkError` from `prepare` or `check` rejects that commit alone. To act once a commit
 * is on disk, listen to the engine's `committed` event.
 */
export interface CommitStage {
  /** Whether the stage has work in this container. Answer false to keep the fast path fast. */
  appliesTo?(container: Container): boolean;
  /** May rewrite the changes, one for one, before they are merged. */
  prepare?(draft: Draft, changes: readonly Change[], options: { trusted: boolean }): Promise<readonly PreparedChange[]>;
  /** Sees the whole commit. May apply more changes. */
  check?(draft: Draft): Promise<void>;
  /** Writes the stage's own rows, in the commits' transaction. It must not refuse. */
  persist?(tx: WriteTransaction, container: Container, commits: readonly Commit[]): Promise<void>;
  /** Before a push's new commits are decided. A refusal must be a passing one, so that the device keeps them. */
  admitPush?(tx: WriteTransaction, container: Container, mostBytes: number): Promise<void>;
  /** Hears how much a push has stored for replays, for its rejected commits too. */
  outcomesStored?(container: Container, bytes: number): void;
}

/** Runs in the transaction that creates (no `before`) or reconfigures a container. May refuse. */
export type ConfigurationStage = (
  tx: WriteTransaction,
  before: Container | undefined,
  after: Container,
) => Promise<void>;

/** Rows that follow from a configuration and the records. They are made anew when either argument changes. */
export interface DerivedPart {
  /** Unique among all stages. */
  name: string;
  definition: Json;
  /** Those whose records it reads. A migration of one of them counts as a change. */
  collections: readonly string[];
}

/**
 * Rebuilds derived rows after a deploy, in the background and under the container's lock. While a part is in
 * `container.catchingUp`, nothing may read it, and commits must remove a record's old rows from it but add none.
 */
export interface DerivedStage {
  partsOf(config: ContainerConfig): DerivedPart[];
  /** Removes some of a part's rows, if it is this stage's. True if any may be left. */
  clear(tx: WriteTransaction, container: Container, part: string): Promise<boolean>;
  /** Adds the rows of these live records to the stage's parts that are in `container.catchingUp`. */
  fill(tx: WriteTransaction, container: Container, records: readonly StoredRecord[]): Promise<void>;
}

/** Whose copy a sync page is for. */
export interface View {
  container: Container;
  caller: Caller;
  rights: Rights;
  scope: readonly Scope[] | null;
}

/** Ascending positions in (after, through], at most `limit`, among which are all live records of a view. */
export type Candidates = (tx: ReadTransaction, after: number, through: number, limit: number) => Promise<number[]>;

/** Offers a cheaper way than a scan to find a view's records in a base sync. */
export type Narrowing = (view: View) => Candidates | undefined;

/** Overrides and badges can name a path, and only the file tree knows which records that means. */
export interface PathResolver {
  /** Whether sync is on for each record, or undefined where no override by path covers it. */
  overridesFor(
    tx: ReadTransaction,
    container: Container,
    records: readonly StoredRecord[],
  ): Promise<(boolean | undefined)[]>;
  /** Tests for the records at and under a path. */
  recordsUnder(
    tx: ReadTransaction,
    container: Container,
    path: string,
  ): Promise<(record: RecordKey) => Promise<boolean>>;
}
