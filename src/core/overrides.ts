import type { RecordKey, SyncOverride } from "./model.ts";

/**
 * Tells whether sync is on for a record. The most specific override wins: the record's own, then `byPath`
 * (what the overrides on its folders say), then its collection's.
 */
export function compileOverrides(overrides: readonly SyncOverride[]): (key: RecordKey, byPath?: boolean) => boolean {
  const enabled = new Map<string, boolean>();
  for (const override of overrides) {
    if (override.path == null) enabled.set(`${override.collection}\0${override.id ?? ""}`, override.enabled);
  }
  return ({ collection, id }, byPath) =>
    enabled.get(`${collection}\0${id}`) ?? byPath ?? enabled.get(`${collection}\0`) ?? true;
}
