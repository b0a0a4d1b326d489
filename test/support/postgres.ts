import { createDatabase, startPostgres } from "./postgres-cluster.mjs";

export { startPostgres };

export type DatabaseKind = "sqlite" | "postgresql";

const KNOWN: DatabaseKind[] = ["sqlite", "postgresql"];

/** The databases to test on: both, or those that `TEST_DATABASES` lists. */
export const DATABASES: DatabaseKind[] = (process.env.TEST_DATABASES || KNOWN.join(",")).split(",").map((name) => {
  const kind = KNOWN.find((known) => known === name.trim());
  if (!kind) throw new Error(`TEST_DATABASES holds "${name}"; expected ${KNOWN.join(" or ")}.`);
  return kind;
});

/** A fresh, empty database on the PostgreSQL that the whole run shares. */
export function newDatabaseUrl(): Promise<string> {
  const clusterUrl = process.env.TEST_POSTGRES_URL;
  if (!clusterUrl) throw new Error("No PostgreSQL is running, because TEST_DATABASES leaves it out.");
  return createDatabase(clusterUrl);
}

/** Vitest's global set-up. */
export async function setup(): Promise<(() => Promise<void>) | undefined> {
  if (!DATABASES.includes("postgresql")) return undefined;
  // No test crashes the shared cluster, so it need not wait for the disk.
  const settings = { fsync: "off", full_page_writes: "off", max_connections: 400 };
  const cluster = await startPostgres({ settings });
  process.env.TEST_POSTGRES_URL = cluster.url;
  return cluster.close;
}
