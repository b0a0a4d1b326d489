import type { Change, Json, SyncOverride, SyncRecord } from "../../core/model.ts";
import type { Server } from "../../protocol/server.ts";
import type { Blobs } from "../storage/storage.ts";
import type { Unsubscribe } from "./query.ts";

export type KeyedChange = Change & { id: string };

export interface QueuedCommit {
  readonly nonce: string;
  readonly changes: readonly KeyedChange[];
  /** What must happen before the commit may be sent, such as the blocks to upload. */
  readonly needs?: Json;
}

/** What the package's other entry points, such as files, build on. Values are in wire form. Not for apps. */
export interface ContainerSeam {
  /** The server, with the client's credentials. */
  readonly server: Server;
  /** Aborts when the container closes. */
  readonly signal: AbortSignal;
  /** Hands an error that has no caller to the app's `onError`. */
  report(error: unknown): void;
  /** Fires after anything in the replica changed. */
  onChanged(listener: () => void): Unsubscribe;
  /** Tells of each record of the collection that has changed, before any of the app's listeners hear of it. */
  watch(collection: string, watcher: (id: string) => void): void;
  /** Durable bytes, kept with the container and erased with it. */
  readonly blobs: Blobs;
  /** Resolves to the container's id, asking the server if it is not known yet. */
  containerId(): Promise<string>;
  overrides(): readonly SyncOverride[];
  /** The server's record as last pulled, without the outbox. */
  confirmed(collection: string, id: string): SyncRecord | undefined;
  /** The record as the app sees it. */
  shown(collection: string, id: string): SyncRecord | undefined;
  /** The records that the app sees. */
  visible(collection: string): Iterable<SyncRecord>;
  /** Queues the changes exactly as given, as one commit. Visible at once; resolves when it is on disk. */
  commit(changes: readonly KeyedChange[], needs?: Json): Promise<void>;
  /** The commits in the outbox and the rejected ones, whose blobs must be kept. */
  kept(): QueuedCommit[];
  /**
   * A commit with `needs` is not sent until `prepare` has resolved for it. If that throws UNAVAILABLE or RATE_LIMITED
   * it is tried again later; any other TidemarkError rejects the commit. A commit also waits while `holds` is true.
   * Later commits wait only if they touch the same records. Call it again to have `holds` asked again.
   */
  gate(gate: CommitGate): void;
}

export interface CommitGate {
  prepare(commit: QueuedCommit, signal: AbortSignal): Promise<void>;
  holds?(commit: QueuedCommit): boolean;
  /** A name that the change shares with others whose order it must keep, though they are of other records. */
  orderedWith?(change: KeyedChange): string | undefined;
  /** Has a commit prepared although it has no `needs`. */
  wants?(commit: QueuedCommit): boolean;
}
