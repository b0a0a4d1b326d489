import type { SyncOverride } from "../../core/model.ts";
import { compileOverrides } from "../../core/overrides.ts";
import type { CommitGate, QueuedCommit } from "../api/seam.ts";
import type { Commit } from "../replica/entries.ts";
import { shownChanges } from "../replica/outbox.ts";
import type { Replica } from "../replica/replica.ts";
import { keyOf } from "../replica/row.ts";

/** Mutators' calls keep their order, as if each wrote to this one record. */
const CALLS = "";

export interface Sendable {
  /** The next commits to number. */
  ready: Commit[];
  /** The first commit that waits only to be prepared by the gate. */
  unprepared: Commit | undefined;
}

/** Decides which commits must wait: for sync to be turned on again, or for what they need. */
export interface HeldCommits {
  gate?: CommitGate;
  /** Notes that a commit's needs are met. */
  markPrepared(commit: Commit): void;
  isHeld(commit: QueuedCommit): boolean;
  /** Each record's edits stay in order, so a commit also waits behind a held one that touches the same record. */
  sendable(limit: number): Sendable;
  hasSendable(): boolean;
}

export function createHeldCommits(replica: Replica): HeldCommits {
  const { commits, unsaved } = replica.outbox;
  const prepared = new WeakSet<Commit>();
  let compiled: SyncOverride[] | undefined;
  let isSynced = compileOverrides([]);

  function isHeld(commit: QueuedCommit): boolean {
    const overrides = replica.meta.description?.syncSettings.overrides;
    if (overrides !== compiled) isSynced = compileOverrides(overrides ?? []);
    compiled = overrides;
    return commit.changes.some((change) => !isSynced(change)) || (held.gate?.holds?.(commit) ?? false);
  }

  function needsPreparing(commit: Commit): boolean {
    if (prepared.has(commit)) return false;
    return commit.needs !== undefined || (held.gate?.wants?.(commit) ?? false);
  }

  function sendable(limit: number): Sendable {
    const waitingRecords = new Set<string>();
    const recordsOf = (commit: Commit) => [
      ...shownChanges(commit).flatMap((change) => [keyOf(change), held.gate?.orderedWith?.(change) ?? []].flat()),
      ...(commit.sent?.call ? [CALLS] : []),
    ];
    const ready: Commit[] = [];
    let unprepared: Commit | undefined;
    for (const commit of commits.values()) {
      if (ready.length >= limit || unsaved.has(commit)) break;
      if (commit.sequence) continue;
      const isBehindAnother = waitingRecords.size > 0 && recordsOf(commit).some((key) => waitingRecords.has(key));
      const mustWait = isBehindAnother || isHeld(commit);
      if (!mustWait && !needsPreparing(commit)) {
        ready.push(commit);
        continue;
      }
      if (!mustWait) unprepared ??= commit;
      for (const key of recordsOf(commit)) waitingRecords.add(key);
    }
    return { ready, unprepared };
  }

  const held: HeldCommits = {
    isHeld,
    sendable,
    markPrepared: (commit) => void prepared.add(commit),
    hasSendable: () => sendable(1).ready.length > 0,
  };
  return held;
}
