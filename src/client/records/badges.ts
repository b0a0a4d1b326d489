import type { Badge } from "../../core/model.ts";
import type { BadgeTarget } from "../api/container.ts";
import type { Replica } from "../replica/replica.ts";
import { keyOf } from "../replica/row.ts";

/** Derived each time, never stored. */
export function badgeOf(replica: Replica, target: BadgeTarget): Badge | undefined {
  if (replica.meta.description?.syncSettings.badging === false) return undefined;
  if (hasRejection(replica, target)) return "SYNC_FAILED";
  return isInProgress(replica, target) ? "SYNC_IN_PROGRESS" : "SYNC_COMPLETE";
}

function hasRejection(replica: Replica, { collection, id = "" }: BadgeTarget): boolean {
  return collection === undefined ? replica.rejections.size > 0 : replica.rejected().has(keyOf({ collection, id }));
}

function isInProgress(replica: Replica, { collection, id }: BadgeTarget): boolean {
  const { meta, outbox, staged } = replica;
  const isReceiving = !meta.complete || meta.phase !== "delta" || staged.length > 0;
  if (collection === undefined) return isReceiving || outbox.commits.size > 0;
  const table = replica.table(collection);
  if (id === undefined) return isReceiving || table.queued.size > 0;
  return table.queued.has(id) || (isReceiving && !table.confirmed.has(id));
}
