import type { Access } from "./access/index.ts";
import type { Extension } from "./engine/extension.ts";
import type { Sync } from "./engine/index.ts";
import type { Route, Upgrade } from "./gateway/route.ts";
import type { Jobs } from "./jobs.ts";
import type { Logger } from "./logger.ts";
import type { Settings } from "./settings/index.ts";
import type { Bus } from "./store/bus.ts";
import type { Database } from "./store/database.ts";

/** What every feature is built on. */
export interface Foundation {
  settings: Settings;
  logger: Logger;
  database: Database;
  bus: Bus;
  jobs: Jobs;
  access: Access;
  sync: Sync;
}

/** How a feature joins the server. */
export interface Feature {
  extension?: Extension;
  routes?: Route[];
  upgrades?: Upgrade[];
  /** The server is shutting down: end what would otherwise go on for ever. */
  drain?(): void;
  /** Called while the store and the pipeline still work. */
  close?(): Promise<void>;
}
