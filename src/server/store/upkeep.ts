// The SQL of the background jobs.
import { among } from "./bulk.ts";
import type { Database, Sql } from "./database.ts";
import { migratedTables } from "./migrations.ts";

/** True for the one server that may run the job until `expiresAt`. */
export async function takeLease(sql: Sql, name: string, now: number, expiresAt: number): Promise<boolean> {
  const taken = await sql.run(
    `INSERT INTO "job_lease" VALUES ($1, $2)
     ON CONFLICT ("name") DO UPDATE SET "expiresAt" = excluded."expiresAt" WHERE "job_lease"."expiresAt" <= $3`,
    [name, expiresAt, now],
  );
  return taken === 1;
}

export async function extendLease(sql: Sql, name: string, expiresAt: number): Promise<void> {
  await sql.run('UPDATE "job_lease" SET "expiresAt" = $2 WHERE "name" = $1', [name, expiresAt]);
}

/** The next container, in id order, that has tombstones, with the time of its oldest. */
export async function nextWithTombstones(
  sql: Sql,
  after: string,
): Promise<{ container: string; changedAt: number } | undefined> {
  const [row] = await sql.all<{ container: string; changedAt: number }>(
    `SELECT "container", "changedAt" FROM "record" WHERE "deleted" = 1 AND "container" > $1
     ORDER BY "container", "changedAt" LIMIT 1`,
    [after],
  );
  return row;
}

/** The positions of tombstones made up to a time, oldest first. */
export async function expiredTombstones(
  sql: Sql,
  container: string,
  through: number,
  { skip, limit }: { skip: number; limit: number },
): Promise<number[]> {
  const rows = await sql.all<{ position: number }>(
    `SELECT "position" FROM "record" WHERE "deleted" = 1 AND "container" = $1 AND "changedAt" <= $2
     ORDER BY "changedAt" LIMIT $3 OFFSET $4`,
    [container, through, limit, skip],
  );
  return rows.map(({ position }) => position);
}

export async function deleteAt(sql: Sql, container: string, positions: readonly number[]): Promise<void> {
  await sql.run(`DELETE FROM "record" WHERE "container" = $1 AND ${among(sql, '"position"', "$2", "bigint")}`, [
    container,
    JSON.stringify(positions),
  ]);
}

/** Deletes a batch of one deleted container's rows. False when there is nothing left to sweep. */
export async function sweepDeletedContainer(database: Database, limit: number): Promise<boolean> {
  const [deleted] = await database.all<{ id: string }>('SELECT "id" FROM "deleted_container" LIMIT 1');
  if (!deleted) return false;
  await database.write(async (sql) => {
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
    await sql.run('DELETE FROM "deleted_container" WHERE "id" = $1', [deleted.id]);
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
