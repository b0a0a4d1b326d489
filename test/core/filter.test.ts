import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { createAggregator } from "../../src/core/aggregate.ts";
import { compileFilter, filterFields } from "../../src/core/filter.ts";
import { DEFAULT_LIMITS as limits } from "../../src/core/limits.ts";
import type { Filter, JsonObject, SyncRecord } from "../../src/core/model.ts";
import { compileScope } from "../../src/core/scope.ts";
import { compileSort } from "../../src/core/sort.ts";
import * as any from "./arbitraries.ts";

const options = { seed: any.SEED, numRuns: 1500 };
const record = (data: JsonObject, id = "r"): SyncRecord => {
  return { collection: "c", id, data, _version: 3, _deleted: false, _createdAt: 1, _lastChangedAt: 2 };
};
const matches = (filter: Filter, data: JsonObject) => compileFilter(filter, limits)(record(data));

describe("filters", () => {
  test.each<[Filter, JsonObject, boolean]>([
    [{ eq: null }, { a: null }, true],
    [{ eq: null }, {}, false],
    [{ ne: null }, {}, true],
    [{ eq: 1 }, { a: "1" }, false],
    [{ eq: 5 }, { a: { $int: "5" } }, true],
    [{ eq: 2 ** 53 }, { a: { $int: "9007199254740993" } }, false],
    [{ eq: { x: 1, y: 2 } }, { a: { y: 2, x: 1 } }, true],
    [{ lt: 5 }, { a: null }, false],
    [{ gt: 5 }, { a: "6" }, false],
    [{ gt: 1, lt: 3 }, { a: 3 }, false],
    [{ between: [1, 3] }, { a: 3 }, true],
    [{ in: [null, 2] }, { a: null }, true],
    [{ in: [] }, { a: 1 }, false],
    [{ beginsWith: "a%" }, { a: "ab" }, false],
    [{ contains: "ell" }, { a: "hello" }, true],
    [{ contains: "ell" }, { a: ["hello"] }, false],
    [{ contains: { x: 1 } }, { a: [{ x: 1 }] }, true],
    [{ notContains: "a" }, {}, true],
    [{ exists: true }, { a: null }, true],
    [{ exists: false, in: null, and: null }, {}, true],
  ])("%j on %j is %s", (operators, data, expected) => {
    expect(matches({ field: "a", ...operators }, data)).toBe(expected);
  });

  test("paths reach into objects and arrays, but never into prototypes or typed values", () => {
    const data = { a: { b: [7] }, "x.y": 1, n: { $int: "1" }, s: "text" };
    expect(matches({ field: "a.b.0", eq: 7 }, data)).toBe(true);
    expect(matches({ field: "x.y", eq: 1 }, data)).toBe(true);
    for (const field of ["constructor", "__proto__", "a.toString", "a.b.length", "s.length", "n.$int"]) {
      expect(matches({ field, exists: true }, data)).toBe(false);
    }
  });

  test("a filter on meta fields leaves the data unread", () => {
    const unread = Object.defineProperty(record({}), "data", { get: () => expect.unreachable() });
    const filter = { field: "id", eq: "r", and: [{ field: "_version", gt: 2 }] };
    expect(compileFilter(filter, limits)(unread)).toBe(true);
  });

  test.each([
    [{ eq: 1 }, 'needs a "field"'],
    [{ field: "a" }, "no operator"],
    [{ field: "a", equals: 1 }, '"equals"'],
    [{ field: "a", between: [1] }, "two values"],
    [{ field: "a", eq: { $int: "x" } }, "$int"],
    [{ and: {} }, "list"],
    [{ or: [null] }, "object"],
  ])("%j is refused", (filter, cause) => {
    expect(() => compileFilter(filter as Filter, limits)).toThrow(cause);
  });

  test("each limit admits its value and refuses the next", () => {
    const term: Filter = { field: "a", eq: 1 };
    const makers: [string, number, (n: number) => Filter][] = [
      ["maxFilterTerms", 256, (n) => ({ or: Array(n).fill(term) })],
      ["maxFilterDepth", 16, (n) => Array.from({ length: n - 1 }).reduce<Filter>((not) => ({ not }), term)],
      ["maxFilterValues", 10_000, (n) => ({ field: "a", in: Array(n).fill(1) })],
    ];
    for (const [limit, most, make] of makers) {
      expect(() => compileFilter(make(most), limits)).not.toThrow();
      expect(() => compileFilter(make(most + 1), limits)).toThrow(limit);
    }
  });

  test("a large operand is unpacked once, not for each record", () => {
    let listings = 0;
    const fields = Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`k${n}`, n]));
    const ge = new Proxy(fields, {
      ownKeys(target) {
        listings++;
        return Reflect.ownKeys(target);
      },
    });
    const holds = compileFilter({ field: "a", ge }, limits);
    expect(Array.from({ length: 50 }, () => record({ a: { z: 1 } })).every(holds)).toBe(true);
    expect(listings).toBeLessThan(5);
  });

  test("the laws of logic hold, and only the named fields matter", () => {
    fc.assert(
      fc.property(any.filter, any.filter, any.data, (f, g, data) => {
        expect(matches({ not: { or: [f, g] } }, data)).toBe(!matches(f, data) && !matches(g, data));
        const named = Object.entries(data).filter(([name]) => filterFields(f).has(name));
        expect(matches(f, Object.fromEntries(named))).toBe(matches(f, data));
      }),
      options,
    );
  });

  test("in is the same as several eq", () => {
    fc.assert(
      fc.property(fc.array(any.value), any.value, (values, a) => {
        const or = values.map((eq) => ({ field: "a", eq }));
        return matches({ field: "a", in: values }, { a }) === matches({ or }, { a });
      }),
      options,
    );
  });
});

