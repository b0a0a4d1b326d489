import type { Logger } from "../logger.ts";
import type { Settings } from "../settings/index.ts";
import { type Bus, SOLITARY_BUS } from "./bus.ts";
import type { Database } from "./database.ts";

export async function openBus(settings: Settings, database: Database, logger: Logger): Promise<Bus> {
  if (database.dialect === "sqlite") return SOLITARY_BUS;
  return (await import("./postgres-bus.ts")).PostgresBus.open(database, settings, logger);
}
