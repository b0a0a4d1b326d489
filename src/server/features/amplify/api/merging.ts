// DataStore sends no device id and no base, and is never told of a value that lost. So by default the fields that it
// sends apply whatever its `_version`, and only what the collection was configured to do is done besides.
import { applyChange } from "../../../../core/merge/apply.ts";
import { usesBase } from "../../../../core/merge/rules.ts";
import type { Change, JsonObject, MergeRule } from "../../../../core/model.ts";
import { getField } from "../../../../core/values.ts";
import type { Draft } from "../../../engine/model.ts";
import { type Container, collectionConfig } from "../../../store/container.ts";
import { versionsBefore } from "../../../store/history/versions.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { keptIn } from "../../history/expiry.ts";

export function mergesAutomatically({ config }: Container, collection: string): boolean {
  return (
    (collectionConfig(config, collection).conflictStrategy ?? config.syncSettings.conflictStrategy) === "AUTO_MERGE"
  );
}

/** The values to write for an update made on an older version, once the collection's merge rules have had their say. */
export async function mergedFields(
  draft: Draft,
  current: StoredRecord,
  _version: number,
  set: JsonObject,
): Promise<JsonObject> {
  const { collection, id } = current;
  const declared = collectionConfig(draft.container.config, collection).mergeRules.filter(({ field }) =>
    Object.hasOwn(set, field),
  );
  if (declared.length === 0) return set;
  const names = Object.keys(set);
  const rules = new Map<string, MergeRule>(names.map((name) => [name, "CLIENT"]));
  for (const { field, rule } of declared) rules.set(field, rule);
  // With the current record as its base, a value replaces the stored one.
  const seen =
    (declared.some(({ rule }) => usesBase(rule)) && (await fromHistory(draft, current, _version))) || current;
  const base = Object.fromEntries(names.map((name) => [name, getField(seen.data, name) ?? null]));
  const change: Change = { op: "UPDATE", collection, id, _version, set, base };
  const { data } = applyChange(current, change, { strategy: "AUTO_MERGE", rules, deviceId: null, position: 0 });
  return Object.fromEntries(Object.entries(data).filter(([name]) => Object.hasOwn(set, name)));
}

async function fromHistory(draft: Draft, current: StoredRecord, version: number): Promise<StoredRecord | undefined> {
  const kept = keptIn(await draft.tx(), draft.container);
  for await (const { record } of versionsBefore(kept, current, [current._createdAt, version + 1])) {
    return record._version === version && record._createdAt === current._createdAt ? record : undefined;
  }
  return undefined;
}
