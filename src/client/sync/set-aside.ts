// Guarantees 6 and 8: what a base sync drops from the copy, and what must be kept for the app.
import { newId } from "../../core/ids.ts";
import { ATTACHMENTS_COLLECTION, type SyncRecord } from "../../core/model.ts";
import { valuesEqual } from "../../core/values.ts";
import type { KeyedChange } from "../api/seam.ts";
import type { Commit, Entry, Meta, Page, StoredRejection } from "../replica/entries.ts";
import { keyOf, type Row, unpack } from "../replica/row.ts";
import type { SyncContext } from "./context.ts";

export function rejectionOf(
  commit: Commit,
  { code, message }: Pick<StoredRejection, "code" | "message">,
): StoredRejection {
  return { key: commit.nonce, commit: { ...commit, sequence: undefined }, code, message };
}

/** Keeps a record that the server no longer has, as the commit that would put it back. */
export function setAside(row: Row, server?: SyncRecord): StoredRejection {
  const unset = Object.keys(server?.data ?? {}).filter((field) => !Object.hasOwn(row.data, field));
  const commit = { nonce: newId(), at: row._lastChangedAt, changes: [{ ...upsertOf(row), unset }] };
  const message = "The server no longer has this version of the record, as after a restore. Retry to send it again.";
  return { ...rejectionOf(commit, { code: "RESTORED", message }), record: server };
}

/** The entries that end a resync, given its last page: the copy is compared with all that the resync brought. */
export function sweep({ replica, heldCommits }: Pick<SyncContext, "replica" | "heldCommits">, last: Page): Entry[] {
  const received = new Map<string, Row | undefined>();
  for (const { rows, evicted } of [...replica.staged, last]) {
    for (const row of rows) received.set(keyOf({ collection: row[0], id: row[1] }), unpack(row));
    for (const key of evicted) received.delete(keyOf(key));
  }
  const { restored, description } = replica.meta;
  let unverified: Meta["unverified"] = null;
  const evicted = [...last.evicted];
  const lost: { row: Row; server: SyncRecord | undefined }[] = [];
  for (const row of replica.confirmed()) {
    const server = received.get(keyOf(row));
    // The server leaves out what has sync turned off, which does not mean that it is gone.
    if (!server && heldCommits.isHeld({ nonce: "", changes: [upsertOf(row)] })) {
      unverified ??= { overrides: description?.syncSettings.overrides ?? [], keptUntil: restored?.keptUntil };
      continue;
    }
    if (!server) evicted.push({ collection: row.collection, id: row.id });
    if (!restored) continue;
    const changedAfterBackup = row._lastChangedAt > restored.keptUntil;
    const isAheadOfServer = server !== undefined && row._version > server._version;
    if (!(changedAfterBackup || isAheadOfServer) || valuesEqual(server?.data, row.data)) continue;
    // With the queued edits on top, or a retry would undo them.
    const shown = replica.table(row.collection).get(row.id);
    if (shown) lost.push({ row: shown, server });
  }
  const rejections = lost.sort((a, b) => parentsFirst(a.row, b.row)).map(({ row, server }) => setAside(row, server));
  return [
    { ...last, evicted },
    { t: "answer", rejections },
    { t: "meta", meta: { unverified } },
  ];
}

/** Starts another resync if the last one kept records unseen, and the overrides that hid them have changed. */
export function recheckEntries({ phase, unverified, description }: Meta): Entry[] {
  if (phase !== "delta" || !unverified) return [];
  if (JSON.stringify(unverified.overrides) === JSON.stringify(description?.syncSettings.overrides)) return [];
  const { keptUntil } = unverified;
  return [{ t: "restart", meta: { restored: keptUntil === undefined ? null : { keptUntil, accepted: 0 } } }];
}

/** The order to retry in: the server refuses a file without its record, or a comment whose rights come from its issue. */
function parentsFirst(a: Row, b: Row): number {
  const isAttachment = ({ collection }: Row) => Number(collection === ATTACHMENTS_COLLECTION);
  return isAttachment(a) - isAttachment(b) || a._createdAt - b._createdAt;
}

function upsertOf({ collection, id, data }: Row): KeyedChange {
  return { op: "UPSERT", collection, id, set: data };
}
