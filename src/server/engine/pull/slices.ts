// The quick way to many small records, for a caller who may read them all. The database renders a slice as one text,
// which is parsed at once: that takes about half the time of passing its rows one by one.
import type { Work } from "../../access/budgets/work.ts";
import { type RecordShape, renderRange } from "../../store/record-json.ts";
import type { ReadTransaction } from "../../store/store.ts";

export interface SliceRange {
  container: string;
  /** Left out: all of them. */
  collections: readonly string[] | undefined;
  after: number;
  through: number;
  /** Tombstones up to here are left out. */
  since: number;
  limit: number;
  maxBytes: number;
}

/** Makes text of items. It may be many times the size of the records, so it is charged as it grows. */
export interface Sink<Item> {
  add(items: readonly Item[]): void;
  readonly length: number;
}

/** These keep one statement, one parse and one call short. */
const MOST_POSITIONS = 20_000;
const MOST_RECORD_BYTES = 2048;
const MOST_SLICES = 20;
/** About a millisecond's work. */
const BATCH_BYTES = 64 * 1024;

/** Adds the items a batch at a time. It throws once the text is past the caller's budget. Hold the result. */
export async function feed<Item>(
  work: Work,
  sink: Sink<Item>,
  items: readonly Item[],
  bytesOf: (item: Item) => number,
): Promise<void> {
  for (let start = 0, end = 0; start < items.length; start = end) {
    for (let bytes = 0; end < items.length && bytes < BATCH_BYTES; end++) bytes += bytesOf(items[end] as Item);
    const release = work.hold(sink.length);
    await work.pace();
    sink.add(items.slice(start, end));
    release();
  }
}

/** Resolves to the last position that it dealt with. That is `after` if the first records are too large for it. */
export async function visitSlices<Item>(
  tx: ReadTransaction,
  work: Work,
  range: SliceRange,
  shape: RecordShape,
  sink: Sink<Item>,
): Promise<number> {
  const { container, collections, since } = range;
  const through = Math.min(range.through, range.after + MOST_POSITIONS);
  let { after, limit: wanted, maxBytes: room } = range;
  for (let slices = 0; slices < MOST_SLICES && wanted > 0 && after < through; slices++) {
    const limit = Math.min(wanted, tx.sliceSize);
    const maxRecordBytes = Math.min(MOST_RECORD_BYTES, Math.floor(room / limit));
    const only = collections && { collections, through };
    const slice = await renderRange(tx, { container, after, since, limit, maxRecordBytes, only }, shape);
    if (!slice) break;
    await work.pace();
    await feed(work, sink, JSON.parse(`[${slice.json}]`), () => slice.json.length / slice.count);
    wanted -= slice.count;
    room -= slice.json.length;
    after = slice.exhausted ? (only?.through ?? range.through) : slice.last;
  }
  return after;
}
