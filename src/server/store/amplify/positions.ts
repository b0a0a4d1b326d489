import type { Container } from "../container.ts";
import { sqlOf } from "../database.ts";
import type { ReadTransaction } from "../store.ts";

/**
 * The position after which every record changed at `time` or later, and up to which none did. A record's `changedAt`
 * never falls as its position rises, so this is a binary search of the position index.
 */
export async function positionBefore(tx: ReadTransaction, container: Container, time: number): Promise<number> {
  if (time > container.lastChangedAt) return container.position;
  let [low, high] = [0, container.position];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    const [next] = await sqlOf(tx).all<{ position: number; changedAt: number }>(
      `SELECT "position", "changedAt" FROM "record" WHERE "container" = $1 AND "position" >= $2
       ORDER BY "position" LIMIT 1`,
      [container.id, middle],
    );
    if (next && next.changedAt < time) low = Math.min(next.position, high);
    else high = middle - 1;
  }
  return low;
}

export interface PositionRange {
  container: string;
  collection: string;
  after: number;
  through: number;
  limit: number;
  /** Only tombstones, and records that some reader has lost. */
  departedOnly: boolean;
}

/** The positions of one collection's records within a range, ascending. */
export async function positionsIn(tx: ReadTransaction, range: PositionRange): Promise<number[]> {
  const departed = range.departedOnly ? 'AND ("deleted" = 1 OR "formerReaders" IS NOT NULL)' : "";
  // The concatenation keeps the planner on the position index, where it can stop at the limit.
  const rows = await sqlOf(tx).all<{ position: number }>(
    `SELECT "position" FROM "record" WHERE "container" = $1 AND "position" > $2 AND "position" <= $3
       AND "collection" || '' = $4 ${departed} ORDER BY "position" LIMIT $5`,
    [range.container, range.after, range.through, range.collection, range.limit],
  );
  return rows.map(({ position }) => position);
}