test("a scope's entries for one collection are alternatives, and an empty scope matches nothing", () => {
  const entries = ["a", "b.x"].map((field) => ({ collection: "c", filter: { field, eq: 1 } }));
  const scope = compileScope(entries, limits);
  expect([{ a: 1 }, { b: { x: 1 } }, { a: 2 }].map((data) => scope.matches(record(data)))).toEqual([true, true, false]);
  expect(scope.fields("c")).toEqual(new Set(["a", "b.x", "b"]));
  expect(scope.covers("other")).toBe(false);
  expect(compileScope([], limits).matches(record({}))).toBe(false);
});

test("a sort goes field by field, then by ascending id", () => {
  const records = [record({ a: 1 }, "z"), record({}, "m"), record({ a: 1 }, "b"), record({ a: "x" }, "q")];
  const order = compileSort([{ field: "a", direction: "DESC" }]);
  expect(records.sort(order.compare).map(({ id }) => id)).toEqual(["q", "b", "z", "m"]);
});

describe("aggregates", () => {
  const aggregate = (rows: JsonObject[], groupBy: string[] = []) => {
    const aggregator = createAggregator({ groupBy, field: "a" }, limits);
    for (const row of rows) aggregator.add(record(row));
    return aggregator.results();
  };

  test("null and missing are separate groups, and only numbers are summed", () => {
    expect(aggregate([{ g: null, a: 1 }, { g: null, a: 2.5 }, { g: null, a: "x" }, { a: null }], ["g"])).toEqual([
      { group: {}, count: 1, sum: null, min: null, max: null, avg: null },
      { group: { g: null }, count: 3, sum: 3.5, min: 1, max: "x", avg: 1.75 },
    ]);
  });

  test("sums are exact", () => {
    expect(aggregate([{ a: 1e300 }, { a: 0.25 }, { a: -1e300 }])[0]?.sum).toBe(0.25);
    expect(aggregate(Array(10).fill({ a: 0.1 }))[0]?.sum).toBe(1);
    expect(aggregate([{ a: 5e-324 }, { a: 5e-324 }])[0]?.sum).toBe(1e-323);
    expect(aggregate([{ a: Number.MAX_SAFE_INTEGER }, { a: 2 }])[0]?.sum).toEqual({ $int: "9007199254740993" });
    expect(aggregate([{ a: 1.5e308 }, { a: 1.5e308 }])[0]?.avg).toBe(1.5e308);
  });

  test("the order of the records makes no difference", () => {
    fc.assert(
      fc.property(fc.array(any.data, { maxLength: 30, size: "max" }), fc.subarray(["b"]), (rows, groupBy) => {
        expect(aggregate(rows.toReversed(), groupBy)).toEqual(aggregate(rows, groupBy));
      }),
      { ...options, numRuns: 300 },
    );
  });

  test("too many groups are refused rather than cut short", () => {
    const rows = Array.from({ length: 10_001 }, (_, g) => ({ g }));
    expect(() => aggregate(rows, ["g"])).toThrow("maxPageSize");
  });
});
