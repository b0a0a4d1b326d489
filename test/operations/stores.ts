import { cpSync } from "node:fs";
import { onTestFinished } from "vitest";
import { resolveSettings } from "../../src/server/settings/index.ts";
import { openReplacement, openSnapshot } from "../../src/server/store/backup/open.ts";
import { createTables } from "../../src/server/store/backup/rebuild.ts";
import { requireLayout } from "../../src/server/store/backup/session.ts";
import { newDatabaseUrl } from "../support/postgres.ts";
import { tempDirectory } from "../support/process.ts";
import { startServer } from "../support/server.ts";

/** The settings of a store that does not exist yet. */
export async function newStore(database: string, more = {}) {
  const databaseUrl = database === "postgresql" ? await newDatabaseUrl() : undefined;
  return resolveSettings({ data: tempDirectory(), databaseUrl, ...more });
}

/** A server on the store, closed after the test. */
export async function serve(store, more = {}) {
  const server = await startServer({
    ...store,
    port: 0,
    adminKey: "test-admin-key-0123456789",
    logLevel: "silent",
    ...more,
  });
  onTestFinished(() => server.close());
  return server;
}

/** Every row of every table, in an order that is the same on both databases. */
export async function rowsOf(store) {
  const session = await openSnapshot(store);
  const tables = {};
  for (const table of (await requireLayout(session)).tables) {
    const rows = [];
    for await (const some of session.scan(table)) rows.push(...some.map((row) => JSON.stringify(row)));
    if (table.name !== "job_lease") tables[table.name] = rows.sort();
  }
  await session.close();
  return tables;
}

/** A copy of the store that has had only these migrations, with its blocks and the columns that they make. */
export async function asOfMigrations(store, migrations: string[]) {
  const older = await newStore(store.databaseUrl ? "postgresql" : "sqlite");
  cpSync(store.data, older.data, { recursive: true, filter: (path) => !/tidemark\.db|server\.lock/.test(path) });
  const [source, { session }] = [await openSnapshot(store), await openReplacement(older)];
  for (const table of await createTables(session, migrations)) {
    for await (const rows of source.scan(table)) await session.insert(table, rows);
  }
  await session.commit();
  await Promise.all([source.close(), session.close()]);
  return older;
}

export const commit = (api, container, ...changes) =>
  api.request(
    "mutation ($container: ID!, $changes: [Change!]!) { commit(container: $container, changes: $changes) { revision } }",
    {
      container,
      changes: changes.map((change) => ({ op: "UPSERT", collection: "todos", ...change })),
    },
  );

export async function recordsOf(api, container) {
  const query = "query ($container: ID!) { baseSync(container: $container, limit: 10000) { items { id data } } }";
  return Object.fromEntries((await api.request(query, { container })).baseSync.items.map(({ id, data }) => [id, data]));
}
