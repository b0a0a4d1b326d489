// Reads straight from the server, whatever the scope. Nothing is stored.
import { idsThrough } from "../../core/relations.ts";
import { planOf, type QueryPlan } from "../../core/where.ts";
import { FindDocument, type FindQuery, GetDocument } from "../../protocol/operations.generated.ts";
import type { Include, Query } from "../api/query.ts";
import type { Host } from "../records/host.ts";
import type { Row } from "../replica/row.ts";
import { isToOne, linkOf, narrowed, type Tree } from "./relations.ts";

const PAGE = 1000;

export async function fetchRow({ syncer, replica }: Host, collection: string, id: string): Promise<Row | undefined> {
  const row = (await syncer.request(GetDocument, { collection, id })).record as Row | null;
  if (row) replica.history.remember(row, row._version);
  return row ?? undefined;
}

/** The total is only asked for with `counted`. */
export async function fetchRows(
  { syncer, replica }: Host,
  collection: string,
  { filter, sort, skip, limit }: QueryPlan,
  counted = false,
): Promise<{ rows: Row[]; total: number }> {
  const rows: Row[] = [];
  let total = 0;
  let from: { skip?: number; after?: string | null; counted: boolean } = { skip, counted };
  while (true) {
    // The server takes no page of 0, which a count alone would ask for.
    const first = Math.max(1, Math.min(limit - rows.length, PAGE));
    const { records }: FindQuery = await syncer.request(FindDocument, { collection, filter, sort, first, ...from });
    for (const row of records.items as Row[]) {
      replica.history.remember(row, row._version);
      rows.push(row);
    }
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
      host.catalog.includedNames.add(name);
      branches.push({
        name,
        isToOne: isToOne(host.catalog.relation(row.collection, name)),
        trees: await fetchRelated(host, row, name, query === true ? {} : query),
      });
    }
    trees.push({ row, branches });
  }
  return trees;
}
