import { useMemo } from "react";
import type { Collection, Fields, Item, LiveResult, Query, Selection } from "../../client/index.ts";
import { useCollection, useContainer } from "./provider.ts";
import { createSource, useSource } from "./source.ts";
import { sameItems, useStable } from "./stable.ts";

export interface QueryResult<T = Fields> extends LiveResult<T> {
  /** True until the first result, in a mode that asks the server first. */
  loading: boolean;
}

const LOADING: QueryResult<never> = { items: [], total: 0, complete: false, source: "network", loading: true };

/** `project` and `same` must be the same functions on every render. */
function useLive<T, Value>(
  name: string | Collection<T>,
  inlineQuery: Query<T>,
  project: (result: QueryResult<T>) => Value,
  same?: (a: Value, b: Value) => boolean,
): Value {
  const collection = useCollection(name);
  const query = useStable(inlineQuery);
  const source = useMemo(
    () =>
      createSource(
        project(LOADING),
        (emit) => collection.observe(query, (result) => emit(project({ ...result, loading: false }))),
        same,
      ),
    [collection, query, project, same],
  );
  return useSource(source);
}

function whole<T>(result: QueryResult<T>): QueryResult<T> {
  return result;
}

function sameResult<T>(a: QueryResult<T>, b: QueryResult<T>): boolean {
  const flags = ["total", "complete", "source", "error", "loading"] as const;
  return flags.every((flag) => a[flag] === b[flag]) && sameItems(a.items, b.items);
}

function idsOf<T>({ items }: QueryResult<T>): string[] {
  return items.map(({ id }) => id);
}

function totalOf<T>({ total }: QueryResult<T>): number {
  return total;
}

/** A live query. Records that did not change stay the same objects, so `memo` skips their rows. */
export function useQuery<T = Fields>(collection: string | Collection<T>, query: Query<T> = {}): QueryResult<T> {
  return useLive<T, QueryResult<T>>(collection, query, whole, sameResult);
}

/** The ids of a live query. Renders again only when records enter, leave or change places. */
export function useRecordIds<T = Fields>(collection: string | Collection<T>, query: Query<T> = {}): string[] {
  return useLive<T, string[]>(collection, query, idsOf, sameItems);
}

export function useCount<T = Fields>(collection: string | Collection<T>, selection: Selection<T> = {}): number {
  return useLive<T, number>(collection, { ...selection, limit: 0 }, totalOf);
}

/** Undefined if the device has no such record, or if there is no id. */
export function useRecord<T = Fields>(collection: string | Collection<T>, id: string | undefined): Item<T> | undefined {
  const records = useCollection(collection);
  const source = useMemo(
    () =>
      createSource<Item<T> | undefined>(undefined, (emit) =>
        id === undefined ? () => {} : records.observeRecord(id, emit),
      ),
    [records, id],
  );
  return useSource(source);
}

/** The entries of a key-value container whose keys begin with `prefix`. */
export function useEntries<V = unknown>(prefix = ""): ReadonlyMap<string, V> {
  const container = useContainer();
  const source = useMemo(
    () => createSource(new Map<string, V>(), (emit) => container.keyValues<V>().observe(prefix, emit)),
    [container, prefix],
  );
  return useSource(source);
}
