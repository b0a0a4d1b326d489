import { setImmediate as nextTurn } from "node:timers/promises";
import type { Containers } from "../../engine/containers/containers.ts";
import type { Container } from "../../store/container.ts";
import { deleteExpired, type Kept, nextWithHistory, type Version } from "../../store/history/versions.ts";
import type { ReadTransaction, Store } from "../../store/store.ts";

/** Rows in one transaction, few enough that writers hardly wait. */
const STEP = 500;

/** Readers go by this too, so that a version is gone on time whenever the job runs. */
export function keptIn(tx: ReadTransaction, container: Container): Kept {
  const { id, config } = container;
  const ttlMs = config.syncSettings.historyTtlSeconds * 1000;
  const horizon = ttlMs > 0 ? Math.max(0, Date.now() - ttlMs) : Number.MAX_SAFE_INTEGER;
  return { tx, container: id, horizon, upgrade: container.template && ((version) => upgraded(container, version)) };
}

/** History is never rewritten, so each version is migrated as it is read. */
function upgraded({ template, progress }: Container, { record, authorship }: Version): Version {
  if (!template || !progress) return { record, authorship };
  const { migrator, declarations } = template;
  const from = Math.max(record.row.appVersion ?? progress.unstampedVersion, migrator.oldest);
  const renamed = (field: string) =>
    migrator.field(record.collection, field, { from, to: declarations.version }) ?? field;
  return {
    record: template.upgrade(record, progress.unstampedVersion),
    authorship: authorship && { ...authorship, changedFields: authorship.changedFields.map(renamed) },
  };
}

export async function purgeHistory(
  { store, containers }: { store: Store; containers: Pick<Containers, "byId"> },
  signal?: AbortSignal,
): Promise<void> {
  let oldest = await nextWithHistory(store, "");
  while (oldest && !signal?.aborted) {
    // Read for each step, in case its time to keep has been raised.
    const container = await containers.byId(oldest.container);
    const isDue = container && oldest.keptFrom <= keptIn(store, container).horizon;
    const deleted = isDue ? await store.write((tx) => deleteExpired(tx, keptIn(tx, container), STEP)) : 0;
    await nextTurn();
    if (deleted < STEP) oldest = await nextWithHistory(store, oldest.container);
  }
}
