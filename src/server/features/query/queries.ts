import { type Aggregate, createAggregator } from "../../../core/aggregate.ts";
import type { SyncRecord } from "../../../core/model.ts";
import { linkFrom } from "../../../core/relations.ts";
import type { Work } from "../../access/budgets/work.ts";
import type { Opened } from "../../engine/containers/directory.ts";
import { countLive } from "../../store/query/collection-rows.ts";
import {
  compileSelection,
  type PageArguments,
  Paging,
  type QueryLimits,
  type RecordPage,
  type Selection,
} from "./reading/page.ts";
import { choosePath } from "./reading/planner.ts";
import type { Readers } from "./reading/reader.ts";
import { scan, scanCandidates } from "./reading/scan.ts";
import { Allowance } from "./reading/shortlist.ts";
import { followRelation, relationNamed } from "./relations/related.ts";

export interface AggregateArguments extends Selection {
  groupBy?: readonly string[] | null;
  field?: string | null;
}

export interface RelatedArguments extends Pick<PageArguments, "filter" | "sort" | "first" | "after"> {
  name: string;
}

/** Each answer covers the live records that the caller may read, as of one moment. Open the container as VIEWER. */
export class Queries {
  constructor(
    private readonly readers: Readers,
    private readonly limits: QueryLimits,
  ) {}

  async records(opened: Opened, given: PageArguments, work: Work): Promise<RecordPage> {
    const { collection, filter } = given;
    const selects = compileSelection(given, opened.rights, this.limits);
    const paging = new Paging(given, this.limits);
    return this.readers.read(opened, work, async (reader) => {
      const allowance = new Allowance(this.limits.maxQueryBytes);
      const shortlist = paging.shortlist(allowance);
      const path = await choosePath(reader, collection, filter, paging);
      const sawAll = await scan(
        reader,
        collection,
        path,
        (record) => selects(record) && shortlist.offer(record),
        shortlist,
      );
      const [page] = await paging.pages(reader, [shortlist], allowance);
      let count = sawAll ? Promise.resolve(shortlist.offered) : undefined;
      return { ...(page as RecordPage), count: () => (count ??= this.count(opened, given, work)) };
    });
  }

  async count(opened: Opened, selection: Selection, work: Work): Promise<number> {
    const { container, rights } = opened;
    const { collection, filter, where } = selection;
    const selects = compileSelection(selection, rights, this.limits);
    const whole = !where && Object.keys(filter ?? {}).length === 0 && rights.readsAll(collection);
    return this.readers.read(opened, work, async (reader) => {
      if (whole) return countLive({ tx: reader.tx, container: container.id, collection });
      let count = 0;
      await scanCandidates(reader, collection, filter, (record) => selects(record) && count++);
      return count;
    });
  }

  async aggregate(opened: Opened, given: AggregateArguments, work: Work): Promise<Aggregate[]> {
    const selects = compileSelection(given, opened.rights, this.limits);
    return this.readers.read(opened, work, async (reader) => {
      const aggregator = createAggregator(given, this.limits);
      await scanCandidates(
        reader,
        given.collection,
        given.filter,
        (record) => selects(record) && aggregator.add(record),
      );
      return aggregator.results();
    });
  }

  /** A page for each of the sources, which are records of one collection, in as few statements as for one. */
  async related(
    opened: Opened,
    sources: readonly SyncRecord[],
    { name, ...rest }: RelatedArguments,
    work: Work,
  ): Promise<RecordPage[]> {
    const { container, rights } = opened;
    const [source] = sources;
    if (!source) return [];
    const relation = relationNamed(container, source.collection, name);
    const given = { ...rest, collection: relation.collection };
    const selects = compileSelection(given, rights, this.limits);
    const paging = new Paging(given, this.limits);

    const link = sources.length === 1 && relation.kind === "HAS_MANY" && linkFrom(source, relation);
    if (link) return [await this.#linked(opened, link.field, link.value, given, work)];
    return this.readers.read(opened, work, async (reader) => {
      const allowance = new Allowance(this.limits.maxQueryBytes);
      const shortlists = sources.map(() => paging.shortlist(allowance));
      await followRelation({ reader, rights, allowance }, relation, sources, given.filter, (record, from) => {
        if (selects(record)) for (const at of from) shortlists[at]?.offer(record);
      });
      const pages = await paging.pages(reader, shortlists, allowance);
      return pages.map((page, at) => ({ ...page, count: async () => shortlists[at]?.offered ?? 0 }));
    });
  }

  /** One record's page is an ordinary query, which can stop as soon as the page is full. */
  #linked(opened: Opened, field: string, value: string, given: PageArguments, work: Work): Promise<RecordPage> {
    return this.records(opened, { ...given, filter: { field, eq: value, and: given.filter && [given.filter] } }, work);
  }
}
