// One model's changes in commit order, for sync queries and for the replay that starts a subscription.

import { TidemarkError } from "../../../../core/errors.ts";
import type { Work } from "../../../access/budgets/work.ts";
import type { Caller } from "../../../access/caller.ts";
import { narrowToReadable } from "../../../access/reader-index.ts";
import type { Opened } from "../../../engine/containers/directory.ts";
import { heldBack } from "../../../engine/pull/held-back.ts";
import { positionsIn } from "../../../store/amplify/positions.ts";
import { readAt } from "../../../store/records.ts";
import type { ReadTransaction } from "../../../store/store.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import type { ModelRow } from "../rows.ts";
import type { Table } from "./table.ts";

export interface ChangeRange {
  after: number;
  through: number;
  /** The device may hold what it could read from this position on. */
  since: number;
}

/** `record` is undefined for an eviction. Return false if there is no room for the row. */
export type ChangeVisitor = (row: ModelRow, record: StoredRecord | undefined) => boolean;

/** One statement covers this many positions, and one call this many statements, so that neither stalls the server. */
const WINDOW = 20_000;
const MOST_STEPS = 20;
const CHUNK = 1000;

/** Resolves to the last position that it dealt with, which may be short of `through`. `sql` must be a snapshot. */
export async function visitChanges(
  tx: ReadTransaction,
  opened: Opened & { caller: Caller; work: Work },
  table: Table,
  range: ChangeRange & { expected: number },
  visit: ChangeVisitor,
): Promise<number> {
  const { container, rights } = opened;
  const collection = table.model.name;
  // With row rules, an index names the caller's live rows, and only tombstones and evictions need a search.
  const readable = range.since === 0 ? narrowToReadable({ ...opened, scope: [{ collection }] }) : undefined;
  let { after } = range;
  for (let step = 0; step < MOST_STEPS && after < range.through; step++) {
    const through = Math.min(after + WINDOW, range.through);
    const limit = step === 0 ? Math.min(range.expected + 1, CHUNK) : CHUNK;
    const found = await positionsIn(tx, {
      container: container.id,
      collection,
      after,
      through,
      limit,
      departedOnly: !!readable,
    });
    const all = readable
      ? [...new Set([...found, ...(await readable(tx, after, through, limit))])].sort((a, b) => a - b)
      : found;
    const positions = all.slice(0, limit);
    const { records, exhausted } =
      positions.length > 0 ? await readAt(tx, container, positions) : { records: [], exhausted: true };
    const held = await heldBack(tx, container, records);
    for (const record of records) {
      const turn = opened.work.pace();
      if (turn) await turn;
      if (record.collection === collection && !held.has(record)) {
        const mayRead = rights.canRead(record);
        const row = mayRead
          ? table.row(container.id, record)
          : wasReadable(opened, record, range.since) && table.eviction(record.id);
        if (row && !visit(row, mayRead ? record : undefined)) return after;
      }
      after = record.position;
    }
    if (exhausted) after = positions.length < limit ? through : (positions.at(-1) as number);
  }
  return after;
}

/** DataStore cannot start over as native clients do, so where the past is forgotten the row is not named. */
function wasReadable({ rights }: Opened, record: StoredRecord, since: number): boolean {
  try {
    return rights.couldRead(record, record.row.resentAt > since ? 0 : since);
  } catch (error) {
    if (error instanceof TidemarkError && error.code === "CURSOR_EXPIRED") return false;
    throw error;
  }
}
