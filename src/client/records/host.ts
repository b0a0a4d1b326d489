import type { Catalog } from "../query/catalog.ts";
import type { Remote } from "../query/remote.ts";
import type { Journal } from "../replica/journal.ts";
import type { Session } from "../session.ts";
import type { Syncer } from "../sync/syncer.ts";

/** The parts of a container that its collections work with. */
export interface Host {
  readonly session: Session;
  readonly journal: Journal;
  readonly catalog: Catalog;
  readonly syncer: Syncer;
  readonly remote: Remote;
}
