import { compileFilter } from "../../core/filter.ts";
import type { Filter } from "../../core/model.ts";
import { compileSort } from "../../core/sort.ts";
import type { QueryPlan } from "../../core/where.ts";
import type { Row } from "../replica/row.ts";
import type { Catalog } from "./catalog.ts";

export function matching(catalog: Catalog, collection: string, filter: Filter): Row[] {
  const matches = compileFilter(filter, catalog.limits);
  const rows: Row[] = [];
  for (const row of catalog.candidates(collection, filter)) if (matches(row)) rows.push(row);
  return rows;
}

export function select(catalog: Catalog, collection: string, { filter, sort, skip, limit }: QueryPlan): Row[] {
  const { compare } = compileSort(sort);
  const end = skip + limit;
  const rows = matching(catalog, collection, filter);
  if (rows.length <= end * 4) return rows.sort(compare).slice(skip, end);
  // For a short window, most rows are dismissed by one comparison with the last of the best so far.
  const best: Row[] = [];
  let last: Row | undefined;
  for (const row of rows) {
    if (last && compare(row, last) > 0) continue;
    best.push(row);
    if (best.length <= end * 2) continue;
    best.sort(compare);
    best.length = end;
    last = best.at(-1);
  }
  return best.sort(compare).slice(skip, end);
}
