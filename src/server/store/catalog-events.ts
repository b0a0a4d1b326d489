import { among } from "./bulk.ts";
import type { Container } from "./container.ts";
import type { Sql } from "./database.ts";

/** A container was created (no `before`), reconfigured, or deleted (no `after`). */
export interface CatalogEvent {
  id: string;
  before?: Container;
  after?: Container;
}

// Only PostgreSQL is shared between servers. Its clock bounds how far back a poll looks, and orders no data.
const NOW = "(extract(epoch FROM clock_timestamp()) * 1000)::bigint";

export async function saveCatalogEvent(sql: Sql, event: CatalogEvent): Promise<void> {
  await sql.run(`INSERT INTO "catalog_event" VALUES ($1, ${NOW}, $2)`, [event.id, JSON.stringify(event)]);
}

export async function catalogTime(sql: Sql): Promise<number> {
  const [row] = await sql.all<{ now: number }>(`SELECT ${NOW} AS "now"`);
  return row?.now ?? 0;
}

export async function catalogEventIdsSince(sql: Sql, time: number): Promise<string[]> {
  const rows = await sql.all<{ id: string }>('SELECT "id" FROM "catalog_event" WHERE "at" >= $1', [time]);
  return rows.map(({ id }) => id);
}

export async function readCatalogEvents(sql: Sql, ids: readonly string[]): Promise<CatalogEvent[]> {
  const rows = await sql.all<{ change: string }>(
    `SELECT "change" FROM "catalog_event" WHERE ${among(sql, '"id"', "$1")} ORDER BY "at"`,
    [JSON.stringify(ids)],
  );
  return rows.map(({ change }) => JSON.parse(change) as CatalogEvent);
}

export async function pruneCatalogEvents(sql: Sql, olderThanMs: number): Promise<void> {
  await sql.run(`DELETE FROM "catalog_event" WHERE "at" < ${NOW} - $1`, [olderThanMs]);
}
