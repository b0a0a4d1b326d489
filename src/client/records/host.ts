import type { Catalog } from "../query/catalog.ts";
import type { SyncContext } from "../sync/context.ts";
import type { Syncer } from "../sync/syncer.ts";

/** The parts of a container that its collections work with. */
export interface Host extends Omit<SyncContext, "progress"> {
  readonly catalog: Catalog;
  readonly syncer: Syncer;
}
