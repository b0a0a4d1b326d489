import type { SyncRecord } from "../../core/model.ts";
import type { PushMutation } from "../../protocol/operations.generated.ts";
import { conflictsOf } from "../replica/conflicts.ts";
import type { Commit, Entry, StoredConflict, StoredRejection } from "../replica/entries.ts";

export type Outcome = PushMutation["push"][number];

/** `waiting` gives the commit that an outcome is for, unless it has been answered already. */
export function answerEntry(outcomes: Outcome[], waiting: (at: number) => Commit | undefined): Entry {
  const accepted: string[] = [];
  const rejections: StoredRejection[] = [];
  const conflicts: StoredConflict[] = [];
  for (const [at, { error, results }] of outcomes.entries()) {
    const commit = waiting(at);
    if (!commit) continue;
    if (error) rejections.push({ ...error, record: error.record as SyncRecord | null, key: commit.nonce, commit });
    else accepted.push(commit.nonce);
    // The results of a call are not those of its guess.
    if (commit.sent?.call) continue;
    for (const conflict of conflictsOf(commit.changes, results)) conflicts.push(conflict);
  }
  return { t: "answer", accepted, rejections, conflicts };
}
