import { fieldReader } from "../../core/field.ts";
import type { Filter, Json } from "../../core/model.ts";
import { compileSort } from "../../core/sort.ts";
import { compareValues } from "../../core/values.ts";
import { conjuncts } from "../../core/where.ts";
import type { Row } from "../replica/row.ts";
import type { Table } from "../replica/table.ts";
import { SortedRows } from "./sorted-rows.ts";

/** A table's indexes by field. One that is declared is null until it is first used. */
export type Indexes = Map<string, SortedRows | null>;

/** Rows among which are all that match a checked filter. Invariant 10: indexes only narrow the candidates. */
export function candidatesIn(table: Table, indexes: Indexes, filter: Filter): Iterable<Row> {
  let fewest: Row[] | undefined;
  for (const term of conjuncts(filter)) {
    const rows = narrow(table, indexes, term);
    if (rows && (!fewest || rows.length < fewest.length)) fewest = rows;
  }
  return fewest ?? table.rows();
}

function builtIndex(table: Table, indexes: Indexes, field: string): SortedRows {
  const built = indexes.get(field);
  if (built) return built;
  const index = new SortedRows(table.rows(), () => true, compileSort([{ field }]).compare);
  table.watchers.add((changes) => index.update(changes));
  indexes.set(field, index);
  return index;
}

function narrow(table: Table, indexes: Indexes, term: Filter): Row[] | undefined {
  const { between, beginsWith } = term;
  const field = term.field as string;
  const values = term.eq === undefined ? term.in : [term.eq];
  if (field === "id" && values) return [...new Set(values)].flatMap((id) => table.get(id as string) ?? []);
  const low = between?.[0] ?? beginsWith ?? term.gt ?? term.ge;
  const high = between?.[1] ?? term.lt ?? term.le;
  if (!indexes.has(field) || (values ?? low ?? high) == null) return undefined;

  const index = builtIndex(table, indexes, field);
  const read = fieldReader(field);
  const range = (from: Json | undefined, to: Json | undefined, prefix?: string | null) => {
    // Nothing sorts before a missing value, so with no `from` the range starts at the first row.
    const start = index.search((row) => compareValues(read(row), from) < 0);
    const end = index.search((row) => {
      const value = read(row);
      if (prefix == null) return to === undefined || compareValues(value, to) <= 0;
      return compareValues(value, prefix) < 0 || (typeof value === "string" && value.startsWith(prefix));
    });
    return index.rows.slice(start, end);
  };
  return values ? [...new Set(values.flatMap((value) => range(value, value)))] : range(low, high, beginsWith);
}
