import type { Feature, Foundation } from "../feature.ts";
import type { Logger } from "../logger.ts";
import type { Settings } from "../settings/index.ts";
import { type Bus, SOLITARY_BUS } from "../store/bus.ts";
import type { Database } from "../store/database.ts";

export interface Operations extends Feature {}

export async function createOperations(_foundation: Foundation): Promise<Operations> {
  return {};
}

export async function openBus(settings: Settings, _database: Database, _logger: Logger): Promise<Bus> {
  return { ...SOLITARY_BUS, shared: Boolean(settings.databaseUrl) };
}
