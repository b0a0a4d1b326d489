import type { Sql } from "../database.ts";
import { type RecordRow, StoredRecord } from "../stored-record.ts";
import { stringsOf } from "./lists.ts";

export type ReaderRow = readonly [audience: string, position: number];

function rowsOf({ dialect }: Sql): string {
  return dialect === "sqlite"
    ? "SELECT value->>0 AS audience, value->>1 AS position FROM json_each($2)"
    : "SELECT value->>0 AS audience, (value->>1)::bigint AS position FROM json_array_elements($2::json)";
}

export async function insertReaders(sql: Sql, container: string, rows: readonly ReaderRow[]): Promise<void> {
  if (rows.length === 0) return;
  await sql.run(
    `INSERT INTO record_reader (container, audience, position) SELECT $1, audience, position FROM (${rowsOf(sql)}) AS r`,
    [container, JSON.stringify(rows)],
  );
}

export async function deleteReaders(sql: Sql, container: string, rows: readonly ReaderRow[]): Promise<void> {
  if (rows.length === 0) return;
  await sql.run(
    `DELETE FROM record_reader
     WHERE (container, audience, position) IN (SELECT CAST($1 AS TEXT), audience, position FROM (${rowsOf(sql)}) AS r)`,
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
    const text = `SELECT DISTINCT r.position FROM (${stringsOf(sql, "$2")}) AS a, LATERAL (${range("a.value")}) AS r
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
