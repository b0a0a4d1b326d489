// DataStore sends no device id and no base, and is never told of a value that lost. So by default the fields that it
// sends apply whatever its `_version`, and only what the collection was configured to do is done besides.
import { applyChange } from "../../../core/merge/apply.ts";
import type { Change, JsonObject } from "../../../core/model.ts";
import { getField } from "../../../core/values.ts";
import { type Container, collectionConfig } from "../../store/container.ts";
import type { StoredRecord } from "../../store/stored-record.ts";

export function mergesAutomatically({ config }: Container, collection: string): boolean {
  return (
    (collectionConfig(config, collection).conflictStrategy ?? config.syncSettings.conflictStrategy) === "AUTO_MERGE"
  );
}

/** Whether a stale write of these fields can be merged better with the record as the writer saw it. */
export function wantsBase({ config }: Container, collection: string, set: JsonObject): boolean {
  const { mergeRules } = collectionConfig(config, collection);
  return mergeRules.some(({ field, rule }) => Object.hasOwn(set, field) && ["SUM", "LIST", "SET"].includes(rule));
}

/** The values to write for a stale update, once the fields that have a merge rule have been through it. */
export function mergedFields(
  container: Container,
  current: StoredRecord,
  change: Change,
  seen: JsonObject,
): JsonObject {
  const names = Object.keys(change.set ?? {});
  const declared = collectionConfig(container.config, current.collection).mergeRules;
  const rules = new Map([
    ...names.map((name) => [name, "CLIENT"] as const),
    ...declared.map(({ field, rule }) => [field, rule] as const),
  ]);
  const base = Object.fromEntries(names.map((name) => [name, getField(seen, name) ?? null]));
  const { data } = applyChange(
    current,
    { ...change, base },
    { strategy: "AUTO_MERGE", rules, deviceId: null, position: 0 },
  );
  return Object.fromEntries(Object.entries(data).filter(([name]) => names.includes(name)));
}
