import { among, bulkInsert } from "../bulk.ts";
import { type Sql, sqlOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";

export interface IndexRef<Transaction = ReadTransaction> {
  tx: Transaction;
  container: string;
  index: string;
}

export type WritableIndex = IndexRef<WriteTransaction>;

export interface Entry {
  key: string;
  id: string;
}

/** The keys from `low` up to, but not including, `high`. */
export type KeyRange = readonly [low: string, high: string];

const OF_INDEX = 'FROM "index_entry" WHERE "container" = $1 AND "index" = $2';

const insert = bulkInsert("index_entry", { container: "text", index: "text", key: "text", id: "text" });

export function insertEntries({ tx, container, index }: WritableIndex, entries: readonly Entry[]): Promise<void> {
  return insert(
    tx,
    entries.map(({ key, id }) => [container, index, key, id]),
  );
}

export async function deleteEntries({ tx, container, index }: WritableIndex, entries: readonly Entry[]): Promise<void> {
  const sql = sqlOf(tx);
  if (entries.length === 0) return;
  await sql.send(
    sql.dialect === "sqlite"
      ? `DELETE FROM "index_entry" WHERE ("container", "index", "key", "id") IN
         (SELECT $1, $2, value ->> 0, value ->> 1 FROM json_each($3))`
      : `DELETE FROM "index_entry" WHERE ctid = ANY(ARRAY(SELECT e.ctid FROM json_array_elements($3::json) p,
         LATERAL (SELECT ctid ${OF_INDEX} AND "key" = p ->> 0 AND "id" = p ->> 1 LIMIT 1) e))`,
    [container, index, JSON.stringify(entries.map(({ key, id }) => [key, id]))],
  );
}

/** Reads the whole index: for building only. */
export async function deleteEntriesOf({ tx, container, index }: WritableIndex, ids: readonly string[]): Promise<void> {
  const sql = sqlOf(tx);
  if (ids.length === 0) return;
  const listed =
    sql.dialect === "sqlite"
      ? among(sql, '"id"', "$3")
      : '("id" IN (SELECT json_array_elements_text($3::json))) IS TRUE';
  await sql.run(`DELETE ${OF_INDEX} AND ${listed}`, [container, index, JSON.stringify(ids)]);
}

/** False once the index is empty. */
export async function deleteSomeEntries({ tx, container, index }: WritableIndex, limit: number): Promise<boolean> {
  const sql = sqlOf(tx);
  const deleted = await sql.run(
    sql.dialect === "sqlite"
      ? `DELETE ${OF_INDEX} LIMIT $3`
      : `DELETE FROM "index_entry" WHERE ctid = ANY(ARRAY(SELECT ctid ${OF_INDEX} LIMIT $3))`,
    [container, index, limit],
  );
  return deleted === limit;
}

/** The next entries in order of key and id, below the key `high`. */
export function entriesAfter(ref: IndexRef, after: Entry, high: string, limit: number): Promise<Entry[]> {
  return sqlOf(ref.tx).all<Entry>(
    `SELECT "key", "id" ${OF_INDEX} AND ("key", "id") > ($3, $4) AND "key" < $5 ORDER BY "key", "id" LIMIT $6`,
    [ref.container, ref.index, after.key, after.id, high, limit],
  );
}

/** The last entries of a range, from the end. */
export function lastEntries(ref: IndexRef, [low, high]: KeyRange, limit: number): Promise<Entry[]> {
  return sqlOf(ref.tx).all<Entry>(
    `SELECT "key", "id" ${OF_INDEX} AND "key" >= $3 AND "key" < $4 ORDER BY "key" DESC, "id" DESC LIMIT $5`,
    [ref.container, ref.index, low, high, limit],
  );
}

/** Up to `$4` entries of the ranges in `$3`, each range by one probe of the primary key. */
function inRanges(sql: Sql): string {
  return sql.dialect === "sqlite"
    ? `SELECT e."key", e."id" FROM json_each($3) r CROSS JOIN "index_entry" e WHERE e."container" = $1
       AND e."index" = $2 AND e."key" >= r.value ->> 0 AND e."key" < r.value ->> 1 LIMIT $4`
    : `SELECT e.* FROM json_array_elements($3::json) r, LATERAL (SELECT "key", "id" ${OF_INDEX}
       AND "key" >= r ->> 0 AND "key" < r ->> 1 ORDER BY "key" LIMIT $4) e LIMIT $4`;
}

/** In no order. */
export function entriesIn({ tx, container, index }: IndexRef, ranges: readonly KeyRange[], limit: number) {
  const sql = sqlOf(tx);
  return sql.all<Entry>(inRanges(sql), [container, index, JSON.stringify(ranges), limit]);
}

/** Counts no further than `limit`. */
export async function countEntries(ref: IndexRef, ranges: readonly KeyRange[], limit: number): Promise<number> {
  const { container, index } = ref;
  const sql = sqlOf(ref.tx);
  const [row] = await sql.all<{ count: number }>(`SELECT count(*) AS "count" FROM (${inRanges(sql)}) counted`, [
    container,
    index,
    JSON.stringify(ranges),
    limit,
  ]);
  return row?.count ?? 0;
}
