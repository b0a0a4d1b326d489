import { modelsOf } from "../database.ts";
import type { ReadTransaction } from "../store.ts";

/** Past this many writes, running a query again is cheaper than asking whether they concern it. */
const MOST_WRITES = 5000;

/** Whether a record of these collections may have been written after a position. */
export async function hasChangedSince(
  tx: ReadTransaction,
  container: string,
  position: number,
  collections: readonly string[],
): Promise<boolean> {
  const written = await modelsOf(tx).record.findMany({
    where: { container, position: { gt: position } },
    select: { collection: true },
    orderBy: { position: "asc" },
    take: MOST_WRITES,
  });
  return written.length === MOST_WRITES || written.some(({ collection }) => collections.includes(collection));
}
