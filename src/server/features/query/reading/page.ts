import { TidemarkError } from "../../../../core/errors.ts";
import { compileFilter } from "../../../../core/filter.ts";
import { type Limits, limitExceeded } from "../../../../core/limits.ts";
import type { Filter, Sort } from "../../../../core/model.ts";
import { compileSort, type Order, type SortKey } from "../../../../core/sort.ts";
import { checkName } from "../../../../core/values.ts";
import type { Rights } from "../../../access/caller.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { cursorTag, decodeCursor, encodeCursor } from "./cursor.ts";
import type { Reader } from "./reader.ts";
import { visitIds } from "./scan.ts";
import { type Allowance, type Listed, Shortlist } from "./shortlist.ts";

export type QueryLimits = Limits & { readonly maxSkip: number; readonly maxQueryBytes: number };

export interface Selection {
  collection: string;
  filter?: Filter | null;
  /** A further test, for what a filter cannot say. */
  where?: (record: StoredRecord) => boolean;
}

export interface PageArguments extends Selection {
  sort?: readonly Sort[] | null;
  skip?: number | null;
  first?: number | null;
  after?: string | null;
}

export interface RecordPage {
  items: StoredRecord[];
  /** Of the last item; for an empty page, the cursor that was given. */
  cursor: string | null;
  hasMore: boolean;
  /** All matches, whatever the paging. It may cost another scan. */
  count(): Promise<number>;
}

const DEFAULT_PAGE_SIZE = 100;

/** Checks a selection, and gives the test for the records that it holds and the caller may read. */
export function compileSelection({ collection, filter, where }: Selection, rights: Rights, limits: Limits) {
  checkName(collection, "A collection name", limits);
  const matches = compileFilter(filter, limits);
  return (record: StoredRecord) => rights.canRead(record) && matches(record) && (!where || where(record));
}

/** The checked arguments that cut one page out of a query's matches. */
export class Paging {
  readonly sort: readonly Sort[];
  /** One more than the page reaches, to tell whether there is another. */
  readonly wanted: number;
  readonly #order: Order;
  readonly #skip: number;
  readonly #tag: string;
  readonly #after: SortKey | undefined;

  constructor(
    private readonly given: PageArguments,
    private readonly limits: QueryLimits,
  ) {
    this.sort = given.sort ?? [];
    this.#order = compileSort(this.sort);
    this.#skip = amount("skip", given.skip ?? 0, "maxSkip", limits);
    const first = given.first ?? Math.min(DEFAULT_PAGE_SIZE, limits.maxPageSize);
    this.wanted = this.#skip + amount("first", first, "maxPageSize", limits) + 1;
    this.#tag = cursorTag(given.collection, this.sort);
    this.#after = given.after == null ? undefined : decodeCursor(given.after, this.#tag, this.sort, limits);
  }

  shortlist(allowance: Allowance): Shortlist {
    return new Shortlist(this.#order, this.wanted, this.#after, allowance);
  }

  /** A page for each shortlist. Records that they did not keep are read again, together. */
  async pages(reader: Reader, shortlists: readonly Shortlist[], allowance: Allowance) {
    const cuts = shortlists.map((shortlist) => this.#cut(shortlist.sorted()));
    const missing = new Map(
      cuts.flatMap(({ listed }) => listed.flatMap(({ id, record, bytes }) => (record ? [] : [[id, bytes] as const]))),
    );
    for (const bytes of missing.values()) allowance.use(bytes);
    const sizes = new Map(cuts.flatMap(({ listed }) => listed.map(({ id, bytes }) => [id, bytes] as const)));
    reader.hold([...sizes.values()].reduce((sum, bytes) => sum + bytes, 0));
    const reread = new Map<string, StoredRecord>();
    await visitIds(reader, this.given.collection, [...missing.keys()], (record) => reread.set(record.id, record));
    return cuts.map(({ listed, hasMore }): Omit<RecordPage, "count"> => {
      const last = listed.at(-1);
      return {
        items: listed.map(({ id, record }) => record ?? (reread.get(id) as StoredRecord)),
        cursor: last ? encodeCursor(this.#tag, last.key) : (this.given.after ?? null),
        hasMore,
      };
    });
  }

  #cut(sorted: readonly Listed[]): { listed: Listed[]; hasMore: boolean } {
    const listed: Listed[] = [];
    let room = this.limits.maxPageBytes;
    for (const item of sorted.slice(this.#skip, this.wanted - 1)) {
      room -= item.bytes;
      if (room < 0 && listed.length > 0) break;
      listed.push(item);
    }
    return { listed, hasMore: sorted.length > this.#skip + listed.length };
  }
}

function amount(name: string, value: number, limit: "maxSkip" | "maxPageSize", limits: QueryLimits): number {
  if (!Number.isSafeInteger(value) || value < 0) {
    throw new TidemarkError("BAD_INPUT", `"${name}" must be a whole number, 0 or more; got ${value}.`);
  }
  if (value > limits[limit]) {
    throw limitExceeded(limit, `"${name}" is ${value}; the limit is ${limits[limit]}. Page on with "after".`);
  }
  return value;
}
