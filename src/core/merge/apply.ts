import type { Change, Conflict, JsonObject } from "../model.ts";
import { freshProvenance, lastForeignVersion, Stamps } from "./provenance.ts";
import { alreadyExists, editedLists, firstData, refusal } from "./replay.ts";
import type { MergeContext, RecordState } from "./state.ts";
import { conflict, FieldMerge } from "./update.ts";

export type { MergeContext, RecordState };

/** `data` may share values with the inputs, or be one of them: change neither in place. */
export interface Applied extends RecordState {
  changed: boolean;
  conflicts: Conflict[];
}

/** Whether the record has changed, by any hand but this device's, from the version that the change was made on. */
export function isStale(
  current: Omit<RecordState, "data"> | undefined,
  change: Change,
  deviceId: string | null,
): boolean {
  const seen = change._version;
  if (!current || seen == null || seen === current._version || change.op === "CREATE") return false;
  // "No record" is a true view of a tombstone.
  if (seen === 0 && current._deleted && change.op === "UPSERT") return false;
  return seen > current._version || lastForeignVersion(current.provenance, current._version, deviceId) > seen;
}

/** The record after a checked change. Conditions and the size limit are the caller's to check. */
export function applyChange(current: RecordState | undefined, change: Change, context: MergeContext): Applied {
  const { op } = change;
  const { strategy, deviceId } = context;
  if (!current) {
    const provenance = freshProvenance(deviceId);
    return { changed: true, data: firstData(change), _version: 1, _deleted: false, provenance, conflicts: [] };
  }
  // A stored record parses its provenance at each read.
  const { data, _version, _deleted, provenance } = current;
  const record = { data, _version, _deleted, provenance };

  const stale = isStale(record, change, deviceId);
  if (stale && (strategy === "REJECT" || strategy === "CUSTOM")) {
    throw refusal(
      "CONFLICT",
      change,
      `is at version ${_version}, but the change was made on version ${change._version}`,
    );
  }
  if (op === "DELETE") return _deleted ? unchanged(record, []) : remove(record, change, context, stale);
  if (!_deleted) {
    if (op === "CREATE") throw alreadyExists(change);
    const merge = new FieldMerge(record, change, context, stale);
    return merge.changed ? next(record, merge, deviceId, false) : unchanged(record, merge.conflicts);
  }
  if (op === "CREATE" || (op === "UPSERT" && !stale)) return revive(record, firstData(change), [], context);
  if (strategy === "AUTO_MERGE") {
    const lost = Object.entries({ ...change.set, ...change.increment, ...editedLists(change, data) });
    return unchanged(
      record,
      lost.map(([field, value]) => conflict(field, "SERVER", undefined, value)),
    );
  }
  if (!stale) throw refusal("NOT_FOUND", change, "was deleted");
  const merge = new FieldMerge(record, change, context, stale);
  return revive(record, merge.data, merge.conflicts, context);
}

/** Reports the values that others wrote and the deleter never saw. */
function remove(record: RecordState, change: Change, { deviceId }: MergeContext, stale: boolean): Applied {
  const { data } = record;
  const stamps = new Stamps(record.provenance, data);
  const seen = (change._version ?? 0) > record._version ? 0 : (change._version ?? 0);
  const unseen = stale ? Object.keys(data).filter((field) => stamps.foreignVersion(field, deviceId) > seen) : [];
  const conflicts = unseen.map((field) => conflict(field, "CLIENT", undefined, data[field]));
  return next(record, { data, stamps, conflicts }, deviceId, true);
}

/** The record starts anew: every field is the reviver's, and nothing earlier can make its next change stale. */
function revive(record: RecordState, data: JsonObject, conflicts: Conflict[], context: MergeContext): Applied {
  const _version = record._version + 1;
  const stamps = new Stamps(record.provenance, record.data);
  for (const field of Object.keys({ ...record.data, ...data })) {
    stamps.stamp(field, _version, context.position, context.deviceId, false);
  }
  const provenance = stamps.pack(data, context.deviceId, 0);
  return { changed: true, data, _version, _deleted: false, provenance, conflicts };
}

function next(
  record: RecordState,
  { data, stamps, conflicts }: Pick<FieldMerge, "data" | "stamps" | "conflicts">,
  deviceId: string | null,
  _deleted: boolean,
): Applied {
  const provenance = stamps.pack(data, deviceId, lastForeignVersion(record.provenance, record._version, deviceId));
  return { changed: true, data, _version: record._version + 1, _deleted, provenance, conflicts };
}

function unchanged(record: RecordState, conflicts: Conflict[]): Applied {
  return { ...record, changed: false, conflicts };
}
