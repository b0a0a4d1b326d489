import { fieldReader } from "../../core/field.ts";
import type { Filter, Json } from "../../core/model.ts";
import { compileSort } from "../../core/sort.ts";
import { compareValues } from "../../core/values.ts";
import type { Row } from "../replica/row.ts";
import type { Table } from "../replica/table.ts";
import { SortedRows } from "./sorted-rows.ts";
import { conjuncts } from "./where.ts";

/** A table's declared indexes, each built when first used. Invariant 10: they only narrow the candidates. */
export class Indexes {
  readonly declared = new Set<string>();
  readonly #built = new Map<string, SortedRows>();

  constructor(private readonly table: Table) {}

  /** Rows among which are all that match a checked filter. */
  candidates(filter: Filter): Iterable<Row> {
    let fewest: Row[] | undefined;
    for (const term of conjuncts(filter)) {
      const rows = this.#narrow(term);
      if (rows && !(fewest && fewest.length < rows.length)) fewest = rows;
    }
    return fewest ?? this.table.rows();
  }

  #narrow(term: Filter): Row[] | undefined {
    const { field, between, beginsWith } = term;
    const values = term.eq === undefined ? term.in : [term.eq];
    if (field === "id" && values) return [...new Set(values)].flatMap((id) => this.table.get(id as string) ?? []);
    if (field == null || !this.declared.has(field)) return undefined;
    const low = between?.[0] ?? beginsWith ?? term.gt ?? term.ge;
    const high = between?.[1] ?? term.lt ?? term.le;
    if (!values && low == null && high == null) return undefined;

    const index = this.#index(field);
    const read = fieldReader(field);
    const range = (from: Json | undefined, to: Json | undefined, prefix?: string | null) => {
      const start = from === undefined ? 0 : index.search((row) => compareValues(read(row), from) < 0);
      const end = index.search((row) => {
        const value = read(row);
        if (prefix == null) return to === undefined || compareValues(value, to) <= 0;
        return compareValues(value, prefix) < 0 || (typeof value === "string" && value.startsWith(prefix));
      });
      return index.rows.slice(start, end);
    };
    return values ? [...new Set(values.flatMap((value) => range(value, value)))] : range(low, high, beginsWith);
  }

  #index(field: string): SortedRows {
    const built = this.#built.get(field);
    if (built) return built;
    const index = new SortedRows(this.table.rows(), () => true, compileSort([{ field }]).compare);
    this.#built.set(field, index);
    this.table.watchers.add((changes) => index.update(changes));
    return index;
  }
}
