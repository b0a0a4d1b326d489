import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Logger } from "../logger.ts";
import { type Bus, SOLITARY_BUS } from "./bus.ts";
import type { Database } from "./database.ts";
import type { BusSettings } from "./postgres/bus.ts";
import type { PostgresDatabase } from "./postgres/database.ts";
import { SQLITE_FILE } from "./sqlite/files.ts";
import type { Store } from "./store.ts";

export interface StoreSettings {
  data: string;
  databaseUrl?: string | null | undefined;
  /** A new, empty store that is gone once it closes. `data` and `databaseUrl` are then not used. */
  inMemory?: boolean | undefined;
  databaseTimeoutSeconds?: number | undefined;
}

interface OpenOptions {
  /** A server asks for this; commands that run beside a server do not. */
  exclusive?: boolean;
  logger?: Logger;
}

const DEFAULT_TIMEOUT_SECONDS = 30;

/** Opens and migrates the store. Each driver is loaded only if it is used. */
export async function openStore(
  settings: StoreSettings,
  { exclusive = false, logger }: OpenOptions = {},
): Promise<Store> {
  if (settings.databaseUrl && !settings.inMemory) {
    const { openPostgres } = await import("./postgres/database.ts");
    const timeoutMs = Math.ceil((settings.databaseTimeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS) * 1000);
    return openPostgres({ url: settings.databaseUrl, directory: settings.data, timeoutMs, logger });
  }
  const { openSqlite, openTemporarySqlite } = await import("./sqlite/open.ts");
  return settings.inMemory ? openTemporarySqlite() : openSqlite(settings.data, exclusive);
}

/** Whether there is something to open. `openStore` would make a new store in a mistyped directory. */
export function storeExists({ data, databaseUrl }: StoreSettings): boolean {
  return Boolean(databaseUrl) || existsSync(join(data, SQLITE_FILE));
}

export async function openBus(settings: BusSettings, store: Store, logger: Logger): Promise<Bus> {
  if ((store as Database).dialect === "sqlite") return SOLITARY_BUS;
  return (await import("./postgres/bus.ts")).PostgresBus.open(store as PostgresDatabase, settings, logger);
}
