import type { Commit, Write } from "../../../engine/model.ts";
import type { Container } from "../../../store/container.ts";
import { deleteEntries, type Entry, insertEntries } from "../../../store/query/index-entries.ts";
import type { WriteTransaction } from "../../../store/store.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { type Index, indexesOf, isComplete } from "./catalog.ts";

/** Undefined for what has no entry. */
export function entryKey(index: Index, record: StoredRecord | undefined): string | undefined {
  return record && !record._deleted ? index.keyOf(record) : undefined;
}

/** Brings the entries up to date with a transaction's commits, touching only those whose keys changed. */
export async function maintainIndexes(
  tx: WriteTransaction,
  container: Container,
  commits: readonly Commit[],
): Promise<void> {
  const catalog = indexesOf(container.config);
  const steps = new Map<string, Map<string, Write>>();
  for (const { writes } of commits) {
    for (const write of writes) {
      const { collection, id } = write.after;
      if (!catalog.has(collection)) continue;
      const byId = steps.get(collection) ?? new Map<string, Write>();
      steps.set(collection, byId);
      const earlier = byId.get(id);
      byId.set(id, earlier ? { before: earlier.before, after: write.after } : write);
    }
  }
  for (const [collection, byId] of steps) {
    for (const index of catalog.get(collection) ?? []) {
      // The walk that fills an incomplete index meets each of these records later, and adds its entry.
      const isFilled = isComplete(container, index);
      const stale: Entry[] = [];
      const fresh: Entry[] = [];
      for (const [id, { before, after }] of byId) {
        const from = entryKey(index, before);
        const to = isFilled ? entryKey(index, after) : undefined;
        if (from === to) continue;
        if (from !== undefined) stale.push({ key: from, id });
        if (to !== undefined) fresh.push({ key: to, id });
      }
      const ref = { tx, container: container.id, index: index.id };
      await deleteEntries(ref, stale);
      await insertEntries(ref, fresh);
    }
  }
}
