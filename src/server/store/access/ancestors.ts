import type { RecordKey } from "../../../core/model.ts";
import { bulkInsert } from "../bulk.ts";
import { sqlOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";

export type AncestorRow = readonly [ancestor: string, collection: string, id: string];

const insertRows = bulkInsert("record_ancestor", {
  container: "text",
  ancestor: "text",
  collection: "text",
  id: "text",
});

export function insertAncestors(tx: WriteTransaction, container: string, rows: readonly AncestorRow[]): Promise<void> {
  return insertRows(
    tx,
    rows.map((row) => [container, ...row]),
  );
}

export async function deleteAncestors(
  tx: WriteTransaction,
  container: string,
  rows: readonly AncestorRow[],
): Promise<void> {
  const sql = sqlOf(tx);
  if (rows.length === 0) return;
  // Both forms look each row up by its whole key, whatever the planner's statistics say.
  await sql.send(
    sql.dialect === "sqlite"
      ? `DELETE FROM record_ancestor WHERE (container, ancestor, collection, id) IN
           (SELECT $1, value->>0, value->>1, value->>2 FROM json_each($2))`
      : `DELETE FROM record_ancestor WHERE ctid = ANY(ARRAY(
           SELECT (SELECT ctid FROM record_ancestor
                   WHERE container = $1 AND ancestor = value->>0 AND collection = value->>1 AND id = value->>2)
           FROM json_array_elements($2::json)))`,
    [container, JSON.stringify(rows)],
  );
}

/** At most `limit` of the live records under any of the ancestors. One that is under two comes twice. */
export function dependentsOf(
  tx: ReadTransaction,
  container: string,
  ancestors: readonly string[],
  limit: number,
): Promise<RecordKey[]> {
  const sql = sqlOf(tx);
  const isUnder = "d.container = $1 AND d.ancestor = a.value";
  const text =
    sql.dialect === "sqlite"
      ? `SELECT d.collection, d.id FROM json_each($2) a CROSS JOIN record_ancestor d WHERE ${isUnder} LIMIT $3`
      : `SELECT r.* FROM json_array_elements_text($2::json) AS a (value),
           LATERAL (SELECT d.collection, d.id FROM record_ancestor d WHERE ${isUnder} LIMIT $3) r LIMIT $3`;
  return sql.all(text, [container, JSON.stringify(ancestors), limit]);
}
