import type { Change } from "../../../core/model.ts";
import { StoredRecord } from "../../store/stored-record.ts";
import type { WriteResult } from "../model.ts";

/**
 * Takes the lists that a pushed commit edited by difference out of its results. A push may hold a thousand edits of
 * one list, and each outcome is stored. `reported` holds the lists whose conflict this push has shown in full.
 */
export function withoutLists(
  changes: readonly Change[],
  results: readonly WriteResult[],
  reported: Set<string>,
): WriteResult[] {
  return results.map((result, at) => {
    const lists = changes[at]?.lists;
    if (!lists) return result;
    const record = result.record.toJSON();
    const others = Object.entries(record.data).filter(([field]) => !Object.hasOwn(lists, field));
    const conflicts = result.conflicts.map((conflict) => {
      const { field, rule } = conflict;
      if (!Object.hasOwn(lists, field)) return conflict;
      const key = JSON.stringify([record.collection, record.id, field]);
      if (reported.has(key)) return { field, rule };
      reported.add(key);
      return conflict;
    });
    return { record: StoredRecord.showing({ ...record, data: Object.fromEntries(others) }), conflicts };
  });
}
