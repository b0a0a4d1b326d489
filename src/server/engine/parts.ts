import type { Access } from "../access/index.ts";
import type { Logger } from "../logger.ts";
import type { Settings } from "../settings/index.ts";
import type { Bus } from "../store/bus.ts";
import type { ContainerStore } from "../store/containers.ts";
import type { Database } from "../store/database.ts";
import type { SyncEvents } from "./events.ts";
import type { Extension } from "./extension.ts";

/** What every piece of the sync engine stands on. */
export interface Parts {
  settings: Settings;
  logger: Logger;
  database: Database;
  bus: Bus;
  access: Access;
  containerStore: ContainerStore;
  /** In the order in which their stages run. */
  extensions: Extension[];
  events: SyncEvents;
}
