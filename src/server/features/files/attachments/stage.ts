// Attachments in the commit pipeline: who may change them, which content they may name, and their end with their record.
import { recordName } from "../../../../core/change.ts";
import { quote, TidemarkError } from "../../../../core/errors.ts";
import { type AttachmentData, checkAttachment, MAX_ATTACHMENTS } from "../../../../core/files/attachment.ts";
import { limitExceeded } from "../../../../core/limits.ts";
import { ATTACHMENTS_COLLECTION, type Change, type RecordKey } from "../../../../core/model.ts";
import { attachedKey, isAttachment } from "../../../access/inheritance.ts";
import type { Commit, Draft, Write } from "../../../engine/model.ts";
import type { CommitStage } from "../../../engine/stages.ts";
import type { Settings } from "../../../settings/index.ts";
import { dependentsOf } from "../../../store/access/ancestors.ts";
import { type Container, collectionConfig } from "../../../store/container.ts";
import { changeRefs, readHoldings } from "../../../store/files/holdings.ts";
import { uploadedBy } from "../../../store/files/uploads.ts";
import { keyOf } from "../../../store/records.ts";
import type { WriteTransaction } from "../../../store/store.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { checkFileSize, notUploaded } from "../blocks/holdings.ts";
import { isLive } from "../tree/paths.ts";

type AttachmentLimits = Pick<Settings, "maxFileBytes" | "maxCascadeChanges" | "maxCommitChanges">;

export function attachmentOf(record: StoredRecord): AttachmentData {
  return record.data as AttachmentData;
}

function parentOf(record: StoredRecord): RecordKey {
  const { collection, record: id } = attachmentOf(record);
  return { collection, id };
}

export function attachmentsStage(limits: AttachmentLimits): CommitStage {
  return {
    appliesTo: ({ kind }) => kind === "RECORDS",
    async check(draft) {
      const written: Write[] = [];
      const deleted: RecordKey[] = [];
      for (const write of draft.writes.values()) {
        const { before, after } = write;
        if (before?._version === after._version) continue;
        if (isAttachment(after)) written.push(write);
        // Attachments that have been turned off are still there.
        else if (
          after._deleted &&
          collectionConfig(draft.container.config, after.collection).attachments !== undefined
        ) {
          deleted.push(after);
        }
      }
      if (written.length > 0) {
        for (const write of written) checkShape(draft.container, write);
        await checkRights(draft, written);
        await checkContent(draft, written, limits);
        await checkCount(draft, written);
      }
      if (deleted.length > 0) await deleteAttachments(draft, deleted, written, limits);
    },
    persist: countUses,
  };
}

export function requireAttachments({ config }: Container, collection: string): void {
  if (collectionConfig(config, collection).attachments && collection !== ATTACHMENTS_COLLECTION) return;
  const message = `Files cannot be attached to records of ${quote(collection)}. Set "attachments: true" on the collection.`;
  throw new TidemarkError("BAD_INPUT", message);
}

function checkShape(container: Container, { before, after }: Write): void {
  const { collection } = checkAttachment(after.id, after.data);
  if (!after._deleted) requireAttachments(container, collection);
  if (before && keyOf(parentOf(before)) !== keyOf(parentOf(after))) {
    throw new TidemarkError("BAD_INPUT", `Attachment ${quote(after.id)} cannot pass to another record. Use a new id.`);
  }
}

/** Attaching or removing a file needs the right to change the record, or to have created it in the same commit. */
async function checkRights(draft: Draft, written: readonly Write[]): Promise<void> {
  const parents = await draft.get(written.map(({ after }) => parentOf(after)));
  for (const [at, { after }] of written.entries()) {
    const key = parentOf(after);
    const parent = parents[at];
    const write = draft.writes.get(keyOf(key));
    const comesOrGoes = write !== undefined && (!isLive(write.before) || write.after._deleted);
    if (comesOrGoes) continue;
    const asItWas = write?.before ?? parent;
    draft.rights.admit({ op: "UPDATE", ...key }, asItWas);
    if (!isLive(parent) && !after._deleted) throw new TidemarkError("NOT_FOUND", `${recordName(key)} does not exist.`);
  }
}

