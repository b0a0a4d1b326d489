import type { SyncOverride } from "../../core/model.ts";
import { compileOverrides } from "../../core/overrides.ts";
import type { CommitGate, QueuedCommit } from "../api/seam.ts";
import type { Commit } from "../replica/entries.ts";
import { shownChanges } from "../replica/outbox.ts";
import type { Replica } from "../replica/replica.ts";
import { keyOf } from "../replica/row.ts";

/** Decides which commits must wait: for sync to be turned on again, or for what they need. */
export class Holds {
  gate: CommitGate | undefined;
  /** Commits whose needs are met. */
  readonly prepared = new WeakSet<Commit>();
  #overrides: SyncOverride[] = [];
  #syncs = compileOverrides([]);

  constructor(private readonly replica: Replica) {}

  isHeld(commit: QueuedCommit): boolean {
    const overrides = this.replica.meta.description?.syncSettings.overrides ?? this.#overrides;
    if (overrides !== this.#overrides) this.#syncs = compileOverrides(overrides);
    this.#overrides = overrides;
    return commit.changes.some((change) => !this.#syncs(change)) || !!this.gate?.holds?.(commit);
  }

  /** The next commits to number, and the first that only waits to be prepared. Each record's edits stay in order. */
  next(limit: number): { ready: Commit[]; unprepared?: Commit } {
    const { commits, unsaved } = this.replica.outbox;
    const waiting = new Set<string>();
    const ready: Commit[] = [];
    let unprepared: Commit | undefined;
    for (const commit of commits.values()) {
      if (ready.length >= limit || unsaved.has(commit)) break;
      if (commit.sequence) continue;
      const changes = shownChanges(commit);
      if (!this.isHeld(commit) && !(waiting.size > 0 && changes.some((change) => waiting.has(keyOf(change))))) {
        if ((commit.needs === undefined && !this.gate?.wants?.(commit)) || this.prepared.has(commit)) {
          ready.push(commit);
          continue;
        }
        unprepared ??= commit;
      }
      for (const change of changes) waiting.add(keyOf(change));
    }
    return { ready, unprepared };
  }
}
