import type { Filter, RecordKey } from "../../../../core/model.ts";
import { compileSort } from "../../../../core/sort.ts";
import { checkName } from "../../../../core/values.ts";
import type { QueryPlan } from "../../../../core/where.ts";
import type { Work } from "../../../access/budgets/work.ts";
import type { Opened } from "../../../engine/containers/directory.ts";
import type { Draft, MergeSteps, Write } from "../../../engine/model.ts";
import type { Container } from "../../../store/container.ts";
import { hasChangedSince } from "../../../store/logic/changes.ts";
import { countLive } from "../../../store/query/collection-rows.ts";
import { keyOf } from "../../../store/records.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { compileSelection, Paging, type QueryLimits } from "../../query/reading/page.ts";
import { choosePath } from "../../query/reading/planner.ts";
import { scan, scanCandidates } from "../../query/reading/scan.ts";
import { Allowance } from "../../query/reading/shortlist.ts";
import type { RecordSource } from "./sources.ts";

/** Stands for no limit on a query's records. Its memory has one. */
const ALL = 2 ** 31;
/** A record is held as text, as parsed values and as the code's own copy. */
const HELD_PER_BYTE = 3;

export interface ReadsDeps {
  /** The rights are those that the code reads with. */
  opened: Opened;
  source: RecordSource;
  work: Work;
  limits: QueryLimits;
  /** The commit's own writes so far. */
  rehearsal?: MergeSteps;
}

/** What one run of an app's code reads in a container. It keeps track, so that it can tell if that has changed since. */
export class Reads {
  /** It is changed for the store when the run leaves its commit's transaction. */
  source: RecordSource;
  readonly opened: Opened;
  readonly #seen = new Map<string, { key: RecordKey; record: StoredRecord | undefined }>();
  readonly #queried = new Set<string>();

  constructor(private readonly deps: ReadsDeps) {
    this.source = deps.source;
    this.opened = deps.opened;
  }

  /** Those that were read one by one. */
  get keys(): RecordKey[] {
    return Array.from(this.#seen.values(), ({ key }) => key);
  }

  /** The record or its tombstone, whoever may read it. */
  async current(key: RecordKey): Promise<StoredRecord | undefined> {
    const { rehearsal, limits, work } = this.deps;
    checkName(key.collection, "A collection name", limits);
    checkName(key.id, "A record id", limits);
    const written = rehearsal?.find(key, undefined).current;
    if (written) return written;
    const seen = this.#seen.get(keyOf(key));
    if (seen) return seen.record;
    const record = await this.source.get(key);
    if (record) work.hold(HELD_PER_BYTE * record.row.data.length);
    this.#seen.set(keyOf(key), { key, record });
    return record;
  }

  async get(key: RecordKey): Promise<StoredRecord | undefined> {
    const record = await this.current(key);
    return record && !record._deleted && this.opened.rights.canRead(record) ? record : undefined;
  }

  async find(collection: string, { filter, sort, skip, limit }: QueryPlan): Promise<StoredRecord[]> {
    const { limits, work } = this.deps;
    const { selects, written } = this.#begin(collection, filter);
    const unpaged = { ...limits, maxPageSize: ALL, maxPageBytes: Number.POSITIVE_INFINITY };
    const paging = new Paging({ collection, sort, first: Math.min(skip + limit, ALL) }, unpaged);
    const [stored] = await this.source.read(async (reader) => {
      const allowance = new Allowance(limits.maxQueryBytes);
      const shortlist = paging.shortlist(allowance);
      const offer = (record: StoredRecord) => !written.has(record.id) && selects(record) && shortlist.offer(record);
      await scan(reader, collection, await choosePath(reader, collection, filter, paging), offer, shortlist);
      return paging.pages(reader, [shortlist], allowance);
    });
    const own = [...written.values()].flatMap(({ after }) => (!after._deleted && selects(after) ? after : []));
    const found = [...(stored?.items ?? []), ...own].sort(compileSort(sort).compare).slice(skip, skip + limit);
    work.hold(HELD_PER_BYTE * found.reduce((bytes, { row }) => bytes + row.data.length, 0));
    return found;
  }

  async count(collection: string, filter: Filter): Promise<number> {
    const { selects, written } = this.#begin(collection, filter);
    const isWhole = Object.keys(filter).length === 0 && this.opened.rights.readsAll(collection) && written.size === 0;
    const stored = await this.source.read(async (reader) => {
      if (isWhole) return countLive({ tx: reader.tx, container: reader.container, collection });
      let count = 0;
      await scanCandidates(
        reader,
        collection,
        filter,
        (record) => !written.has(record.id) && selects(record) && count++,
      );
      return count;
    });
    return stored + [...written.values()].filter(({ after }) => !after._deleted && selects(after)).length;
  }

  /** Whether the code would read the same in a later try of its commit. `isBasisStored` is false if it was undone. */
  async stillHold(draft: Draft, isBasisStored: boolean): Promise<boolean> {
    const basis = this.opened.container;
    if (!hasSameRules(basis, draft.container)) return false;
    const seen = [...this.#seen.values()];
    const now = await draft.get(seen.map(({ key }) => key));
    if (!seen.every(({ record }, at) => isSame(record, now[at]))) return false;
    if (this.#queried.size === 0) return true;
    const { id, position, purgedThrough } = draft.container;
    if (!isBasisStored || purgedThrough > basis.position) return false;
    return (
      position === basis.position || !(await hasChangedSince(await draft.tx(), id, basis.position, [...this.#queried]))
    );
  }

  #begin(collection: string, filter: Filter) {
    const selects = compileSelection({ collection, filter }, this.opened.rights, this.deps.limits);
    this.#queried.add(collection);
    const written = new Map<string, Write>();
    for (const write of this.deps.rehearsal?.written() ?? []) {
      if (write.after.collection === collection) written.set(write.after.id, write);
    }
    return { selects, written };
  }
}

function hasSameRules(one: Container, other: Container): boolean {
  return one.configVersion === other.configVersion && one.template?.generation === other.template?.generation;
}

function isSame(one: StoredRecord | undefined, other: StoredRecord | undefined): boolean {
  return one?._version === other?._version && one?._deleted === other?._deleted && one?.row.data === other?.row.data;
}
