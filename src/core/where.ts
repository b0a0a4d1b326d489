// Turns a query as an app writes it, on a device or in its server code, into a filter and a sort.
import { badInput, quote } from "./errors.ts";
import type { Filter, Sort } from "./model.ts";
import { encodeValue, isObject } from "./values.ts";

interface Selection {
  where?: unknown;
  filter?: Filter;
}

interface Query extends Selection {
  sort?: unknown;
  skip?: number;
  limit?: number;
}

/** A query in the server's terms. */
export interface QueryPlan {
  filter: Filter;
  sort: Sort[];
  skip: number;
  /** Infinity for none. */
  limit: number;
}

const QUERY_PARTS = ["where", "filter", "sort", "skip", "limit", "include", "mode", "groupBy", "field"];

export function planOf(query: Query): QueryPlan {
  const { skip = 0, limit = Infinity } = query;
  for (const [name, value] of Object.entries({ skip, limit })) {
    if (!(value >= 0 && Math.floor(value) === value)) throw badInput(`"${name}" must be a whole number, 0 or more.`);
  }
  const sort = [query.sort ?? []].flat().flatMap((order) => {
    if (!isObject(order)) throw badInput('"sort" looks like { title: "asc" }.');
    return Object.entries(order).flatMap(([field, direction]) =>
      direction === undefined ? [] : { field, direction: String(direction).toUpperCase() as Sort["direction"] },
    );
  });
  return { filter: filterOf(query), sort, skip, limit };
}

export function filterOf(selection: Selection): Filter {
  // A filter passed in place of the query would otherwise match everything.
  const stray = Object.keys(selection).find((part) => !QUERY_PARTS.includes(part));
  if (stray) throw badInput(`A query has no part ${quote(stray)}. Filters go under "where".`);
  return allOf([toFilter(selection.where ?? {}), encodeValue(selection.filter ?? {}) as Filter]);
}

/** An undefined term is skipped in a read. With `strict` it is refused: skipping it would widen a write. */
export function toFilter(where: unknown, strict = false, depth = 0): Filter {
  if (!isObject(where) || depth > 64) throw badInput('"where" looks like { done: { eq: true } }.');
  const branch = (part: unknown) => toFilter(part, strict, depth + 1);
  const parts = Object.entries(where).map(([field, term]): Filter => {
    if (strict && (term === undefined || (isObject(term) && Object.values(term).includes(undefined as never)))) {
      throw badInput(`The filter on ${quote(field)} is undefined.`);
    }
    if (term === undefined) return {};
    if ((field === "and" || field === "or") && Array.isArray(term)) return { [field]: term.map(branch) };
    if (field === "not" && isObject(term)) return { not: branch(term) };
    return isObject(term) ? { ...(encodeValue(term) as Filter), field } : { field, eq: encodeValue(term) };
  });
  return allOf(parts);
}

export function allOf(filters: Filter[]): Filter {
  const and = filters.filter((filter) => Object.keys(filter).length > 0);
  return and.length > 1 ? { and } : (and[0] ?? {});
}

/** The terms that must all hold. */
export function conjuncts(filter: Filter): Filter[] {
  const { and, ...rest } = filter;
  return [...(Object.keys(rest).length > 0 ? [rest] : []), ...(and ?? []).flatMap(conjuncts)];
}
