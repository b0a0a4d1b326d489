import type { Filter } from "../../../../core/model.ts";
import type { SortKey } from "../../../../core/sort.ts";
import { compareStrings } from "../../../../core/values.ts";
import {
  type CollectionRow,
  liveRecords,
  rowsAt,
  rowsBetween,
  rowsById,
} from "../../../store/query/collection-rows.ts";
import type { Entry, KeyRange } from "../../../store/query/index-entries.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { ORDERED_LENGTH, onlyKey, rangesWithin, TOP } from "../indexes/key.ts";
import { CHUNK_ROWS, chunkSizes, walkIndex, walkUp } from "./index-walk.ts";
import type { IdPath, IndexPath, Path, PositionPath } from "./paths.ts";
import { choosePath } from "./planner.ts";
import type { Reader } from "./reader.ts";

export type Visit = (record: StoredRecord) => void;

/** Lets a scan that follows the sort begin late and end early. */
export interface Window {
  after: SortKey | undefined;
  wanted: number;
  /** The last of the wanted records, once that many have been found. */
  last(): SortKey | undefined;
}

/** Visits, once each and in no order, live records among which are all that match the filter. */
export async function scanCandidates(
  reader: Reader,
  collection: string,
  filter: Filter | null | undefined,
  visit: Visit,
) {
  await scan(reader, collection, await choosePath(reader, collection, filter), visit);
}

/** Resolves to true if it visited every candidate on the path. */
export function scan(reader: Reader, collection: string, path: Path, visit: Visit, window?: Window): Promise<boolean> {
  if ("positions" in path) return scanPositions(reader, collection, path, visit);
  return "index" in path
    ? scanIndex(reader, collection, path, visit, path.order && window)
    : scanIds(reader, collection, path, visit, path.ordered ? window : undefined);
}

/** Visits the live records among the ids. */
export async function visitIds(
  reader: Reader,
  collection: string,
  ids: readonly string[],
  visit: Visit,
): Promise<void> {
  const { tx, container } = reader;
  for (let at = 0; at < ids.length; at += CHUNK_ROWS) {
    const rows = await rowsById({ tx, container, collection }, ids.slice(at, at + CHUNK_ROWS));
    await visitRows(reader, collection, rows, visit);
  }
}

export async function visitRows(
  reader: Reader,
  collection: string,
  rows: CollectionRow[],
  visit: Visit,
): Promise<void> {
  for await (const records of liveRecords({ tx: reader.tx, container: reader.container, collection }, rows)) {
    reader.beginBatch();
    for (const record of records) {
      const turn = reader.pace();
      if (turn) await turn;
      visit(reader.upToDate(record));
    }
  }
}

async function scanPositions(reader: Reader, collection: string, { positions }: PositionPath, visit: Visit) {
  const { tx, container } = reader;
  for (let at = 0; at < positions.length; at += CHUNK_ROWS) {
    const rows = await rowsAt({ tx, container, collection }, positions.slice(at, at + CHUNK_ROWS));
    await visitRows(reader, collection, rows, visit);
  }
  return true;
}

async function scanIds(reader: Reader, collection: string, path: IdPath, visit: Visit, window?: Window) {
  if (path.ids) {
    await visitIds(reader, collection, path.ids, visit);
    return true;
  }
  const { tx, container } = reader;
  let { above, below } = path;
  const after = window?.after?.at(-1) as string | undefined;
  if (after !== undefined) {
    if (!path.descending) above = compareStrings(after, above) > 0 ? after : above;
    else if (below === null || compareStrings(after, below) < 0) below = after;
  }
  for (const size = chunkSizes(window?.wanted); ; ) {
    const limit = size();
    const rows = await rowsBetween({ tx, container, collection }, above, below, path.descending, limit);
    await visitRows(reader, collection, rows, visit);
    if (rows.length < limit) return after === undefined;
    if (window?.last()) return false;
    if (path.descending) below = (rows.at(-1) as CollectionRow).id;
    else above = (rows.at(-1) as CollectionRow).id;
  }
}

async function scanIndex(reader: Reader, collection: string, path: IndexPath, visit: Visit, window?: Window) {
  const { order } = path;
  for await (const entries of entriesFrom(reader, path, window)) {
    const ids = entries.map(({ id }) => id);
    await visitIds(reader, collection, ids, visit);
    const last = window?.last();
    if (!last || !order) continue;
    // Entries still to come can precede the last wanted record only while they share its prefix.
    const prefix = order.prefixOf(last);
    if (order.exact && prefix.length < ORDERED_LENGTH) return false;
    if (!(entries.at(-1) as Entry).key.startsWith(prefix.slice(0, ORDERED_LENGTH))) return false;
  }
  return !window?.after;
}

async function* entriesFrom({ tx, container }: Reader, { index, ranges, order }: IndexPath, window?: Window) {
  const ref = { tx, container, index: index.id };
  const size = chunkSizes(window?.wanted);
  if (!window?.after || !order) {
    yield* walkIndex(ref, ranges, order?.descending ?? false, size);
    return;
  }
  const prefix = order.prefixOf(window.after).slice(0, ORDERED_LENGTH);
  let rest: KeyRange = order.descending ? ["", prefix + TOP] : [prefix, TOP];
  if (order.exact && prefix.length < ORDERED_LENGTH) {
    yield* walkUp(ref, onlyKey(prefix), window.after.at(-1) as string, size);
    rest = order.descending ? ["", prefix] : [prefix + TOP, TOP];
  }
  yield* walkIndex(ref, rangesWithin(ranges, rest), order.descending, size);
}
