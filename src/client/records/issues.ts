// Conflicts and rejections as the app sees them.
import { checkChange } from "../../core/change.ts";
import { newId } from "../../core/ids.ts";
import type { JsonObject } from "../../core/model.ts";
import { decodeFields, decodeValue } from "../../core/values.ts";
import type { FieldConflict, Rejection } from "../api/container.ts";
import type { KeyedChange } from "../api/seam.ts";
import type { Commit, Entry, StoredConflict, StoredRejection } from "../replica/entries.ts";
import { toItem } from "../replica/row.ts";
import { baseOf, editOf } from "./edits.ts";
import type { Host } from "./host.ts";

/** Forgets a conflict or rejection and queues what replaces it, in one step and only once, whichever tabs ask. */
export function settle(host: Host, key: string, replace?: () => Omit<Commit, "nonce" | "at">): Promise<void> {
  const { session, journal, replica } = host;
  return journal.append(() => {
    const { rejections, conflicts, meta } = replica;
    if (!rejections.has(key) && !conflicts.has(key)) return [];
    const entries: Entry[] = [{ t: "forget", keys: [key] }];
    const sequence = rejections.get(key)?.commit.sequence;
    if (sequence) entries.push({ t: "meta", meta: { dismissals: [...meta.dismissals, sequence] } });
    if (!replace) return entries;
    const { changes, effects, needs } = replace();
    for (const change of changes) checkChange(change, session.limits);
    return [...entries, { t: "commits", commits: [{ nonce: newId(), at: session.now(), changes, effects, needs }] }];
  });
}

/** The newest version that the app has been shown, in the copy or in a report. */
function versionSeen({ replica }: Host, { collection, id }: { collection: string; id: string }, reported = 0): number {
  return Math.max(replica.table(collection).confirmed.get(id)?._version ?? 0, reported);
}

function overwrite(
  host: Host,
  { collection, id }: { collection: string; id: string },
  fields: unknown,
  reported?: number,
) {
  const current = host.replica.table(collection).get(id);
  const edit = editOf("UPSERT", id, fields, current);
  const _version = versionSeen(host, { collection, id }, reported);
  return { changes: [{ ...edit, collection, id, _version, base: baseOf(edit.set as JsonObject, current) }] };
}

export function conflictView(host: Host, conflict: StoredConflict): FieldConflict {
  const { key, collection, id, field, rule, version } = conflict;
  const resolve = (value: unknown) => settle(host, key, () => overwrite(host, conflict, { [field]: value }, version));
  return {
    collection,
    id,
    field,
    rule,
    kept: decodeValue(conflict.kept),
    lost: decodeValue(conflict.lost),
    resolve,
    retry: () => resolve(decodeValue(conflict.lost)),
    discard: () => settle(host, key),
  };
}

export function rejectionView(host: Host, rejection: StoredRejection): Rejection {
  const { key, commit, code, message, changeIndex, record } = rejection;
  const cause = commit.changes[changeIndex ?? 0] as KeyedChange;
  const renewed = (change: KeyedChange): KeyedChange => {
    const seen = versionSeen(host, change, change === cause ? record?._version : 0);
    return { ...change, _version: change._version == null ? undefined : seen || change._version };
  };
  return {
    key,
    code,
    message,
    changes: commit.changes.map(({ op, collection, id, set, unset, increment }) => ({
      op,
      collection,
      id,
      set: decodeFields(set ?? {}),
      unset: [...(unset ?? [])],
      increment: decodeFields(increment ?? {}),
    })),
    changeIndex: changeIndex ?? undefined,
    server: record && !record._deleted ? toItem(record) : undefined,
    retry: () => settle(host, key, () => ({ ...commit, changes: commit.changes.map(renewed) })),
    resolve: (fields) =>
      settle(host, key, () => ({
        changes: commit.changes.flatMap((change): KeyedChange | KeyedChange[] =>
          change === cause ? overwrite(host, cause, fields, record?._version).changes : renewed(change),
        ),
      })),
    discard: () => settle(host, key),
  };
}
