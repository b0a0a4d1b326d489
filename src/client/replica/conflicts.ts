// From the server's report of a conflict to the form that the device keeps.
import { applyListDifference } from "../../core/merge/list-difference.ts";
import { usesBase } from "../../core/merge/rules.ts";
import type { Conflict, Json, RecordKey } from "../../core/model.ts";
import { getField, valuesEqual } from "../../core/values.ts";
import type { Side } from "../api/container.ts";
import type { KeyedChange } from "../api/seam.ts";
import type { StoredConflict } from "./entries.ts";
import { keyOf } from "./row.ts";

/** GraphQL gives null both for null and for no value. */
type ReportedConflict = Conflict & { keptIsAbsent: boolean; lostIsAbsent: boolean };

interface ChangeResult {
  record: { _version: number; _deleted: boolean };
  conflicts: readonly ReportedConflict[];
}

/** A later conflict on a field has the same key, and so takes the place of the earlier. */
export function conflictKey(record: RecordKey, field: string): string {
  return `${keyOf(record)}\0${field}`;
}

/** The values that lost. A merge that kept both sides is not among them. */
export function conflictsOf(changes: readonly KeyedChange[], results: readonly ChangeResult[]): StoredConflict[] {
  return changes.flatMap((change, at) => {
    const result = results[at];
    const reported = result?.conflicts.filter(({ rule }) => !usesBase(rule)) ?? [];
    return reported.map((conflict) => storedConflict(change, (result as ChangeResult).record, conflict));
  });
}

function storedConflict(
  change: KeyedChange,
  record: ChangeResult["record"],
  reported: ReportedConflict,
): StoredConflict {
  const { collection, id, lists } = change;
  const { field, rule } = reported;
  const kept = reported.keptIsAbsent ? undefined : reported.kept;
  const lost = reported.lostIsAbsent ? undefined : reported.lost;
  const deleted = change.op === "DELETE" ? "mine" : record._deleted ? "theirs" : undefined;
  const winner = deleted ?? winnerOf(change, reported, kept);
  const listEdit = winner === "theirs" && lists && Object.hasOwn(lists, field) ? lists[field] : undefined;
  const key = conflictKey(change, field);
  return { key, collection, id, field, rule, kept, lost, version: record._version, winner, deleted, listEdit };
}

function winnerOf({ set }: KeyedChange, { field, rule }: Conflict, kept: Json | undefined): Side {
  if (rule === "SERVER") return "theirs";
  if (rule === "CLIENT") return "mine";
  return valuesEqual(kept, getField(set ?? {}, field)) ? "mine" : "theirs";
}

/**
 * The last conflict on each field of one answer. The server knows a list's lost edits one by one, so they are added up
 * here, on top of those that `stored` holds.
 */
export function latestConflicts(
  conflicts: readonly StoredConflict[],
  stored: ReadonlyMap<string, StoredConflict>,
): StoredConflict[] {
  const latest = new Map<string, StoredConflict>();
  for (const { listEdit, ...conflict } of conflicts) {
    const { key } = conflict;
    if (listEdit) {
      const earlier = latest.get(key) ?? stored.get(key);
      if (conflict.kept === undefined) conflict.kept = latest.get(key)?.kept;
      const mineSoFar = earlier?.winner === "theirs" ? earlier.lost : undefined;
      if (Array.isArray(mineSoFar)) conflict.lost = applyListDifference(mineSoFar, listEdit);
    }
    latest.set(key, conflict);
  }
  return [...latest.values()];
}
