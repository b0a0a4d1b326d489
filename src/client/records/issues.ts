// Conflicts and rejections as the app sees them.
import { checkChange } from "../../core/change.ts";
import { newId } from "../../core/ids.ts";
import { editedLists } from "../../core/merge/replay.ts";
import type { JsonObject, RecordKey } from "../../core/model.ts";
import { decodeFields, decodeValue, getField, setField } from "../../core/values.ts";
import type { FieldConflict, RejectedChange, Rejection } from "../api/container.ts";
import type { KeyedChange } from "../api/seam.ts";
import { badInput } from "../errors.ts";
import {
  type Commit,
  commitEntries,
  type DeletedRecord,
  type Entry,
  type StoredConflict,
  type StoredRejection,
} from "../replica/entries.ts";
import type { Replica } from "../replica/replica.ts";
import { keyOf, toItem } from "../replica/row.ts";
import { editOf } from "./app-edit.ts";
import { baseOf } from "./edits.ts";
import type { Host } from "./host.ts";

/** The commit that takes an issue's place, and the keys of other issues that it settles too. */
type Replacement = Pick<Commit, "changes" | "effects" | "needs" | "sent"> & { settles?: string[] };

/** Forgets a conflict or rejection and queues what replaces it, in one step and only once, whichever tabs ask. */
export function settle({ session, journal, replica }: Host, key: string, replace?: () => Replacement): Promise<void> {
  return journal.append(() => {
    const { rejections, conflicts, meta } = replica;
    if (!rejections.has(key) && !conflicts.has(key)) return [];
    const { changes, effects, needs, sent, settles = [] }: Partial<Replacement> = replace?.() ?? {};
    const entries: Entry[] = [{ t: "forget", keys: [key, ...settles] }];
    const sequence = rejections.get(key)?.commit.sequence;
    if (sequence) entries.push({ t: "meta", meta: { dismissals: [...meta.dismissals, sequence] } });
    if (!changes) return entries;
    for (const change of changes) checkChange(change, session.limits);
    return [...entries, ...commitEntries([{ nonce: newId(), at: session.now(), changes, effects, needs, sent }])];
  });
}

/** The newest version that the app has been shown, in the copy or in a report. */
function versionSeen(replica: Replica, { collection, id }: RecordKey, reported = 0): number {
  return Math.max(replica.table(collection).confirmed.get(id)?._version ?? 0, reported);
}

/** A change that writes the fields over the record as the app has seen it. */
function overwrite(
  { replica, catalog }: Host,
  { collection, id }: RecordKey,
  fields: unknown,
  reported?: number,
): KeyedChange {
  const table = replica.table(collection);
  const current = table.get(id);
  const _version = versionSeen(replica, { collection, id }, reported);
  const target = { collection, id, current, confirmedVersion: _version };
  const { op, set, unset, startedFrom } = editOf(catalog, "UPSERT", target, fields);
  const change: KeyedChange = { op, collection, id, _version, set, unset };
  return { ...change, base: baseOf(change, { ...current?.data, ...startedFrom }, table.settings) };
}

/** What the device kept of a deleted record, unless the record is back or on its way back. */
function stillDeleted(replica: Replica, record: RecordKey): DeletedRecord | undefined {
  const kept = replica.deletedRecords.get(keyOf(record));
  if (!kept) return undefined;
  const table = replica.table(record.collection);
  // Until the next pull, the copy may hold the record as it was before the deletion.
  const confirmed = table.confirmed.get(record.id);
  const isBack = confirmed !== undefined && confirmed._createdAt !== kept.createdAt;
  const lastQueued = [...(table.queued.get(record.id)?.keys() ?? [])].findLast(({ op }) => op !== "UPDATE");
  const isOnItsWay = lastQueued !== undefined && lastQueued.op !== "DELETE" && !lastQueued._version;
  return isBack || isOnItsWay ? undefined : kept;
}

/** Version 0 says that the writer saw no record, which revives a tombstone under every strategy. */
function revival(replica: Replica, { collection, id }: RecordKey, data: JsonObject, kept: DeletedRecord): KeyedChange {
  const change: KeyedChange = { op: "UPSERT", collection, id, _version: 0, set: data };
  return { ...change, base: baseOf(change, kept.confirmed ?? {}, replica.table(collection).settings) };
}

/** The conflicts that one deletion caused, one for each field. */
function conflictsOfDeletion({ conflicts }: Replica, { collection, id }: RecordKey): StoredConflict[] {
  return [...conflicts.values()].filter((each) => each.deleted && each.id === id && each.collection === collection);
}

