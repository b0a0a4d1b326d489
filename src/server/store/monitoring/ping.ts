import { modelsOf, sqlOf } from "../database.ts";
import type { Store } from "../store.ts";

/** Rejects unless the store can be read. A standby can be, and is `readOnly`. */
export async function ping(store: Store): Promise<{ readOnly: boolean }> {
  const sql = sqlOf(store);
  // In a snapshot, transaction_read_only is always on.
  const readOnly =
    sql.dialect === "sqlite" ? "0" : "pg_is_in_recovery() OR current_setting('default_transaction_read_only') = 'on'";
  const [row] = await sql.all<{ readOnly: unknown }>(`SELECT ${readOnly} AS "readOnly" FROM "_migration" LIMIT 1`);
  return { readOnly: Boolean(row?.readOnly) };
}

/** Rejects unless the store can put a row on disk. The row is a lease that no job uses. */
export async function tryWrite(store: Store): Promise<void> {
  const [name, expiresAt] = ["write probe", Date.now()];
  await modelsOf(store).jobLease.upsert({ where: { name }, create: { name, expiresAt }, update: { expiresAt } });
}
