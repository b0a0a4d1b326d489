import type { EventEmitter } from "node:events";
import type { TidemarkError } from "../../core/errors.ts";
import type { Change } from "../../core/model.ts";
import type { Caller } from "../access/caller.ts";
import type { Container } from "../store/container.ts";
import type { Commit, WriteResult } from "./model.ts";

/** A commit that was applied or rejected. Replays are not decided again. */
export interface Decision {
  container: Container;
  caller: Caller;
  deviceId: string | null;
  /** Empty for a script, which makes its changes as it goes. */
  changes: readonly Change[];
  results: readonly WriteResult[];
  rejection: TidemarkError | null;
  /** From entering the queue to being on disk. */
  latencyMs: number;
}

export interface Batch {
  /** The requests that shared the transaction. */
  size: number;
  durationMs: number;
}

/** Told once the work is on disk, on the server that did it. Listeners must be quick. */
export type SyncEvents = EventEmitter<{
  decided: [Decision];
  committed: [Container, readonly Commit[]];
  batch: [Batch];
  /** A container is in use whose callers may have to wait until it has caught up with a deploy. */
  awaited: [Container];
}>;
