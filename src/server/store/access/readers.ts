import { bulkInsert } from "../bulk.ts";
import { modelsOf, sqlOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";
import { type RecordRow, StoredRecord } from "../stored-record.ts";

export type ReaderRow = readonly [audience: string, position: number];

const insertRows = bulkInsert("record_reader", { container: "text", audience: "text", position: "bigint" });

export function insertReaders(tx: WriteTransaction, container: string, rows: readonly ReaderRow[]): Promise<void> {
  return insertRows(
    tx,
    rows.map(([audience, position]) => [container, audience, position]),
  );
}

export async function deleteReaders(
  tx: WriteTransaction,
  container: string,
  rows: readonly ReaderRow[],
): Promise<void> {
  const sql = sqlOf(tx);
  if (rows.length === 0) return;
  // Both forms look each row up by its whole key, whatever the planner's statistics say.
  await sql.send(
    sql.dialect === "sqlite"
      ? "DELETE FROM record_reader WHERE (container, audience, position) IN (SELECT $1, value->>0, value->>1 FROM json_each($2))"
      : `DELETE FROM record_reader WHERE ctid = ANY(ARRAY(
           SELECT (SELECT ctid FROM record_reader
                   WHERE container = $1 AND audience = value->>0 AND position = (value->>1)::bigint)
           FROM json_array_elements($2::json)))`,
    [container, JSON.stringify(rows)],
  );
}

export async function deleteAllReaders(tx: WriteTransaction, container: string): Promise<void> {
  await modelsOf(tx).recordReader.deleteMany({ where: { container } });
}

/** The lowest positions in (after, through] that any of the audiences can read. Each costs at most `limit` rows. */
export async function readablePositions(
  tx: ReadTransaction,
  container: string,
  audiences: readonly string[],
  { after, through, limit }: { after: number; through: number; limit: number },
): Promise<number[]> {
  const sql = sqlOf(tx);
  const range = (audience: string) =>
    `SELECT position FROM record_reader
     WHERE container = $1 AND audience = ${audience} AND position > $3 AND position <= $4 ORDER BY position LIMIT $5`;
  // SQLite has no lateral join, but a subquery may gather its rows into an array.
  const text =
    sql.dialect === "sqlite"
      ? `SELECT DISTINCT r.value AS position FROM json_each($2) a,
           json_each((SELECT json_group_array(position) FROM (${range("a.value")}))) r ORDER BY 1 LIMIT $5`
      : `SELECT DISTINCT r.position FROM json_array_elements_text($2::json) AS a (value), LATERAL (${range("a.value")}) AS r
         ORDER BY r.position LIMIT $5`;
  const rows = await sql.all<{ position: number }>(text, [container, JSON.stringify(audiences), after, through, limit]);
  return rows.map(({ position }) => position);
}

const SCAN_BATCH = 200;

export async function* liveRecords(tx: ReadTransaction, container: string): AsyncGenerator<StoredRecord[]> {
  for (let after = 0; ; ) {
    const rows = await sqlOf(tx).all<RecordRow>(
      "SELECT * FROM record WHERE container = $1 AND position > $2 AND deleted = 0 ORDER BY position LIMIT $3",
      [container, after, SCAN_BATCH],
    );
    const last = rows.at(-1);
    if (!last) return;
    yield rows.map((row) => new StoredRecord(row));
    after = last.position;
  }
}
