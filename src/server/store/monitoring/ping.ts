import type { Sql } from "../database.ts";

/** Rejects unless the store can be read. */
export async function ping(sql: Sql): Promise<void> {
  await sql.all('SELECT 1 FROM "_migration" LIMIT 1');
}
