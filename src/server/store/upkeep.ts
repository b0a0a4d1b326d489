// What the background jobs read and write.
import { among } from "./bulk.ts";
import { modelsOf, type Sql, sqlOf } from "./database.ts";
import { migratedTables } from "./migrations.ts";
import { addToRetained, retainedSizeOf } from "./retained.ts";
import type { ReadTransaction, Store, WriteTransaction } from "./store.ts";

/** True for the one server that may run the job until `expiresAt`. */
export function takeLease(store: Store, name: string, now: number, expiresAt: number): Promise<boolean> {
  return store.write(async (tx) => {
    const leases = modelsOf(tx).jobLease;
    // This locks the row, new or old, until the transaction ends.
    const lease = await leases.upsert({ where: { name }, create: { name, expiresAt: 0 }, update: { name } });
    if (lease.expiresAt > now) return false;
    await leases.updateMany({ where: { name }, data: { expiresAt } });
    return true;
  });
}

export async function extendLease(store: Store, name: string, expiresAt: number): Promise<void> {
  await modelsOf(store).jobLease.updateMany({ where: { name }, data: { expiresAt } });
}

/** The next container, in id order, that has tombstones, with the time of its oldest. */
export async function nextWithTombstones(
  tx: ReadTransaction,
  after: string,
): Promise<{ container: string; changedAt: number } | undefined> {
  const oldest = await modelsOf(tx).record.findFirst({
    where: { deleted: 1, container: { gt: after } },
    select: { container: true, changedAt: true },
    orderBy: [{ container: "asc" }, { changedAt: "asc" }],
  });
  return oldest ?? undefined;
}

/** The positions of tombstones made up to a time, oldest first. */
export async function expiredTombstones(
  tx: ReadTransaction,
  container: string,
  through: number,
  { skip, limit }: { skip: number; limit: number },
): Promise<number[]> {
  const rows = await modelsOf(tx).record.findMany({
    where: { deleted: 1, container, changedAt: { lte: through } },
    select: { position: true },
    orderBy: { changedAt: "asc" },
    skip,
    take: limit,
  });
  return rows.map(({ position }) => position);
}

/** Purges the tombstones at these positions. */
export async function deleteAt(tx: WriteTransaction, container: string, positions: readonly number[]): Promise<void> {
  const purged = `FROM "record" WHERE "container" = $1 AND ${among(sqlOf(tx), '"position"', "$2", "bigint")}`;
  await addToRetained(tx, container, `-(SELECT SUM(${retainedSizeOf("data")}) ${purged})`, [JSON.stringify(positions)]);
  await modelsOf(tx).record.deleteMany({ where: { container, position: { in: [...positions] } } });
}

/** Deletes a batch of one deleted container's rows. False when there is nothing left to sweep. */
export async function sweepDeletedContainer(store: Store, limit: number): Promise<boolean> {
  const deleted = await modelsOf(store).deletedContainer.findFirst();
  if (!deleted) return false;
  await store.write(async (tx) => {
    const sql = sqlOf(tx);
    let room = limit;
    for (const table of await perContainerTables(sql)) {
      const rows = `FROM "${table}" WHERE "container" = $1 LIMIT $2`;
      room -= await sql.run(
        sql.dialect === "sqlite"
          ? `DELETE ${rows}`
          : `DELETE FROM "${table}" WHERE ctid = ANY(ARRAY(SELECT ctid ${rows}))`,
        [deleted.id, room],
      );
      if (room === 0) return;
    }
    await modelsOf(tx).deletedContainer.deleteMany({ where: { id: deleted.id } });
  });
  return true;
}

/** Ours alone: the database may hold another program's tables too. */
async function perContainerTables(sql: Sql): Promise<string[]> {
  const rows = await sql.all<{ name: string }>(
    sql.dialect === "sqlite"
      ? `SELECT t.name FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table' AND c.name = 'container'`
      : `SELECT table_name::text AS name FROM information_schema.columns
         WHERE table_schema = current_schema() AND column_name = 'container'`,
  );
  const ours = migratedTables(sql.dialect);
  return rows.map(({ name }) => name).filter((name) => ours.has(name));
}
