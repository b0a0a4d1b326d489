import type { Filter, Sort, SyncRecord } from "../../core/model.ts";
import type { Api } from "../api/api.ts";
import { RecordsDocument, type RecordsQueryVariables } from "../api/operations.generated.ts";

/** The server's default `maxSkip`. Rows further on are reached from cursors this far apart. */
const HOP = 100_000;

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

export type WindowReader = (wanted: { start: number; end: number; revision: number }) => Promise<RecordWindow>;

/** Reads a query's rows by their index. The count and the cursors are kept for as long as the revision stays. */
export function createWindowReader(api: Pick<Api, "request">, query: TableQuery, hop = HOP): WindowReader {
  let known: { revision: number; count?: number; cursors: (string | null)[] } = { revision: -1, cursors: [] };

  async function read(after: string | null | undefined, skip: number, first: number) {
    const variables = { ...query, after, skip, first, counted: known.count === undefined };
    const page = (await api.request(RecordsDocument, variables as RecordsQueryVariables)).records;
    known.count ??= page.count;
    return page;
  }

  return async ({ start, end, revision }) => {
    if (known.revision !== revision) known = { revision, cursors: [null] };
    const hops = Math.floor(start / hop);
    while (known.cursors.length <= hops) {
      const { cursor, hasMore } = await read(known.cursors.at(-1), hop - 1, 1);
      if (!hasMore) return { start, records: [], count: known.count ?? 0 };
      known.cursors.push(cursor);
    }
    let page = await read(known.cursors[hops], start % hop, end - start);
    const records = [...page.items];
    // A page of large records may hold fewer than were asked for.
    while (page.hasMore && start + records.length < end) {
      page = await read(page.cursor, 0, end - start - records.length);
      records.push(...page.items);
    }
    return { start, records: records as SyncRecord[], count: known.count ?? 0 };
  };
}
