// The steps that fill an empty store from a backup.
import { MIGRATION_TABLE, pendingMigrations } from "../migrations.ts";
import { requireLayout, type Session, type SqlSession, statementsOf, type Table } from "./session.ts";

/** Makes the tables as they were when these migrations had run, and empty. */
export async function createTables(empty: Session, migrations: readonly string[]): Promise<readonly Table[]> {
  const session = statementsOf(empty);
  const later = new Set(pendingMigrations(session.dialect, migrations).map(({ name }) => name));
  await session.script(MIGRATION_TABLE);
  for (const migration of pendingMigrations(session.dialect, []))
    if (!later.has(migration.name)) await apply(session, migration);
  const { tables } = await requireLayout(session);
  for (const { name } of tables) await session.run(`DELETE FROM "${name}"`);
  return tables;
}

/** Brings the loaded rows up to this release. `strayPacks` are left for the collector to remove, if nothing has them. */
export async function finishTables(loaded: Session, strayPacks: readonly string[]): Promise<void> {
  const session = statementsOf(loaded);
  const { migrations } = await requireLayout(session);
  for (const migration of pendingMigrations(session.dialect, migrations)) await apply(session, migration);
  // The servers that held these leases are gone.
  await session.run('DELETE FROM "job_lease"');
  for (const id of strayPacks) {
    await session.run(
      `INSERT INTO "file_pack" ("id", "state", "size", "since") VALUES ($1, 'RETIRED', 0, $2) ON CONFLICT DO NOTHING`,
      [id, Date.now()],
    );
  }
  if (session.dialect !== "postgresql") return;
  for (const { name } of (await requireLayout(session)).tables) await session.script(`ANALYZE "${name}"`);
}

async function apply(session: SqlSession, { name, script }: { name: string; script: string }): Promise<void> {
  await session.script(script);
  await session.run('INSERT INTO "_migration" VALUES ($1, $2)', [name, Date.now()]);
}
