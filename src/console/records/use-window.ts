import { useCallback, useMemo, useRef, useState } from "react";
import type { Filter, Sort, SyncRecord } from "../../core/model.ts";
import type { Api } from "../api/api.ts";
import { type Loaded, useLoad, useSteady } from "../api/loader.ts";
import { RecordsDocument, type RecordsQueryVariables } from "../api/operations.generated.ts";

/** The window moves in steps of this many rows, and reaches one step beyond the view on each side. */
const STEP = 40;

export interface TableQuery {
  container: string;
  collection: string;
  filter: Filter | undefined;
  sort: Sort[] | undefined;
}

export interface RecordWindow {
  /** The index of the first of `records` among all that match. */
  start: number;
  records: SyncRecord[];
  count: number;
}

/** Holds only the rows around those in view, read from the server, so that the collection's size does not matter. */
export function useWindow(
  api: Api,
  inlineQuery: TableQuery,
  revision: number,
): Loaded<RecordWindow> & { show(first: number, last: number): void } {
  const query = useSteady(inlineQuery);
  const [range, setRange] = useState({ query, start: 0, end: 2 * STEP });
  // Another query is shown from its top, so there is no use in reading it at the old place first.
  if (range.query !== query) setRange({ query, start: 0, end: range.end - range.start });
  const wanted = useMemo(() => ({ ...range, revision }), [range, revision]);
  const latest = useRef(wanted);
  latest.current = wanted;

  const load = useMemo(() => {
    let counted: { revision: number; count: number } | undefined;
    return async (): Promise<RecordWindow> => {
      const { start, end, revision } = latest.current;
      const records: SyncRecord[] = [];
      // A page of large records may hold fewer than were asked for.
      for (let more = true; more && start + records.length < end; ) {
        const skip = start + records.length;
        const variables = { ...query, skip, first: end - skip, counted: counted?.revision !== revision };
        const page = (await api.request(RecordsDocument, variables as RecordsQueryVariables)).records;
        if (page.count !== undefined) counted = { revision, count: page.count };
        records.push(...(page.items as SyncRecord[]));
        more = page.hasMore && page.items.length > 0;
      }
      return { start, records, count: counted?.count ?? 0 };
    };
  }, [api, query]);

  const show = useCallback((first: number, last: number) => {
    const start = Math.max(0, Math.floor(first / STEP) - 1) * STEP;
    const end = (Math.floor(last / STEP) + 2) * STEP;
    setRange((range) => (range.start <= start && range.end >= end ? range : { ...range, start, end }));
  }, []);

  return { ...useLoad(load, { when: wanted }), show };
}
