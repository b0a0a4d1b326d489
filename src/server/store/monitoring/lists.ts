import { modelsOf } from "../database.ts";
import type { Device } from "../devices.ts";
import type { ReadTransaction } from "../store.ts";

/** Where a list in order of time, latest first, goes on from. */
export type Mark = readonly [time: number, id: string];

export interface Tombstone {
  id: string;
  version: number;
  changedAt: number;
}

export function devicesByContact(
  tx: ReadTransaction,
  container: string,
  [time, id]: Mark,
  limit: number,
): Promise<Device[]> {
  return modelsOf(tx).device.findMany({
    where: { container, OR: [{ seenAt: { lt: time } }, { seenAt: time, id: { gt: id } }] },
    orderBy: [{ seenAt: "desc" }, { id: "asc" }],
    take: limit,
  });
}

export function tombstonesByTime(
  tx: ReadTransaction,
  container: string,
  collection: string,
  [time, id]: Mark,
  limit: number,
): Promise<Tombstone[]> {
  return modelsOf(tx).record.findMany({
    where: {
      container,
      deleted: 1,
      // Given an equality, SQLite would take the primary key, and walk the collection's live records too.
      NOT: { collection: { not: collection } },
      changedAt: { lte: time },
      OR: [{ changedAt: { lt: time } }, { id: { gt: id } }],
    },
    select: { id: true, version: true, changedAt: true },
    orderBy: [{ changedAt: "desc" }, { id: "asc" }],
    take: limit,
  });
}
