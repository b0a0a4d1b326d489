import { onTestFinished } from "vitest";
import { resolveSettings } from "../../src/server/settings/index.ts";
import { openSnapshot } from "../../src/server/store/backup/open.ts";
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
