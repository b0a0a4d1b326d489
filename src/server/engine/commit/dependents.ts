// A commit that changes who may read or write other records, through rules that follow a relation, writes those too.
import { recordName } from "../../../core/change.ts";
import { TidemarkError } from "../../../core/errors.ts";
import { fieldReader } from "../../../core/field.ts";
import { formatBytes, limitExceeded } from "../../../core/limits.ts";
import { valuesEqual } from "../../../core/values.ts";
import { pacer } from "../../access/budgets/pacer.ts";
import { Ancestry, ancestorFields, ancestorKey, inheritedBy, isAttachment } from "../../access/inheritance.ts";
import type { Settings } from "../../settings/index.ts";
import { dependentsOf } from "../../store/access/ancestors.ts";
import { keyOf } from "../../store/records.ts";
import type { StoredRecord } from "../../store/stored-record.ts";
import type { Draft, Write } from "../model.ts";

type DependentLimits = Pick<Settings, "maxCascadeChanges" | "maxCommitBytes" | "maxInheritedBytes">;

const isLive = (record: StoredRecord | undefined): record is StoredRecord => record !== undefined && !record._deleted;

/** The live records whose inherited names the commit has outdated, each with the right ones. */
export async function outdatedDependents(draft: Draft, limits: DependentLimits): Promise<StoredRecord[]> {
  const fields = ancestorFields(draft.container.config);
  if (fields.size === 0) return [];
  const writes = [...draft.writes.values()];
  const changed = writes.filter((write) => changesAny(write, fields.get(write.after.collection)));
  const stored = await storedDependents(draft, changed, limits);
  await refuseAdoption(draft, changed, stored);

  // An ancestor may have been changed after the dependent was written, and even changed back.
  const written = writes.map(({ after }) => after).filter((after) => isLive(after) && after.row.inherited != null);
  const records = [...written, ...stored.filter((record) => !draft.writes.has(keyOf(record)))];
  const ancestry = new Ancestry(draft.container, (keys) => draft.get(keys));
  await ancestry.load(records);
  let bytes = 0;
  const outdated: StoredRecord[] = [];
  const pace = pacer();
  for (const record of records) {
    await pace();
    const refreshed = ancestry.refreshed(record);
    if (refreshed === record) continue;
    checkInheritedSize(record, refreshed, limits);
    bytes += refreshed.row.data.length + (refreshed.row.inherited?.length ?? 0);
    outdated.push(refreshed);
    if (bytes <= limits.maxCommitBytes) continue;
    const message = `The records whose rights this commit changes hold more than ${formatBytes(limits.maxCommitBytes)}.`;
    throw limitExceeded("maxCommitBytes", message);
  }
  return outdated;
}

/** A copy that is over the limit already may still shrink. */
export function checkInheritedSize(
  before: StoredRecord | undefined,
  after: StoredRecord,
  { maxInheritedBytes }: Pick<Settings, "maxInheritedBytes">,
): void {
  const sizeOf = (record: StoredRecord | undefined) => Buffer.byteLength(record?.row.inherited ?? "");
  if (sizeOf(after) <= Math.max(maxInheritedBytes, sizeOf(before))) return;
  const message = `A record would inherit more than ${formatBytes(maxInheritedBytes)} of names. Name a group instead.`;
  throw limitExceeded("maxInheritedBytes", message);
}

function changesAny({ before, after }: Write, fields: ReadonlySet<string> | undefined): boolean {
  if (!fields) return false;
  if (!isLive(before) || !isLive(after)) return isLive(before) !== isLive(after);
  return [...fields].map(fieldReader).some((read) => !valuesEqual(read(before), read(after)));
}

/** As they were before the commit. */
async function storedDependents(
  draft: Draft,
  changed: readonly Write[],
  limits: DependentLimits,
): Promise<StoredRecord[]> {
  if (changed.length === 0) return [];
  const { maxCascadeChanges } = limits;
  const ancestors = changed.map(({ after }) => ancestorKey(after));
  const found = await dependentsOf(await draft.tx(), draft.container.id, ancestors, maxCascadeChanges + 1);
  if (found.length > maxCascadeChanges) {
    const message = `The commit changes the rights on more than ${maxCascadeChanges} related records. Move or delete some first.`;
    throw limitExceeded("maxCascadeChanges", message);
  }
  const keys = [...new Map(found.map((key) => [keyOf(key), key])).values()];
  const records = await draft.get(keys);
  return keys.map((key, at) => draft.writes.get(keyOf(key))?.before ?? records[at]).filter(isLive);
}

/**
 * Whoever creates a record under an id that others still refer to would gain those. So only an owner may, or whoever
 * brings back a deleted record that they had created, or that gave them those rights.
 */
async function refuseAdoption(
  draft: Draft,
  changed: readonly Write[],
  dependents: readonly StoredRecord[],
): Promise<void> {
  const { rights } = draft;
  const isOwn = (tombstone: StoredRecord | undefined) =>
    rights.creator !== null && tombstone?._createdBy === rights.creator;
  const created = changed.filter(({ before }) => !isLive(before) && !isOwn(before));
  if (rights.role === "OWNER" || created.length === 0) return;
  const parents = new Map(created.map(({ after }) => [ancestorKey(after), after]));
  const parentOf = (record: StoredRecord) => inheritedBy(record).ancestors.flatMap((key) => parents.get(key) ?? [])[0];
  const adopted = dependents.filter((record) => !isAttachment(record) && parentOf(record));

  const asItWas = new Ancestry(
    draft.container,
    async (keys) =>
      (await draft.get(keys)).map((record) => record && (draft.writes.get(keyOf(record)) ?? { before: record }).before),
    () => true,
  );
  await asItWas.load(adopted);
  const stranger = adopted.find((record) => !rights.isNamedByAncestor(asItWas.refreshed(record)));
  if (!stranger) return;
  const why = "other records still refer to this id, and it would give you rights on them. Use another id";
  throw new TidemarkError("FORBIDDEN", `${recordName(parentOf(stranger) as StoredRecord)} cannot be created: ${why}.`);
}
