import { pendingMigrations } from "../migrations.ts";
import type { StoreSettings } from "../open.ts";
import type { Replacement, Session } from "./session.ts";

/** One unchanging state of an existing store. */
export async function openSnapshot(settings: StoreSettings): Promise<Session> {
  if (settings.databaseUrl) return (await import("./postgres-session.ts")).openPostgresSnapshot(settings.databaseUrl);
  return (await import("./sqlite-session.ts")).openSqliteSnapshot(settings.data);
}

/** Refuses a store that a server is using. */
export async function openReplacement(settings: StoreSettings): Promise<Replacement> {
  if (settings.databaseUrl) return (await import("./postgres-session.ts")).replacePostgres(settings.databaseUrl);
  return (await import("./sqlite-session.ts")).replaceSqlite(settings.data);
}

/** Throws if one of the migrations is from a newer release. */
export function requireKnownMigrations(settings: StoreSettings, migrations: readonly string[]): void {
  pendingMigrations(settings.databaseUrl ? "postgresql" : "sqlite", migrations);
}
