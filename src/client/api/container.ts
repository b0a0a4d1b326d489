import type { ErrorCode } from "../../core/errors.ts";
import type { Badge, ConflictStrategy, ContainerKind, MergeRule, Op, Role, SyncOverride } from "../../core/model.ts";
import type { Collection, CollectionOptions, KeyValues, RecordChange, Records } from "./collection.ts";
import type { Fields, Item, Mode, Unsubscribe, Where } from "./query.ts";
import type { Ability, ContainerSharing } from "./sharing.ts";

/** The collections to sync, each whole (`true`) or filtered. */
export type SyncScope = Record<string, true | Where>;

export interface OpenOptions {
  /** Used if the container has to be created. Default RECORDS. */
  kind?: ContainerKind;
  title?: string;
  /** Like `kind` and `title`, the location and the sync settings are used if the container has to be created. */
  location?: string;
  /** In degrees. `time` is in milliseconds since 1970; by default, when the server creates the container. */
  locationPoint?: { latitude: number; longitude: number; time?: number };
  syncSettings?: SyncSettingsInput;
  /** The template that it follows, where its alias does not say. It is created from this one. */
  template?: string;
  /** False never creates the container. Default true. */
  create?: boolean;
  /** What to sync; null is everything. Default: the scope that this device last used. */
  scope?: SyncScope | null;
}

export type CreateOptions = Omit<OpenOptions, "create">;

export interface SyncSettingsInput {
  enabled?: boolean;
  badging?: boolean;
  noticesWhileOff?: boolean;
  conflictStrategy?: ConflictStrategy;
  tombstoneTtlSeconds?: number;
  historyTtlSeconds?: number;
  overrides?: readonly SyncOverride[];
}

/** "mine" is the edit that this device sent; "theirs" is what it met. */
export type Side = "mine" | "theirs";

/** A field that two writers changed. It is kept, across restarts, until one of its methods is called. */
export interface FieldConflict {
  /** Stays the same for as long as the field has a conflict. */
  key: string;
  collection: string;
  id: string;
  field: string;
  rule: MergeRule;
  /** The value that the record has now. Each value is undefined if its side removed the field or the record. */
  kept: unknown;
  lost: unknown;
  /** `kept` and `lost` again, by whose they are. */
  mine: unknown;
  theirs: unknown;
  /** The side that was kept. */
  winner: Side;
  /** The side that deleted the record, if one did. */
  deleted: Side | undefined;
  /** The record's fields on this device, to name it by. For a deleted record, its last ones. */
  record: Fields | undefined;
  /** Writes this value to the field. A deleted record comes back whole. */
  resolve(value: unknown): Promise<void>;
  /** Writes the value that lost. A deleted record comes back whole, which settles its other conflicts too. */
  retry(): Promise<void>;
  /** Accepts the value that was kept. */
  discard(): Promise<void>;
}

export interface RejectedChange {
  op: Op;
  collection: string;
  id: string;
  set: Fields;
  unset: readonly string[];
  increment: Fields;
}

/** A commit that the server refused or no longer has. It is kept, across restarts, until one of its methods is called. */
export interface Rejection {
  /** Stays the same for as long as the rejection is kept. */
  key: string;
  /** RESTORED: the server went back to a backup that lacks this data. */
  code: ErrorCode | "RESTORED";
  message: string;
  /** For a mutator's call, the device's last guess. */
  changes: RejectedChange[];
  call?: { name: string; args: unknown };
  /** The change that was refused, if one was the cause. */
  changeIndex: number | undefined;
  /** The server's record, if one was the cause. */
  server: Item | undefined;
  /** Queues the changes again, on top of the records as they are now. */
  retry(): Promise<void>;
  /** As `retry`, with a write of these fields in place of the change that was refused. */
  resolve(fields: Fields): Promise<void>;
  discard(): Promise<void>;
}

