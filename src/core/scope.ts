import { compileFilter, filterFields, type Predicate } from "./filter.ts";
import { type Limits, limitExceeded } from "./limits.ts";
import type { Filter, Scope, SyncRecord } from "./model.ts";
import { checkName } from "./values.ts";

export interface CompiledScope {
  covers(collection: string): boolean;
  matches(record: SyncRecord): boolean;
  /** The top-level names that decide whether a record of the collection matches. Do not change the set. */
  fields(collection: string): Set<string>;
}

/** Entries for one collection are alternatives. An empty list matches nothing; no list at all matches everything. */
export function compileScope(scope: readonly Scope[] | null | undefined, limits: Limits): CompiledScope {
  const none = new Set<string>();
  if (!scope) return { covers: () => true, matches: () => true, fields: () => none };
  if (scope.length > limits.maxFilterValues) {
    const message = `The scope has ${scope.length} entries; the limit is ${limits.maxFilterValues}.`;
    throw limitExceeded("maxFilterValues", message);
  }
  const compiled = new Map<string, { matches: Predicate; fields: Set<string> }>();
  for (const [collection, filter] of scopeFilters(scope)) {
    checkName(collection, "A scope's collection name", limits);
    compiled.set(collection, { matches: compileFilter(filter, limits), fields: filterFields(filter) });
  }
  return {
    covers: (collection) => compiled.has(collection),
    matches: (record) => compiled.get(record.collection)?.matches(record) ?? false,
    fields: (collection) => compiled.get(collection)?.fields ?? none,
  };
}

/** One filter for each collection, so that a filter's limits bound the work for each record. */
export function scopeFilters(scope: readonly Scope[]): Map<string, Filter> {
  const alternatives = new Map<string, Filter[]>();
  for (const { collection, filter } of scope) {
    const filters = alternatives.get(collection) ?? [];
    filters.push(filter ?? {});
    alternatives.set(collection, filters);
  }
  return new Map([...alternatives].map(([name, or]) => [name, or.length === 1 ? (or[0] as Filter) : { or }]));
}
