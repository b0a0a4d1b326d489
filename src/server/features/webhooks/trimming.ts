// Keeps a webhook's messages within their limits of age and size. Only the server that sends them may trim them.
import type { Store } from "../../store/store.ts";
import {
  type Delivery,
  deleteDeliveries,
  pendingIn,
  queueMessages,
  readLog,
  readTotals,
  setFirstDue,
} from "../../store/webhooks/deliveries.ts";
import type { WebhookKey } from "../../store/webhooks/webhooks.ts";
import { missedMessage } from "./messages.ts";

/** Few enough that no writer waits long. */
const ROWS_AT_ONCE = 500;

export interface Bounds {
  bytes: number;
  /** Messages that were queued before this time are too old. */
  since: number;
}

/** The log gives way first. Resolves to the number of messages that were dropped unsent. */
export async function trim(
  store: Store,
  key: WebhookKey,
  bounds: Bounds,
  mayTrim: () => Promise<boolean>,
  signal: AbortSignal,
): Promise<number> {
  const waiting = await readTotals(store, key, "pendingCommits");
  const logged = await readTotals(store, key, "delivered");
  const isOld = (queuedAt: number | null): boolean => queuedAt !== null && queuedAt < bounds.since;

  /** Walks from the oldest message for as long as there is too much, or they are too old. */
  async function* excess(isPending: boolean, bytes: number): AsyncIterable<Delivery[]> {
    let over = bytes;
    for (let past: string | undefined; !signal.aborted; ) {
      const page = await readLog(store, key, { isPending, past }, ROWS_AT_ONCE, "asc");
      const candidates = page.filter(({ missedFrom }) => !isPending || missedFrom === null);
      const doomed = candidates.filter(({ queuedAt, bytes: size }) => {
        const isExcess = over > 0 || isOld(queuedAt);
        if (isExcess) over -= size;
        return isExcess;
      });
      if (doomed.length > 0) yield doomed;
      if (page.length < ROWS_AT_ONCE || (doomed.length === 0 && candidates.length > 0)) return;
      past = page.at(-1)?.id;
    }
  }

  const overInAll = waiting.bytes + logged.bytes - bounds.bytes;
  const isLogOver = logged.count > 0 && (overInAll > 0 || isOld(logged.oldestAt));
  const isQueueOver = waiting.bytes > bounds.bytes || isOld(waiting.oldestAt);
  if (!(isLogOver || isQueueOver) || !(await mayTrim())) return 0;
  if (isLogOver) {
    for await (const doomed of excess(false, overInAll)) {
      await store.write((tx) => deleteDeliveries(tx, key, idsOf(doomed)));
    }
  }
  let dropped = 0;
  if (isQueueOver) {
    for await (const doomed of excess(true, waiting.bytes - bounds.bytes)) {
      const lastRevisions = new Map<string, number>();
      for (const { containerId, revision } of doomed) {
        lastRevisions.set(containerId, Math.max(revision, lastRevisions.get(containerId) ?? 0));
      }
      for (const [containerId, through] of lastRevisions)
        dropped += await dropThrough(store, key, containerId, through);
    }
  }
  return dropped;
}

/** Replaces a container's first messages with one that says which are missing. An earlier such one becomes part of it. */
function dropThrough(store: Store, key: WebhookKey, containerId: string, through: number): Promise<number> {
  return store.write(async (tx) => {
    const dropped = (await pendingIn(tx, key, containerId, ROWS_AT_ONCE + 1)).filter(
      ({ revision }) => revision <= through,
    );
    const [first] = dropped;
    const last = dropped.at(-1);
    if (!first || !last) return 0;
    const from = Math.min(...dropped.map(({ missedFrom, revision }) => missedFrom ?? revision));
    await deleteDeliveries(tx, key, idsOf(dropped));
    await queueMessages(tx, key, [missedMessage(key.appId, containerId, from, last.revision)]);
    await setFirstDue(tx, key, containerId, first.dueAt ?? Date.now());
    return dropped.filter(({ missedFrom }) => missedFrom === null).length;
  });
}

export function idsOf(deliveries: readonly Delivery[]): string[] {
  return deliveries.map(({ id }) => id);
}
