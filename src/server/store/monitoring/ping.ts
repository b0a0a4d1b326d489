import { sqlOf } from "../database.ts";
import type { ReadTransaction } from "../store.ts";

/** Rejects unless the store can be read. */
export async function ping(tx: ReadTransaction): Promise<void> {
  await sqlOf(tx).all('SELECT 1 FROM "_migration" LIMIT 1');
}
