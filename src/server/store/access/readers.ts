import { bulkInsert } from "../bulk.ts";
import type { Sql } from "../database.ts";
import { type RecordRow, StoredRecord } from "../stored-record.ts";

export type ReaderRow = readonly [audience: string, position: number];

const insertRows = bulkInsert("record_reader", { container: "text", audience: "text", position: "bigint" });

export function insertReaders(sql: Sql, container: string, rows: readonly ReaderRow[]): Promise<void> {
  return insertRows(
    sql,
    rows.map(([audience, position]) => [container, audience, position]),
  );
}

export async function deleteReaders(sql: Sql, container: string, rows: readonly ReaderRow[]): Promise<void> {
  if (rows.length === 0) return;
  // Both forms look each row up by its whole key, whatever the planner's statistics say.
  await sql.run(
    sql.dialect === "sqlite"
      ? "DELETE FROM record_reader WHERE (container, audience, position) IN (SELECT $1, value->>0, value->>1 FROM json_each($2))"
      : `DELETE FROM record_reader WHERE ctid = ANY(ARRAY(
           SELECT (SELECT ctid FROM record_reader
                   WHERE container = $1 AND audience = value->>0 AND position = (value->>1)::bigint)
           FROM json_array_elements($2::json)))`,
    [container, JSON.stringify(rows)],
  );
}

export async function deleteAllReaders(sql: Sql, container: string): Promise<void> {
  await sql.run("DELETE FROM record_reader WHERE container = $1", [container]);
}

/** The lowest positions in (after, through] that any of the audiences can read. Each costs at most `limit` rows. */
export async function readablePositions(
  sql: Sql,
  container: string,
  audiences: readonly string[],
  { after, through, limit }: { after: number; through: number; limit: number },
): Promise<number[]> {
  const range = (audience: string) =>
    `SELECT position FROM record_reader
     WHERE container = $1 AND audience = ${audience} AND position > $3 AND position <= $4 ORDER BY position LIMIT $5`;
  const positions = async (text: string, audience: string, last: number) =>
    (await sql.all<{ position: number }>(text, [container, audience, after, last, limit])).map((row) => row.position);

  if (sql.dialect === "postgresql") {
    const text = `SELECT DISTINCT r.position FROM json_array_elements_text($2::json) AS a (value), LATERAL (${range("a.value")}) AS r
                  ORDER BY r.position LIMIT $5`;
    return positions(text, JSON.stringify(audiences), through);
  }
  // SQLite has no lateral join, and a statement costs it no round trip.
  let lowest: number[] = [];
  for (const audience of audiences) {
    const found = await positions(range("$2"), audience, lowest[limit - 1] ?? through);
    if (found.length > 0) lowest = [...new Set(lowest.concat(found))].sort((a, b) => a - b).slice(0, limit);
  }
  return lowest;
}

const SCAN_BATCH = 200;

export async function* liveRecords(sql: Sql, container: string): AsyncGenerator<StoredRecord[]> {
  for (let after = 0; ; ) {
    const rows = await sql.all<RecordRow>(
      "SELECT * FROM record WHERE container = $1 AND position > $2 AND deleted = 0 ORDER BY position LIMIT $3",
      [container, after, SCAN_BATCH],
    );
    const last = rows.at(-1);
    if (!last) return;
    yield rows.map((row) => new StoredRecord(row));
    after = last.position;
  }
}
