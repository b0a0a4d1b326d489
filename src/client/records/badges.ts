import type { Badge } from "../../core/model.ts";
import type { BadgeTarget } from "../api/container.ts";
import type { Replica } from "../replica/replica.ts";

/** Derived each time, never stored. */
export function badgeOf(replica: Replica, { collection, id }: BadgeTarget): Badge | undefined {
  const { meta, outbox, staged } = replica;
  if (meta.description?.syncSettings.badging === false) return undefined;
  if (collection === undefined ? replica.rejections.size > 0 : replica.rejected().has(`${collection}\0${id ?? ""}`)) {
    return "SYNC_FAILED";
  }
  const table = collection === undefined ? undefined : replica.table(collection);
  const receiving = !meta.complete || meta.phase !== "delta" || staged.length > 0;
  const busy =
    table && id !== undefined
      ? table.queued.has(id) || (receiving && !table.confirmed.has(id))
      : receiving || (table?.queued ?? outbox.commits).size > 0;
  return busy ? "SYNC_IN_PROGRESS" : "SYNC_COMPLETE";
}
