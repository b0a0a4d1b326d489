import type { Aggregate } from "../../core/aggregate.ts";
import type { Filter } from "../../core/model.ts";
import { idsThrough } from "../../core/relations.ts";
import type { Operation } from "../api/client.ts";
import type { AggregateQuery, Include, Query } from "../api/query.ts";
import type { Row } from "../replica/row.ts";
import type { Syncer } from "../sync/syncer.ts";
import type { Input } from "../transport/answer.ts";
import { FindDocument, type FindQuery, GetDocument, SummarizeDocument } from "../transport/operations.generated.ts";
import type { Catalog } from "./catalog.ts";
import { isSingle, linkOf, type Tree } from "./relations.ts";
import { allOf, type Plan, planOf } from "./where.ts";

const PAGE = 1000;

/** Reads straight from the server, whatever the scope, and stores nothing. */
export class Remote {
  constructor(
    private readonly syncer: Syncer,
    private readonly catalog: Catalog,
  ) {}

  /** Sends an operation on this container. */
  async request<R, V>(operation: Operation<R, V>, variables: Input<Omit<V, "container">>): Promise<R> {
    const { describer, signal, context } = this.syncer;
    const container = await describer.containerId(signal);
    return context.session.http.request(operation, { ...variables, container } as Input<V>, signal);
  }

  async get(collection: string, id: string): Promise<Row | undefined> {
    const { record } = await this.request(GetDocument, { collection, id });
    return record && !record._deleted ? (record as Row) : undefined;
  }

  async select(collection: string, { filter, sort, skip, limit }: Plan, counted = false) {
    const rows: Row[] = [];
    let total = 0;
    let after = null as string | null;
    for (let hasMore = true; hasMore; ) {
      const first = Math.max(Math.min(limit - rows.length, PAGE), 1);
      const from = after ? { after, counted: false } : { skip, counted };
      const { records }: FindQuery = await this.request(FindDocument, { collection, filter, sort, first, ...from });
      rows.push(...(records.items as Row[]));
      total = records.count ?? total;
      after = records.cursor;
      hasMore = records.hasMore && rows.length < limit;
    }
    return { rows: rows.slice(0, limit), total };
  }

  async aggregate(collection: string, filter: Filter, { groupBy, field }: AggregateQuery): Promise<Aggregate[]> {
    return (await this.request(SummarizeDocument, { collection, filter, groupBy, field })).aggregate as Aggregate[];
  }

  async related(row: Row, name: string, query: Query): Promise<Tree[]> {
    const relation = this.catalog.relation(row.collection, name);
    const link = relation && linkOf(row, relation);
    if (!link) return [];
    let { filter } = link;
    if (relation.kind === "MANY_TO_MANY") {
      const { rows } = await this.select(link.collection, planOf({ filter }));
      filter = { field: "id", in: idsThrough(rows, relation) };
    }
    const plan = planOf(query);
    const limit = isSingle(relation) ? Math.min(plan.limit, 1) : plan.limit;
    const { rows } = await this.select(relation.collection, { ...plan, filter: allOf([filter, plan.filter]), limit });
    return this.grow(rows, query.include);
  }

  async grow(rows: Row[], include: Include = {}): Promise<Tree[]> {
    const trees: Tree[] = [];
    for (const row of rows) {
      const branches: Tree["branches"] = [];
      for (const [name, query] of Object.entries(include)) {
        const single = isSingle(this.catalog.relation(row.collection, name));
        branches.push([name, single, await this.related(row, name, query === true ? {} : query)]);
      }
      trees.push({ row, branches });
    }
    return trees;
  }
}
