import type { Sql } from "../database.ts";
import type { Device } from "../devices.ts";

/** Where a list in order of time, latest first, goes on from. */
export type Mark = readonly [time: number, id: string];

export interface Tombstone {
  id: string;
  version: number;
  changedAt: number;
}

export function devicesByContact(sql: Sql, container: string, [time, id]: Mark, limit: number): Promise<Device[]> {
  return sql.all(
    `SELECT * FROM "device" WHERE "container" = $1 AND ("seenAt" < $2 OR ("seenAt" = $2 AND "id" > $3))
     ORDER BY "seenAt" DESC, "id" LIMIT $4`,
    [container, time, id, limit],
  );
}

export function tombstonesByTime(
  sql: Sql,
  container: string,
  collection: string,
  [time, id]: Mark,
  limit: number,
): Promise<Tombstone[]> {
  // Left to itself, SQLite would walk the collection's live records too.
  const index = sql.dialect === "sqlite" ? 'INDEXED BY "record_tombstone"' : "";
  return sql.all(
    `SELECT "id", "version", "changedAt" FROM "record" ${index}
     WHERE "container" = $1 AND "deleted" = 1 AND "collection" = $2 AND "changedAt" <= $3 AND ("changedAt" < $3 OR "id" > $4)
     ORDER BY "changedAt" DESC, "id" LIMIT $5`,
    [container, collection, time, id, limit],
  );
}
