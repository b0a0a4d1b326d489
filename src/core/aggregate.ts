import { fieldReader } from "./field.ts";
import { type Limits, limitExceeded } from "./limits.ts";
import type { Json, JsonObject, SyncRecord } from "./model.ts";
import { MAX_SORT_FIELDS } from "./sort.ts";
import { ExactSum } from "./values/exact-sum.ts";
import { numberOf } from "./values/kind.ts";
import { canonicalJson, compareValues, equalityKey, isNumeric, setField } from "./values.ts";

/** `sum` and `avg` cover the field's numbers, `min` and `max` all its values but null. Each is null if there is none. */
export interface Aggregate {
  /** Lacks a `groupBy` field that the group's records lack. */
  group: JsonObject;
  count: number;
  sum: Json;
  min: Json;
  max: Json;
  avg: number | null;
}

export interface Aggregator {
  add(record: SyncRecord): void;
  /** In the order of the groups' values. Without `groupBy` there is always one row. */
  results(): Aggregate[];
}

interface Group {
  values: (Json | undefined)[];
  count: number;
  sum: ExactSum;
  min: Json;
  max: Json;
}

/** The results do not depend on the order in which records are added. */
export function createAggregator(
  { groupBy, field }: { groupBy?: readonly string[] | null; field?: string | null },
  { maxPageSize, maxPageBytes }: Limits,
): Aggregator {
  const names = groupBy ?? [];
  if (names.length > MAX_SORT_FIELDS) {
    throw limitExceeded("groupFields", `groupBy has ${names.length} fields; the limit is ${MAX_SORT_FIELDS}.`);
  }
  const readers = names.map(fieldReader);
  const read = field == null ? undefined : fieldReader(field);
  const groups = new Map<string, Group>();
  let size = 0;

  function groupOf(values: (Json | undefined)[]): Group {
    const key = values.map(equalityKey).join();
    let group = groups.get(key);
    if (!group) {
      size += key.length;
      if (groups.size >= maxPageSize) throw limitExceeded("maxPageSize", `There are more than ${maxPageSize} groups.`);
      if (size > maxPageBytes) throw limitExceeded("maxPageBytes", "The groups' values are too large for one answer.");
      group = { values, count: 0, sum: new ExactSum(), min: null, max: null };
      groups.set(key, group);
    } else if (values.some((value, i) => value !== group?.values[i]) && spelledFirst(values, group.values)) {
      group.values = values;
    }
    return group;
  }
  if (names.length === 0) groupOf([]);

  return {
    add(record) {
      const group = groupOf(readers.map((reader) => reader(record)));
      group.count++;
      const value = read?.(record);
      if (value == null) return;
      if (isNumeric(value)) group.sum.add(numberOf(value));
      if (beats(value, group.min, -1)) group.min = value;
      if (beats(value, group.max, 1)) group.max = value;
    },
    results: () =>
      [...groups.values()]
        .sort((a, b) => compareValues(a.values as Json[], b.values as Json[]))
        .map(({ values, count, sum, min, max }) => {
          const group: JsonObject = {};
          for (const [index, name] of names.entries()) setField(group, name, values[index]);
          return { group, count, sum: sum.count ? sum.total() : null, min, max, avg: sum.count ? sum.mean() : null };
        }),
  };
}

function beats(value: Json, best: Json, sign: number): boolean {
  if (best === null) return true;
  const order = compareValues(value, best) * sign;
  return order > 0 || (order === 0 && value !== best && spelledFirst(value, best));
}

/** Chooses between equal values that are written differently, such as `5` and `{"$int": "5"}`. */
function spelledFirst(a: unknown, b: unknown): boolean {
  return canonicalJson(a) < canonicalJson(b);
}
