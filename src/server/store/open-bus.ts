import type { Logger } from "../logger.ts";
import { type Bus, SOLITARY_BUS } from "./bus.ts";
import type { Database } from "./database.ts";
import type { BusSettings } from "./postgres-bus.ts";

/** Close the bus before the database. */
export async function openBus(database: Database, settings: BusSettings, logger: Logger): Promise<Bus> {
  if (database.dialect === "sqlite") return SOLITARY_BUS;
  return (await import("./postgres-bus.ts")).PostgresBus.open(database, settings, logger);
}
