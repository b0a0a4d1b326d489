// Invariant 10: whatever the database and the indexes, an answer is the one that the core's evaluator gives.
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { createAggregator } from "../../src/core/aggregate.ts";
import { compileFilter } from "../../src/core/filter.ts";
import { DEFAULT_LIMITS } from "../../src/core/limits.ts";
import { compileSort } from "../../src/core/sort.ts";
import { compareValues, encodeValue } from "../../src/core/values.ts";
import { encodeKey } from "../../src/server/features/query/indexes/key.ts";
import { device } from "../client/devices.ts";
import * as any from "../core/arbitraries.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { idsOf, newLibrary } from "./library.ts";

const INDEXES = [["a"], ["b", "a"], ["a", "b", "c"], ["c.x"], ["__proto__", "id"]].map((fields) => ({ fields }));
const IDS = ["a", "A", "ab", "a b", "a\u0001", "1", "é", "😀", "\uffff", "\ue000", "%", "'", "\\", "null", "x"];

const drawn = fc.sample(any.data, { seed: any.SEED, numRuns: 400 });
const records = drawn.slice(0, 250).map((data, n) => ({ id: IDS[n] ?? `r${n}`, data }));

function matching(filter, sort = []) {
  return records.filter(compileFilter(filter, DEFAULT_LIMITS)).sort(compileSort(sort).compare);
}

/** Queries that the indexes can serve in order, which random ones seldom are. */
const indexed = fc
  .tuple(fc.constantFrom(1, "a", null), fc.constantFrom("ASC", "DESC"), any.filter, fc.nat(3))
  .map(([eq, direction, more, shape]) => ({
    filter: [{ field: "b", eq }, { field: "a", in: [eq, 2, "ab"] }, { field: "a", eq, and: [more] }, more][shape],
    sort: (shape === 2 ? ["b", "c"] : ["a"]).map((field) => ({ field, direction })),
  }));
const query = fc.oneof(fc.record({ filter: any.filter, sort: any.sort }), indexed);

test("index keys sort as their values do, and none begins another", () => {
  const value = fc.option(any.value, { nil: undefined, freq: 20 });
  fc.assert(
    fc.property(value, value, (a, b) => {
      const [x, y] = [encodeKey(a), encodeKey(b)];
      expect(x < y ? -1 : x > y ? 1 : 0).toBe(Math.sign(compareValues(a, b)));
      expect(x.startsWith(y)).toBe(x === y);
      expect(x).toMatch(/^[!-}]+$/);
    }),
    { seed: any.SEED, numRuns: 5000 },
  );
});

test("the stored form of index keys stays as released", () => {
  const value = [null, true, -1.5, { $int: "9007199254740993" }, "a é\0", { $bytes: "/w==" }, { k: [] }];
  expect(encodeKey(value)).toBe('HBC1D4007ffffffffffff800Dc340000000000000801Ea"20|00e9"00!G|00ff!IEk!H!!!');
});

describeOnEachDatabase("random queries over awkward values", (server) => {
  const collections = ["plain", "indexed first", "indexed last"];
  let library: Awaited<ReturnType<typeof newLibrary>>;

  beforeAll(async () => {
    library = await newLibrary(server);
    await library.configure("indexed first", { indexes: INDEXES });
    for (const collection of collections) {
      // Records reach their state through updates, deletions and revivals, which the indexes must follow.
      const early = drawn.slice(250).map((data, n) => ({ id: n < 120 ? records[n].id : `gone${n}`, data }));
      await library.commit(...early.map(({ id, data }) => ({ op: "CREATE", collection, id, set: data })));
      await library.remove(collection, ...early.slice(90).map(({ id }) => id));
      await library.commit(
        ...records.map(({ id, data }, n) => {
          const unset = Object.keys(early[n]?.data ?? {}).filter((field) => !Object.hasOwn(data, field));
          return { op: "UPSERT", collection, id, set: data, unset };
        }),
      );
    }
    await library.configure("indexed last", { indexes: INDEXES });
  });

  test("pages and counts are the evaluator's", async () => {
    const paging = fc.record({ first: fc.constantFrom(1, 3, 20, 300), skip: fc.constantFrom(0, 0, 2, 30) });
    await fc.assert(
      fc.asyncProperty(query, paging, async ({ filter, sort }, { first, skip }) => {
        const expected = matching(filter, sort);
        for (const collection of collections) {
          let after: string | undefined;
          for (let at = skip, pages = 0; pages < 3; at += first, pages++) {
            const args = { filter, sort, first, after, skip: after ? 0 : skip, count: pages < 2 };
            const page = await library.records(collection, args);
            expect(page.items).toEqual(expected.slice(at, at + first));
            expect(page.hasMore).toBe(expected.length > at + first);
            if (args.count) expect(page.count).toBe(expected.length);
            if (!page.hasMore) break;
            after = page.cursor;
          }
        }
      }),
      { seed: any.SEED, numRuns: Number(process.env.RUNS ?? 100) },
    );
  });

  test("aggregates are the evaluator's", async () => {
    const args = fc.record({ filter: any.filter, groupBy: fc.array(any.field, { maxLength: 2 }), field: any.field });
    await fc.assert(
      fc.asyncProperty(args, async (given) => {
        const aggregator = createAggregator(given, DEFAULT_LIMITS);
        for (const record of matching(given.filter)) aggregator.add(record);
        const expected = JSON.parse(JSON.stringify(aggregator.results()));
        for (const collection of collections) expect(await library.aggregate(collection, given)).toEqual(expected);
      }),
      { seed: any.SEED, numRuns: 40 },
    );
  });

  test("a device that has synced gives the server's answers", async () => {
    const { container } = await device(server, library.container);
    await container.sync();
    const local = container.collection("indexed first");
    // A Date keeps the instant but not the offset that it was written with.
    const instants = (rows) => JSON.stringify(rows, (key, value) => (key === "$date" ? Date.parse(value) : value));
    await fc.assert(
      fc.asyncProperty(query, fc.nat(5), any.field, async ({ filter, sort }, skip, field) => {
        const order = sort.map((term) => ({ [term.field]: term.direction.toLowerCase() }));
        const items = await local.find({ filter, sort: order, skip, limit: 40 });
        expect(idsOf({ items })).toEqual(await library.ids("indexed first", { filter, sort, skip, first: 40 }));
        const args = { filter, groupBy: ["b"], field };
        const rows = await library.aggregate("indexed first", args);
        expect(JSON.parse(instants(encodeValue(await local.aggregate(args))))).toEqual(JSON.parse(instants(rows)));
      }),
      { seed: any.SEED, numRuns: Number(process.env.RUNS ?? 100) },
    );
  });

  test("a first sync holds exactly its scope", async () => {
    const SYNC = `query ($container: ID!, $scope: [Scope!], $cursor: String) {
      baseSync(container: $container, scope: $scope, cursor: $cursor, limit: 60) { items { id } cursor hasMore }
    }`;
    await fc.assert(
      fc.asyncProperty(query, async ({ filter }) => {
        const ids = [];
        for (let page = { hasMore: true, cursor: undefined }; page.hasMore; ids.push(...idsOf(page))) {
          page = await library.send(SYNC, { scope: [{ collection: "indexed first", filter }], cursor: page.cursor });
        }
        expect(ids.sort()).toEqual(idsOf({ items: matching(filter) }).sort());
      }),
      { seed: any.SEED, numRuns: 50 },
    );
  });
});
