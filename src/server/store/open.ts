import type { Database } from "./database.ts";

export interface StoreSettings {
  data: string;
  databaseUrl?: string | null | undefined;
}

/** Opens and migrates the store. A server asks for it `exclusive`; commands that run beside a server do not. */
export async function openDatabase(settings: StoreSettings, { exclusive = false } = {}): Promise<Database> {
  if (settings.databaseUrl) return (await import("./postgres.ts")).openPostgres(settings.databaseUrl);
  return (await import("./sqlite.ts")).openSqlite(settings.data, exclusive);
}