function resolution(host: Host, conflict: StoredConflict, value: unknown): KeyedChange {
  const { replica } = host;
  const { field } = conflict;
  const change = overwrite(host, conflict, { [field]: value }, conflict.version);
  const kept = conflict.deleted && stillDeleted(replica, conflict);
  if (!kept) return change;
  const data = { ...kept.shown };
  // This device deleted the record without having seen these values.
  for (const each of conflictsOfDeletion(replica, conflict)) {
    if (each.deleted === "mine") setField(data, each.field, each.lost);
  }
  setField(data, field, getField(change.set ?? {}, field));
  return revival(replica, conflict, data, kept);
}

export function conflictView(host: Host, conflict: StoredConflict): FieldConflict {
  const { replica } = host;
  const { key, collection, id, field, rule, deleted } = conflict;
  const winner = conflict.winner ?? (rule === "CLIENT" ? "mine" : "theirs");
  const lastShown = deleted && replica.deletedRecords.get(keyOf(conflict))?.shown;
  const record = lastShown ?? replica.table(collection).get(id)?.data;
  const kept = decodeValue(conflict.kept);
  // Of an increment that lost to a deletion, the server knows only the amount.
  const lost = decodeValue(deleted === "theirs" && lastShown ? getField(lastShown, field) : conflict.lost);
  return {
    key,
    collection,
    id,
    field,
    rule,
    kept,
    lost,
    winner,
    deleted,
    mine: winner === "mine" ? kept : lost,
    theirs: winner === "mine" ? lost : kept,
    record: record && decodeFields(record),
    resolve: (value) => settle(host, key, () => ({ changes: [resolution(host, conflict, value)] })),
    retry: () =>
      settle(host, key, () => {
        const restoresAll = deleted && stillDeleted(replica, conflict);
        const settles = restoresAll ? conflictsOfDeletion(replica, conflict).map((each) => each.key) : [];
        return { changes: [resolution(host, conflict, lost)], settles };
      }),
    discard: () => settle(host, key),
  };
}

/** The commit's changes on top of the records as they are now. `fields` take the place of the change that was refused. */
function retriedChanges(host: Host, rejection: StoredRejection, replacement?: { fields: unknown }): KeyedChange[] {
  const { replica } = host;
  const { commit, changeIndex, record } = rejection;
  return commit.changes.flatMap((change, at) => {
    const isCause = at === (changeIndex ?? 0);
    const reported = isCause ? record?._version : undefined;
    const _version = change._version == null ? undefined : versionSeen(replica, change, reported) || change._version;
    const retried =
      isCause && replacement ? overwrite(host, change, replacement.fields, reported) : { ...change, _version };
    const kept = isCause && replica.lostToDeletion(rejection) ? stillDeleted(replica, change) : undefined;
    if (!kept?.confirmed) return retried;
    return [revival(replica, change, kept.confirmed, kept), { ...retried, _version: 0 }];
  });
}

function rejectedChange(replica: Replica, change: KeyedChange): RejectedChange {
  const { op, collection, id, set, unset, increment } = change;
  const lists = editedLists(change, replica.table(collection).get(id)?.data ?? {});
  return {
    op,
    collection,
    id,
    set: decodeFields({ ...set, ...lists }),
    unset: [...(unset ?? [])],
    increment: decodeFields(increment ?? {}),
  };
}

export function rejectionView(host: Host, rejection: StoredRejection): Rejection {
  const { replica } = host;
  const { key, commit, code, message, changeIndex, record } = rejection;
  const server = record && !record._deleted ? record : undefined;
  if (server) replica.history.remember(server, server._version);
  const call = commit.sent?.call;
  // Changes that an upgrade has carried are sent anew as they are shown. Those that it could not carry are not shown.
  const goesAsItWas = call !== undefined || commit.changes.length === 0;
  return {
    key,
    code,
    message,
    changes: commit.changes.map((change) => rejectedChange(replica, change)),
    call: call && { name: call.name, args: decodeValue(call.args) },
    changeIndex: call ? undefined : (changeIndex ?? undefined),
    server: server && toItem({ ...server }),
    retry: () =>
      settle(host, key, () =>
        goesAsItWas
          ? structuredClone(commit)
          : { ...commit, sent: undefined, changes: retriedChanges(host, rejection) },
      ),
    resolve: (fields) =>
      settle(host, key, () => {
        if (goesAsItWas) throw badInput("This rejection has no change to replace. Retry or discard it.");
        return { changes: retriedChanges(host, rejection, { fields }) };
      }),
    discard: () => settle(host, key),
  };
}
