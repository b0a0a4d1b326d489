import { compileFilter } from "../../core/filter.ts";
import { compileSort } from "../../core/sort.ts";
import { planOf } from "../../core/where.ts";
import type { Include, Item, LiveResult, Query, Unsubscribe } from "../api/query.ts";
import { stable } from "../listeners.ts";
import { type Row, sameRow, sharedItem } from "../replica/row.ts";
import type { RowChange } from "../replica/table.ts";
import type { Catalog } from "./catalog.ts";
import { type Tree, treeItem, withRelated } from "./relations.ts";
import { SortedRows } from "./sorted-rows.ts";

/** Runs the query once. After that each change costs a search among the matches, and a copy of the window. */
export function observeLocal(
  catalog: Catalog,
  collection: string,
  query: Query,
  listener: (result: LiveResult) => void,
): Unsubscribe {
  const { replica } = catalog;
  const { filter, sort, skip, limit } = planOf(query);
  const matches = compileFilter(filter, catalog.limits);
  const sorted = new SortedRows(catalog.candidates(collection, filter), matches, compileSort(sort).compare);
  const watched = new Map<string, (changes: RowChange[]) => void>();
  let dirty = true;
  let result: LiveResult | undefined;
  let description = replica.meta.description;

  const watch = (name: string) => {
    if (watched.has(name)) return;
    const watcher = (changes: RowChange[]) => {
      const matchesChanged = name === collection && sorted.update(changes);
      if (matchesChanged || query.include) dirty = true;
    };
    watched.set(name, watcher);
    replica.table(name).watchers.add(watcher);
  };
  const itemsOf = query.include ? including(catalog, query.include) : (rows: Row[]) => rows.map(sharedItem);

  function read(): LiveResult {
    let items = result?.items as Item[];
    const reached = collectionsOf(catalog, collection, query.include);
    if (dirty || description !== replica.meta.description) {
      dirty = false;
      description = replica.meta.description;
      const isWhole = limit === Infinity && !query.include;
      const next = isWhole ? sorted.items(skip) : itemsOf(sorted.rows.slice(skip, skip + limit));
      if (next.length !== items?.length || next.some((item, at) => item !== items[at])) items = next;
      for (const name of [collection, ...reached]) watch(name);
    }
    const complete = catalog.isComplete(collection, filter) && reached.every((name) => catalog.isComplete(name, {}));
    result = stable(result, { items, total: sorted.rows.length, complete, source: "local" });
    return result;
  }

  const stop = replica.changed.follow(read, listener);
  return () => {
    stop();
    for (const [name, watcher] of watched) replica.table(name).watchers.delete(watcher);
  };
}

function collectionsOf(catalog: Catalog, collection: string, include: Include = {}): string[] {
  return Object.entries(include).flatMap(([name, query]) => {
    const relation = catalog.relation(collection, name);
    if (!relation) return [];
    const further = query === true ? [] : collectionsOf(catalog, relation.collection, query.include);
    return [relation.collection, relation.through ?? relation.collection, ...further];
  });
}

/** Follows the window's relations by index, and keeps each item for which nothing that it includes has changed. */
function including(catalog: Catalog, include: Include): (rows: Row[]) => Item[] {
  let known = new Map<string, { tree: Tree; item: Item }>();
  return (rows) => {
    const earlier = known;
    known = new Map();
    return withRelated(catalog, rows, include).map((tree) => {
      const before = earlier.get(tree.row.id);
      const item = before && sameTree(before.tree, tree) ? before.item : treeItem(tree);
      known.set(tree.row.id, { tree, item });
      return item;
    });
  };
}

function sameTree(a: Tree, b: Tree | undefined): boolean {
  if (a.row.id !== b?.row.id || !sameRow(a.row, b.row)) return false;
  return a.branches.every(({ isToOne, trees }, at) => {
    const other = b.branches[at];
    if (isToOne !== other?.isToOne || trees.length !== other.trees.length) return false;
    return trees.every((tree, index) => sameTree(tree, other.trees[index]));
  });
}
