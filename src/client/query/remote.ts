// Reads straight from the server, whatever the scope. Nothing is stored.
import { idsThrough } from "../../core/relations.ts";
import { FindDocument, type FindQuery, GetDocument } from "../../protocol/operations.generated.ts";
import type { Include, Query } from "../api/query.ts";
import type { Host } from "../records/host.ts";
import type { Row } from "../replica/row.ts";
import { isSingle, linkOf, narrowed, type Tree } from "./relations.ts";
import { type Plan, planOf } from "./where.ts";

const PAGE = 1000;

/** The record, or none. */
export async function fetchRow({ syncer }: Host, collection: string, id: string): Promise<Row[]> {
  const { record } = await syncer.request(GetDocument, { collection, id });
  return record ? [record as Row] : [];
}

/** The total is only asked for with `counted`. */
export async function fetchRows({ syncer }: Host, collection: string, plan: Plan, counted = false) {
  const { filter, sort, skip, limit } = plan;
  const rows: Row[] = [];
  let total = 0;
  for (let from: { skip?: number; after?: string | null; counted: boolean } = { skip, counted }; ; ) {
    const first = Math.min(limit - rows.length, PAGE) || 1;
    const { records }: FindQuery = await syncer.request(FindDocument, { collection, filter, sort, first, ...from });
    rows.push(...(records.items as Row[]));
    total = records.count ?? total;
    if (!records.hasMore || rows.length >= limit) return { rows: rows.slice(0, limit), total };
    from = { after: records.cursor, counted: false };
  }
}

export async function fetchRelated(host: Host, row: Row | undefined, name: string, query: Query): Promise<Tree[]> {
  const relation = row && host.catalog.relation(row.collection, name);
  const link = relation && linkOf(row, relation);
  if (!link) return [];
  let { filter } = link;
  if (relation.kind === "MANY_TO_MANY") {
    const { rows } = await fetchRows(host, link.collection, planOf({ filter }));
    filter = { field: "id", in: idsThrough(rows, relation) };
  }
  const { rows } = await fetchRows(host, relation.collection, narrowed(query, filter, relation));
  return fetchTrees(host, rows, query.include);
}

export async function fetchTrees(host: Host, rows: Row[], include: Include = {}): Promise<Tree[]> {
  const trees: Tree[] = [];
  for (const row of rows) {
    const branches: Tree["branches"] = [];
    for (const [name, query] of Object.entries(include)) {
      const single = isSingle(host.catalog.relation(row.collection, name));
      branches.push([name, single, await fetchRelated(host, row, name, query === true ? {} : query)]);
    }
    trees.push({ row, branches });
  }
  return trees;
}
