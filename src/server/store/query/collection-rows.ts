// Reads one collection's live records in batches that are small in rows and in bytes.

import { among } from "../bulk.ts";
import { modelsOf, sqlOf } from "../database.ts";
import { readRecord } from "../records.ts";
import type { ReadTransaction } from "../store.ts";
import { type RecordRow, StoredRecord } from "../stored-record.ts";

export interface CollectionRef {
  tx: ReadTransaction;
  container: string;
  collection: string;
}

/** Tombstones are among the rows, so that a statement's work is bounded by its limit. Large data is left out. */
export type CollectionRow = Omit<RecordRow, "data"> & { data: string | null };

const COLUMNS = `"id", "position", "version", "deleted", "createdAt", "changedAt", "resentAt", "provenance",
  "appVersion", "formerReaders", "createdBy", "inherited",
  CASE WHEN "deleted" = 0 AND octet_length("data") <= 16384 THEN "data" END AS "data"`;
const SELECT = `SELECT ${COLUMNS} FROM "record" WHERE "container" = $1 AND "collection" = $2`;

/** The concatenation keeps the planner off the primary key, and on the index of positions. */
const IN_COLLECTION = `"collection" || '' = $2`;

/** Ids strictly between the bounds; `below` may be null for no bound. */
export function rowsBetween(
  { tx, container, collection }: CollectionRef,
  above: string,
  below: string | null,
  descending: boolean,
  limit: number,
): Promise<CollectionRow[]> {
  return sqlOf(tx).all<CollectionRow>(
    `${SELECT} AND "id" > $3 ${below === null ? "" : 'AND "id" < $5'} ORDER BY "id" ${descending ? "DESC" : ""} LIMIT $4`,
    [container, collection, above, limit, ...(below === null ? [] : [below])],
  );
}

/** In no order. */
export function rowsById(
  { tx, container, collection }: CollectionRef,
  ids: readonly string[],
): Promise<CollectionRow[]> {
  const sql = sqlOf(tx);
  return sql.all<CollectionRow>(
    sql.dialect === "sqlite"
      ? `${SELECT} AND ${among(sql, '"id"', "$3")}`
      : `SELECT r.* FROM json_array_elements_text($3::json) k, LATERAL (${SELECT} AND "id" = k LIMIT 1) r`,
    [container, collection, JSON.stringify(ids)],
  );
}

/** In no order. */
export function rowsAt(
  { tx, container, collection }: CollectionRef,
  positions: readonly number[],
): Promise<CollectionRow[]> {
  const sql = sqlOf(tx);
  const at = `SELECT ${COLUMNS} FROM "record" WHERE "container" = $1 AND ${IN_COLLECTION}`;
  return sql.all<CollectionRow>(
    sql.dialect === "sqlite"
      ? `${at} AND ${among(sql, '"position"', "$3")}`
      : `SELECT r.* FROM json_array_elements_text($3::json) p, LATERAL (${at} AND "position" = p::bigint LIMIT 1) r`,
    [container, collection, JSON.stringify(positions)],
  );
}

/** The live records among the rows: the small ones together, then each large one by itself. */
export async function* liveRecords(ref: CollectionRef, rows: CollectionRow[]): AsyncGenerator<StoredRecord[]> {
  const { tx, container, collection } = ref;
  const small: StoredRecord[] = [];
  for (const row of rows) {
    row.collection = collection;
    if (row.data !== null) small.push(new StoredRecord(row as RecordRow));
  }
  yield small;
  for (const row of rows) {
    if (row.data !== null || row.deleted) continue;
    const record = await readRecord(tx, container, row);
    if (record && !record._deleted) yield [record];
  }
}

export async function countLive({ tx, container, collection }: CollectionRef): Promise<number> {
  const where = { container_name: { container, name: collection } };
  return (await modelsOf(tx).collection.findUnique({ where }))?.count ?? 0;
}

/** The ids of records and tombstones that were written after a position. */
export async function idsChangedAfter({ tx, container, collection }: CollectionRef, after: number): Promise<string[]> {
  const rows = await sqlOf(tx).all<{ id: string }>(
    `SELECT "id" FROM "record" WHERE "container" = $1 AND "position" > $3 AND ${IN_COLLECTION}`,
    [container, collection, after],
  );
  return rows.map(({ id }) => id);
}

/**
 * Call it first in a transaction that pages through a collection. Gives the container's `configVersion`, if it exists.
 * With statistics that predate a load, PostgreSQL would otherwise sort the whole collection for each chunk.
 */
export async function beginPaging(tx: ReadTransaction, container: string): Promise<number | undefined> {
  const sql = sqlOf(tx);
  const settings = ["enable_sort", "enable_bitmapscan", "enable_seqscan", "jit"];
  const tuning = sql.dialect === "sqlite" ? [] : settings.map((name) => `set_config('${name}', 'off', true)`);
  const [row] = await sql.all<{ configVersion: number }>(
    `SELECT ${['"configVersion"', ...tuning]} FROM "container" WHERE "id" = $1`,
    [container],
  );
  return row?.configVersion;
}
