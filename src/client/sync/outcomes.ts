import { usesBase } from "../../core/merge/rules.ts";
import type { SyncRecord } from "../../core/model.ts";
import type { PushMutation } from "../../protocol/operations.generated.ts";
import type { KeyedChange } from "../api/seam.ts";
import type { Commit, Entry, StoredConflict, StoredRejection } from "../replica/entries.ts";
import { keyOf } from "../replica/row.ts";

export type Outcome = PushMutation["push"][number];

/** The values that lost. A later conflict on a field takes the place of the earlier. */
export function conflictsOf(changes: readonly KeyedChange[], results: Outcome["results"]): StoredConflict[] {
  return changes.flatMap((change, at) => {
    const result = results[at];
    if (!result?.conflicts.length) return [];
    const { collection, id } = change;
    const version = result.record._version;
    return result.conflicts
      .filter(({ rule }) => !usesBase(rule))
      .map((conflict) => ({ ...conflict, key: `${keyOf(change)}\0${conflict.field}`, collection, id, version }));
  });
}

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
    for (const conflict of conflictsOf(commit.changes, results)) conflicts.push(conflict);
  }
  return { t: "answer", accepted, rejections, conflicts };
}
