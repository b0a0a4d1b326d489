import type { Filter, JsonObject, Relation } from "../../core/model.ts";
import { idsThrough, linkFrom } from "../../core/relations.ts";
import { setField } from "../../core/values.ts";
import type { Include, Item, Query } from "../api/query.ts";
import { type Row, toItem } from "../replica/row.ts";
import { matching, type Source, select } from "./source.ts";
import { allOf, planOf } from "./where.ts";

/** A row with the rows that its included relations lead to. */
export interface Tree {
  row: Row;
  branches: [name: string, isSingle: boolean, trees: Tree[]][];
}

/** Filters the related collection for a row's relation, or its `through` collection. */
export function linkOf(row: Row, relation: Relation): { collection: string; filter: Filter } | undefined {
  const link = linkFrom(row, relation);
  return link && { collection: link.collection, filter: { field: link.field, eq: link.value } };
}

export function isSingle(relation: Relation | undefined): boolean {
  return relation?.kind === "BELONGS_TO" || relation?.kind === "HAS_ONE";
}

export function related(source: Source, row: Row, name: string, query: Query): Tree[] {
  const relation = source.catalog.relation(row.collection, name);
  const link = relation && linkOf(row, relation);
  if (!link) return [];
  let { filter } = link;
  source.catalog.index(link.collection, filter.field as string);
  if (relation.kind === "MANY_TO_MANY") {
    const ids = idsThrough(matching(source, link.collection, filter), relation);
    // Handed over as candidates, since a filter's `in` has a limit.
    const rows = ids.flatMap((id) => matching(source, relation.collection, { field: "id", eq: id }));
    const linked = select({ catalog: source.catalog, candidates: () => rows }, relation.collection, planOf(query));
    return grow(source, linked, query.include);
  }
  const plan = planOf(query);
  filter = allOf([filter, plan.filter]);
  const limit = isSingle(relation) ? Math.min(plan.limit, 1) : plan.limit;
  return grow(source, select(source, relation.collection, { ...plan, filter, limit }), query.include);
}

export function grow(source: Source, rows: Row[], include: Include = {}): Tree[] {
  const includes = Object.entries(include);
  return rows.map((row) => ({
    row,
    branches: includes.map(([name, query]) => [
      name,
      isSingle(source.catalog.relation(row.collection, name)),
      related(source, row, name, query === true ? {} : query),
    ]),
  }));
}

export function treeItem({ row, branches }: Tree): Item {
  const item = toItem(row);
  for (const [name, single, trees] of branches) {
    const items = trees.map(treeItem);
    setField(item as JsonObject, name, (single ? (items[0] ?? null) : items) as JsonObject[]);
  }
  return item;
}
