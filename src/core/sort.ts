import { quote, TidemarkError } from "./errors.ts";
import { fieldReader } from "./field.ts";
import { limitExceeded } from "./limits.ts";
import type { Json, Sort, SyncRecord } from "./model.ts";
import { compareValues } from "./values.ts";

export const MAX_SORT_FIELDS = 16;

/** A record's values in the sort's fields, then its id. */
export type SortKey = (Json | undefined)[];

export interface Order {
  compare(a: SyncRecord, b: SyncRecord): number;
  keyOf(record: SyncRecord): SortKey;
  compareKeys(a: SortKey, b: SortKey): number;
}

/** The order of `compareValues`, field by field. Ties, and a query with no sort, go by ascending id. */
export function compileSort(sort: readonly Sort[] | null | undefined): Order {
  if (sort && sort.length > MAX_SORT_FIELDS) {
    throw limitExceeded("sortFields", `The sort has ${sort.length} fields; the limit is ${MAX_SORT_FIELDS}.`);
  }
  const terms: Sort[] = [...(sort ?? []), { field: "id" }];
  const readers = terms.map(({ field }) => fieldReader(field));
  const signs = terms.map(({ direction }) => {
    if (direction == null || direction === "ASC") return 1;
    if (direction === "DESC") return -1;
    throw new TidemarkError("BAD_INPUT", `A sort's direction is ASC or DESC, not ${quote(String(direction))}.`);
  });
  return {
    keyOf: (record) => readers.map((read) => read(record)),
    compare(a, b) {
      let index = 0;
      for (const read of readers) {
        const order = compareValues(read(a), read(b)) * (signs[index++] as number);
        if (order !== 0) return order;
      }
      return 0;
    },
    compareKeys(a, b) {
      for (let index = 0; index < signs.length; index++) {
        const order = compareValues(a[index], b[index]) * (signs[index] as number);
        if (order !== 0) return order;
      }
      return 0;
    },
  };
}
