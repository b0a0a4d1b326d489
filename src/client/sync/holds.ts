import type { SyncOverride } from "../../core/model.ts";
import { compileOverrides } from "../../core/overrides.ts";
import type { CommitGate, QueuedCommit } from "../api/seam.ts";
import type { Commit } from "../replica/entries.ts";
import { shownChanges } from "../replica/outbox.ts";
import type { Replica } from "../replica/replica.ts";
import { keyOf } from "../replica/row.ts";

/** Decides which commits must wait: for sync to be turned on again, or for what they need. */
export interface Holds {
  gate?: CommitGate;
  /** Commits whose needs are met. */
  readonly prepared: WeakSet<Commit>;
  isHeld(commit: QueuedCommit): boolean | undefined;
  /** The next commits to number, and the first that only waits to be prepared. Each record's edits stay in order. */
  next(limit: number): [ready: Commit[], unprepared: Commit | undefined];
}

export function createHolds(replica: Replica): Holds {
  const { commits, unsaved } = replica.outbox;
  let compiled: SyncOverride[] | undefined;
  let syncs = compileOverrides([]);
  const holds: Holds = {
    prepared: new WeakSet(),
    isHeld(commit) {
      const overrides = replica.meta.description?.syncSettings.overrides;
      if (overrides !== compiled) syncs = compileOverrides(overrides ?? []);
      compiled = overrides;
      return commit.changes.some((change) => !syncs(change)) || holds.gate?.holds?.(commit);
    },
    next(limit) {
      const waiting = new Set<string>();
      const ready: Commit[] = [];
      let unprepared: Commit | undefined;
      for (const commit of commits.values()) {
        if (ready.length >= limit || unsaved.has(commit)) break;
        if (commit.sequence) continue;
        const keys = shownChanges(commit).map(keyOf);
        if (!holds.isHeld(commit) && !(waiting.size > 0 && keys.some((key) => waiting.has(key)))) {
          if (holds.prepared.has(commit) || (commit.needs === undefined && !holds.gate?.wants?.(commit))) {
            ready.push(commit);
            continue;
          }
          unprepared ??= commit;
        }
        for (const key of keys) waiting.add(key);
      }
      return [ready, unprepared];
    },
  };
  return holds;
}
