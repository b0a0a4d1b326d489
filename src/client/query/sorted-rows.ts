import type { Item } from "../api/query.ts";
import { type Row, sharedItem } from "../replica/row.ts";
import type { RowChange } from "../replica/table.ts";

/** Up to this many changes are spliced in one by one; more are merged in one pass. */
const FEW = 200;

/** The rows that match, kept in a total order as they change, without looking at the others again. */
export class SortedRows {
  rows: Row[] = [];
  /** Once asked for, kept in step with the rows: copying it is far cheaper than visiting each of them. */
  #items: Item[] | undefined;

  constructor(
    rows: Iterable<Row>,
    private readonly matches: (row: Row) => boolean,
    private readonly compare: (a: Row, b: Row) => number,
  ) {
    for (const row of rows) if (matches(row)) this.rows.push(row);
    this.rows.sort(compare);
  }

  /** False if no change concerned a matching row. */
  update(changes: RowChange[]): boolean {
    const { matches, compare } = this;
    const removed = changes.flatMap(({ before }) => (before && matches(before) ? before : []));
    const added = changes.flatMap(({ after }) => (after && matches(after) ? after : []));
    if (removed.length + added.length <= FEW) {
      for (const row of removed) this.#splice(row, 1, []);
      for (const row of added) this.#splice(row, 0, [row]);
    } else {
      this.#items = undefined;
      const ids = new Set(removed.map((row) => row.id));
      const staying = ids.size > 0 ? this.rows.filter((row) => !ids.has(row.id)) : this.rows;
      // The engine's sort finds the run that is in order already, and merges the rest into it.
      this.rows = staying.concat(added).sort(compare);
    }
    return removed.length + added.length > 0;
  }

  /** The index of the first row that is not before some point. */
  search(isBefore: (row: Row) => boolean): number {
    let low = 0;
    for (let high = this.rows.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (isBefore(this.rows[middle] as Row)) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  items(from: number): Item[] {
    this.#items ??= this.rows.map(sharedItem);
    return this.#items.slice(from);
  }

  #splice(row: Row, count: number, rows: Row[]): void {
    const at = this.search((other) => this.compare(other, row) < 0);
    this.rows.splice(at, count, ...rows);
    this.#items?.splice(at, count, ...rows.map(sharedItem));
  }
}
