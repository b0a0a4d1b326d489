import type { Statements } from "../database.ts";
import { MIGRATION_TABLE, pendingMigrations } from "../migrations.ts";
import { ensureSchema, enterSchema, findSchema, markAsPlaced, requireUnicode, type Schema } from "./schema.ts";
import { NO_TIME_LIMITS } from "./statements.ts";

/** One for the whole database, since servers that start together may also race to create the schema. */
const MIGRATION_LOCK = 0x7469_6465;

/** Finds or makes the store, and brings it up to date in one transaction. */
export async function migrate(sql: Statements, askedSchema: string | undefined): Promise<Schema> {
  // The idle limit frees the lock of a server that froze while it held it.
  await sql.run(`BEGIN ISOLATION LEVEL READ COMMITTED; ${NO_TIME_LIMITS};
    SET LOCAL idle_in_transaction_session_timeout = '60s'`);
  await sql.all("SELECT pg_advisory_xact_lock($1)", [MIGRATION_LOCK]);
  await requireUnicode(sql);
  const schema = await findSchema(sql, askedSchema);
  await ensureSchema(sql, schema);
  await sql.run(enterSchema(schema));
  await sql.run(MIGRATION_TABLE);
  const applied = (await sql.all<{ name: string }>('SELECT "name" FROM "_migration"')).map(({ name }) => name);
  if (applied.length === 0) await markAsPlaced(sql);
  for (const { name, script } of pendingMigrations("postgresql", applied)) {
    await sql.run(script);
    await sql.run('INSERT INTO "_migration" VALUES ($1, $2)', [name, Date.now()]);
  }
  await sql.run("COMMIT");
  return schema;
}
