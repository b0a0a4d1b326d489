import type { Filter, JsonObject, Relation } from "../../core/model.ts";
import { idsThrough, linkFrom } from "../../core/relations.ts";
import { setField } from "../../core/values.ts";
import { allOf, planOf, type QueryPlan } from "../../core/where.ts";
import type { Include, Item, Query } from "../api/query.ts";
import { type Row, toItem } from "../replica/row.ts";
import type { Catalog } from "./catalog.ts";
import { matching, select } from "./select.ts";

/** A row with the rows that its included relations lead to. */
export interface Tree {
  row: Row;
  branches: { name: string; isToOne: boolean; trees: Tree[] }[];
}

/** Filters the related collection for a row's relation, or its `through` collection. */
export function linkOf(row: Row, relation: Relation): { collection: string; filter: Filter } | undefined {
  const link = linkFrom(row, relation);
  return link && { collection: link.collection, filter: { field: link.field, eq: link.value } };
}

export function isToOne(relation: Relation | undefined): boolean {
  return relation?.kind === "BELONGS_TO" || relation?.kind === "HAS_ONE";
}

/** The query, among the records that a relation leads to. */
export function narrowed(query: Query, link: Filter, relation: Relation): QueryPlan {
  const plan = planOf(query);
  return {
    ...plan,
    filter: allOf([link, plan.filter]),
    limit: Math.min(plan.limit, isToOne(relation) ? 1 : Infinity),
  };
}

export function related(catalog: Catalog, row: Row, name: string, query: Query): Tree[] {
  const relation = catalog.relation(row.collection, name);
  const link = relation && linkOf(row, relation);
  if (!link) return [];
  const { filter } = link;
  catalog.index(link.collection, filter.field as string);
  if (relation.kind === "MANY_TO_MANY") {
    const ids = idsThrough(matching(catalog, link.collection, filter), relation);
    // Handed over as candidates, since a filter's `in` has a limit.
    const rows = ids.flatMap((id) => matching(catalog, relation.collection, { field: "id", eq: id }));
    const linked = select({ ...catalog, candidates: () => rows }, relation.collection, planOf(query));
    return withRelated(catalog, linked, query.include);
  }
  return withRelated(catalog, select(catalog, relation.collection, narrowed(query, filter, relation)), query.include);
}

export function withRelated(catalog: Catalog, rows: Row[], include: Include = {}): Tree[] {
  const includes = Object.entries(include);
  for (const [name] of includes) catalog.includedNames.add(name);
  return rows.map((row) => ({
    row,
    branches: includes.map(([name, query]) => ({
      name,
      isToOne: isToOne(catalog.relation(row.collection, name)),
      trees: related(catalog, row, name, query === true ? {} : query),
    })),
  }));
}

export function treeItem({ row, branches }: Tree): Item {
  const item = toItem(row);
  for (const branch of branches) {
    const items = branch.trees.map(treeItem) as JsonObject[];
    setField(item as JsonObject, branch.name, branch.isToOne ? (items[0] ?? null) : items);
  }
  return item;
}
