import { compareStrings } from "../../../../core/values.ts";
import {
  type Entry,
  entriesAfter,
  entriesIn,
  type IndexRef,
  type KeyRange,
  lastEntries,
} from "../../../store/query/index-entries.ts";
import { onlyKey } from "../indexes/key.ts";

export const CHUNK_ROWS = 500;

/** Gives chunk sizes that begin at what a page needs, and double while it is not found. */
export function chunkSizes(first = CHUNK_ROWS): () => number {
  let next = first;
  return () => {
    const size = Math.min(next, CHUNK_ROWS);
    next = size * 2;
    return size;
  };
}

/** The entries of sorted ranges, by key in either direction, and by ascending id within a key. No chunk is empty. */
export async function* walkIndex(
  ref: IndexRef,
  ranges: readonly KeyRange[],
  descending: boolean,
  size: () => number,
): AsyncGenerator<Entry[]> {
  const queue = descending ? ranges.toReversed() : ranges;
  // Many ranges go in one statement, as long as their entries fit in a chunk.
  let together = CHUNK_ROWS;
  for (let at = 0; at < queue.length; ) {
    const batch = queue.slice(at, at + together);
    if (batch.length === 1) {
      const range = batch[0] as KeyRange;
      let count = 0;
      for await (const entries of descending ? walkDown(ref, range, size) : walkUp(ref, range, "", size)) {
        count += entries.length;
        yield entries;
      }
      if (count < CHUNK_ROWS) together = 2;
      at++;
      continue;
    }
    const entries = await entriesIn(ref, batch, 2 * CHUNK_ROWS + 1);
    if (entries.length > 2 * CHUNK_ROWS) {
      together = batch.length >> 1;
      continue;
    }
    if (entries.length > 0) yield inOrder(entries, descending);
    if (entries.length < CHUNK_ROWS) together = Math.min(2 * together, CHUNK_ROWS);
    at += batch.length;
  }
}

/** Among the entries with the range's lowest key, it begins after `afterId`. */
export async function* walkUp(ref: IndexRef, [low, high]: KeyRange, afterId: string, size: () => number) {
  for (let after: Entry = { key: low, id: afterId }; ; ) {
    const limit = size();
    const entries = await entriesAfter(ref, after, high, limit);
    if (entries.length > 0) yield entries;
    if (entries.length < limit) return;
    after = entries.at(-1) as Entry;
  }
}

async function* walkDown(ref: IndexRef, [low, top]: KeyRange, size: () => number): AsyncGenerator<Entry[]> {
  for (let high = top; ; ) {
    const limit = size() + 1;
    const entries = await lastEntries(ref, [low, high], limit);
    if (entries.length < limit) {
      if (entries.length > 0) yield inOrder(entries, true);
      return;
    }
    // The chunk may lack the last key's lowest ids, which must come first.
    const { key } = entries.at(-1) as Entry;
    const whole = entries.filter((entry) => entry.key !== key);
    if (whole.length > 0) {
      high = (whole.at(-1) as Entry).key;
      yield inOrder(whole, true);
    } else {
      yield* walkUp(ref, onlyKey(key), "", size);
      high = key;
    }
  }
}

function inOrder(entries: Entry[], descending: boolean): Entry[] {
  return entries.sort((a, b) => (a.key === b.key ? compareStrings(a.id, b.id) : a.key < b.key === descending ? 1 : -1));
}