/** Knowing a hash is not enough, even if the container has that content: the writer must have sent the bytes. */
async function checkContent(draft: Draft, written: readonly Write[], limits: AttachmentLimits): Promise<void> {
  const files = written.filter(({ after }) => !after._deleted && attachmentOf(after).size > 0);
  if (files.length === 0) return;
  const tx = await draft.tx();
  const hashes = files.map(({ after }) => attachmentOf(after).contentHash);
  const held = await readHoldings(tx, draft.container.id, hashes);
  const own = await uploadedBy(tx, draft.container.id, draft.caller.identity, hashes);
  for (const { before, after } of files) {
    const { name, contentHash, size } = attachmentOf(after);
    const isKept = before?.data.contentHash === contentHash;
    if (!isKept) checkFileSize(size, limits);
    if (held.get(contentHash)?.size !== size || !(isKept || own.has(contentHash))) {
      throw notUploaded(`The content of ${quote(name)}, with that size,`);
    }
  }
}

async function checkCount(draft: Draft, written: readonly Write[]): Promise<void> {
  const growth = new Map<string, { key: RecordKey; by: number }>();
  for (const { before, after } of written) {
    const key = parentOf(after);
    const by = (growth.get(keyOf(key))?.by ?? 0) + Number(isLive(after)) - Number(isLive(before));
    growth.set(keyOf(key), { key, by });
  }
  for (const { key, by } of growth.values()) {
    if (by <= 0) continue;
    const stored = await dependentsOf(await draft.tx(), draft.container.id, [attachedKey(key)], MAX_ATTACHMENTS);
    if (stored.length + by <= MAX_ATTACHMENTS) continue;
    throw limitExceeded("attachments", `${recordName(key)} can have ${MAX_ATTACHMENTS} attachments.`);
  }
}

async function deleteAttachments(
  draft: Draft,
  parents: readonly RecordKey[],
  written: readonly Write[],
  { maxCascadeChanges, maxCommitChanges }: AttachmentLimits,
): Promise<void> {
  const stored = await dependentsOf(
    await draft.tx(),
    draft.container.id,
    parents.map(attachedKey),
    maxCascadeChanges + 1,
  );
  if (stored.length > maxCascadeChanges) {
    const message = `The deletion reaches more than ${maxCascadeChanges} attachments. Delete some of those first.`;
    throw limitExceeded("maxCascadeChanges", message);
  }
  const gone = new Set(parents.map(keyOf));
  const added = written.map(({ after }) => after).filter((record) => gone.has(keyOf(parentOf(record))));
  const ids = new Set([...stored, ...added].map(({ id }) => id));
  const changes = [...ids].map((id): Change => ({ op: "DELETE", collection: ATTACHMENTS_COLLECTION, id }));
  for (let at = 0; at < changes.length; at += maxCommitChanges) {
    await draft.apply(changes.slice(at, at + maxCommitChanges), { trusted: true, prepared: true });
  }
}

/** Content is kept for as long as a live attachment uses it. */
async function countUses(tx: WriteTransaction, container: Container, commits: readonly Commit[]): Promise<void> {
  const uses = new Map<string, number>();
  for (const { writes } of commits) {
    for (const { before, after } of writes) {
      if (!isAttachment(after) || before?._version === after._version) continue;
      for (const [record, change] of [[before, -1] as const, [after, 1] as const]) {
        if (!isLive(record)) continue;
        const { contentHash } = attachmentOf(record);
        uses.set(contentHash, (uses.get(contentHash) ?? 0) + change);
      }
    }
  }
  if (uses.size > 0) await changeRefs(tx, container.id, uses, Date.now());
}