export interface ContainerStatus {
  /** Commits that the server has not accepted yet. */
  pending: number;
  rejections: number;
  conflicts: number;
  /** Whether a first sync of the current scope has finished. */
  complete: boolean;
  /** False while the server has sync turned off for this container, token, user or app. */
  enabled: boolean;
  revision: number;
  role: Role | undefined;
  /** Why the last attempt to sync failed. Cleared by the next success. */
  error: Error | undefined;
  /** True once the server has said that this version of the app is too old to sync. The queue is kept. */
  upgradeRequired?: boolean;
}

export interface Progress {
  phase: "base" | "delta" | "push";
  /** Records received, or commits sent, in this run. */
  done: number;
  total: number | undefined;
  finished: boolean;
}

export interface ContainerEvents {
  change: RecordChange;
  conflict: FieldConflict;
  rejection: Rejection;
  progress: Progress;
  status: ContainerStatus;
  /** The user's role, the members or the invitations may have changed. */
  access: undefined;
}

export interface BadgeTarget {
  collection?: string;
  id?: string;
}

export interface Transaction {
  collection<T = Fields>(name: string): Records<T>;
}

export interface TransactionOptions {
  /** Runs on fresh data and commits on the server, running again if anyone else wrote meanwhile. */
  online?: boolean;
  /** How often an online transaction may run. Default 10. */
  attempts?: number;
}

export interface Container extends ContainerSharing {
  /** The id or alias that it was opened by. */
  readonly ref: string;
  /** Undefined until the server has been reached once. */
  readonly id: string | undefined;
  readonly deviceId: string;
  /** The same object until something in it changes. */
  readonly status: ContainerStatus;

  /** Whether the user's role, as last heard, allows this. Row rules may still refuse a write. */
  can(ability: Ability, collection?: string): boolean;

  /** Without options, always the same object for a name. */
  collection<T = Fields>(name: string, options?: CollectionOptions<T>): Collection<T>;
  /** The entries of a KEY_VALUE container. */
  keyValues<V = unknown>(options?: { mode?: Mode }): KeyValues<V>;
  /** Makes one commit of the writes to `transaction`, or none if `run` throws. */
  transaction<R>(run: (transaction: Transaction) => R | Promise<R>, options?: TransactionOptions): Promise<R>;

  /** Resumes syncing by itself. */
  start(): void;
  /** Stops syncing by itself; `sync`, `push` and `pull` still work. */
  stop(): void;
  /** Resolves once all is pushed and pulled. Rejects if the server cannot be reached in three tries. */
  sync(): Promise<void>;
  push(): Promise<void>;
  pull(): Promise<void>;
  pendingCount(): number;
  /** Undoes the commits that were never sent, and resolves to their number. */
  discardPending(): Promise<number>;
  /** Erases this device's copy, outbox, conflicts and rejections. */
  clear(): Promise<void>;
  setScope(scope: SyncScope | null): Promise<void>;
  /** Changes the container's settings on the server. Needs a network and the OWNER role. */
  updateSyncSettings(settings: SyncSettingsInput): Promise<void>;
  saveSnapshot(): Promise<string>;
  loadSnapshot(snapshot: string): Promise<void>;

  conflicts(): FieldConflict[];
  rejections(): Rejection[];
  /** Undefined when badging is off. */
  badge(target?: BadgeTarget): Badge | undefined;
  /** Calls the listener with the badge before returning, and on each change. */
  observeBadge(target: BadgeTarget, listener: (badge: Badge | undefined) => void): Unsubscribe;
  on<E extends keyof ContainerEvents>(event: E, listener: (value: ContainerEvents[E]) => void): Unsubscribe;

  close(): Promise<void>;
}

/** The members whose types an app's definition changes. */
export type TypedByTemplate = "collection" | "keyValues" | "transaction" | "setScope";

/** A container, whether or not a definition has typed it. */
export type AnyContainer = Omit<Container, TypedByTemplate>;
