import { among } from "../bulk.ts";
import { sqlOf } from "../database.ts";
import type { ReadTransaction } from "../store.ts";

const KEYS_AT_ONCE = 4096;

/**
 * The rows of `select`, which ends in a WHERE on `$1`, whose `column` is among `keys`. It is one probe of the index
 * for each key, whatever PostgreSQL's statistics say of a table that has just grown. `more` are the parameters from `$3` on.
 */
export async function lookUp<Row>(
  tx: ReadTransaction,
  select: string,
  first: string,
  column: string,
  keys: readonly string[],
  more: readonly string[] = [],
): Promise<Row[]> {
  const sql = sqlOf(tx);
  const text =
    sql.dialect === "sqlite"
      ? `${select} AND ${among(sql, column, "$2")}`
      : `SELECT r.* FROM json_array_elements_text($2::json) k, LATERAL (${select} AND ${column} = k OFFSET 0) r`;
  let rows: Row[] = [];
  for (const batch of batchesOf(keys)) rows = rows.concat(await sql.all<Row>(text, [first, batch, ...more]));
  return rows;
}

/** The keys as JSON arrays of a size that suits one statement. */
export function* batchesOf(keys: readonly string[]): Generator<string> {
  for (let at = 0; at < keys.length; at += KEYS_AT_ONCE) yield JSON.stringify(keys.slice(at, at + KEYS_AT_ONCE));
}
