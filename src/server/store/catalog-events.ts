import type { Container } from "./container.ts";
import { modelsOf, sqlOf } from "./database.ts";
import type { ReadTransaction, Store, WriteTransaction } from "./store.ts";

/** A container was created (no `before`), reconfigured, or deleted (no `after`). */
export interface CatalogEvent {
  id: string;
  before?: Container;
  after?: Container;
}

// Only PostgreSQL is shared between servers. Its clock bounds how far back a poll looks, and orders no data.
const NOW = "(extract(epoch FROM clock_timestamp()) * 1000)::bigint";

export async function saveCatalogEvent(tx: WriteTransaction, { id, before, after }: CatalogEvent): Promise<void> {
  await sqlOf(tx).send(`INSERT INTO "catalog_event" VALUES ($1, ${NOW}, $2)`, [
    id,
    JSON.stringify({ id, before: before && outline(before), after: after && outline(after) }),
  ]);
}

/** Enough to tell who can see the container. */
function outline({ template: _, stored, progress: __, catchingUp: ___, ...container }: Container): Container {
  return { ...container, config: stored ?? container.config };
}

export async function catalogTime(tx: ReadTransaction): Promise<number> {
  const [row] = await sqlOf(tx).lookUp<{ now: number }>(`SELECT ${NOW} AS "now"`);
  return row?.now ?? 0;
}

export async function catalogEventIdsSince(tx: ReadTransaction, time: number): Promise<string[]> {
  const rows = await modelsOf(tx).catalogEvent.findMany({ where: { at: { gte: time } }, select: { id: true } });
  return rows.map(({ id }) => id);
}

export async function readCatalogEvents(tx: ReadTransaction, ids: readonly string[]): Promise<CatalogEvent[]> {
  const rows = await modelsOf(tx).catalogEvent.findMany({ where: { id: { in: [...ids] } }, orderBy: { at: "asc" } });
  return rows.map(({ change }) => JSON.parse(change) as CatalogEvent);
}

export async function pruneCatalogEvents(store: Store, olderThanMs: number): Promise<void> {
  await modelsOf(store).catalogEvent.deleteMany({ where: { at: { lt: (await catalogTime(store)) - olderThanMs } } });
}
