// Counts what a container keeps beside its live data: tombstones, history and push outcomes.
// Whoever changes the count has the container's lock.
import { type SqlValue, sqlOf } from "./database.ts";
import type { WriteTransaction } from "./store.ts";

/** What a row takes beside its text, so that empty ones are not free. Migration 0007 counts the same. */
const ROW_BYTES = 100;

export function retainedSize(text: string): number {
  return ROW_BYTES + Buffer.byteLength(text);
}

/** As `retainedSize`, in SQL. */
export function retainedSizeOf(column: string): string {
  return `(${ROW_BYTES} + octet_length("${column}"))`;
}

/** Adds the value of an SQL expression to the count. The container is `$1` in it, and `params` follow. */
export function addToRetained(
  tx: WriteTransaction,
  container: string,
  expression: string,
  params: readonly SqlValue[],
): Promise<void> {
  return sqlOf(tx).send(
    `INSERT INTO "retained_usage" ("container", "bytes") VALUES (CAST($1 AS TEXT), COALESCE(${expression}, 0))
     ON CONFLICT ("container") DO UPDATE SET "bytes" = "retained_usage"."bytes" + excluded."bytes"`,
    [container, ...params],
  );
}

export async function changeRetained(tx: WriteTransaction, container: string, bytes: number): Promise<void> {
  if (bytes !== 0) await addToRetained(tx, container, "CAST($2 AS BIGINT)", [bytes]);
}
