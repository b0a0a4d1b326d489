import { beforeAll, expect, test } from "vitest";
import { Lanes } from "../../src/server/access/budgets/lanes.ts";
import { withIndexesFilled } from "../../src/server/features/query/indexes/build.ts";
import { narrowToScope } from "../../src/server/features/query/indexes/narrow.ts";
import { collectionConfig, withCollection } from "../../src/server/store/container.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { costOf, idAt, idsOf, newLibrary, numbered } from "./library.ts";

describeOnEachDatabase("indexes", (server) => {
  const rowsIn = async (table: string, container: string) =>
    (await server.services.store.all(`SELECT count(*) AS n FROM "${table}" WHERE "container" = $1`, [container]))[0].n;
  const SIZE = 3000;
  let large: Awaited<ReturnType<typeof newLibrary>>;

  beforeAll(async () => {
    large = await newLibrary(server);
    await large.put(
      "c",
      numbered(SIZE, (n) => ({ n, third: n % 3, group: n % 300 })),
    );
    await large.configure("c", { indexes: [["n"], ["third"], ["group", "n"]].map((fields) => ({ fields })) });
  });

  const down = (field: string) => [{ field, direction: "DESC" }];
  test.each([
    ["an equality", { filter: { field: "group", eq: 5 } }, [5, 305, 605]],
    ["a list", { filter: { field: "n", in: [2900, 4, "4"] } }, [4, 2900]],
    ["a range", { filter: { field: "n", gt: 2990 } }, [2991, 2992, 2993]],
    ["a sort", { sort: down("n") }, [2999, 2998, 2997]],
    ["a sort with many ties", { sort: down("third") }, [2, 5, 8]],
    ["an equality and a sort", { filter: { field: "group", eq: 5 }, sort: down("n") }, [2705, 2405, 2105]],
    ["a range that holds nearly all", { filter: { field: "n", gt: 0 } }, [1, 2, 3]],
    [
      "the rarer of two equalities",
      { filter: { field: "third", eq: 2, and: [{ field: "group", eq: 5 }] } },
      [5, 305, 605],
    ],
    ["an id prefix", { filter: { field: "id", beginsWith: "r029" } }, [2900, 2901, 2902]],
  ])("%s reads little more than its page", async (_, args, expected) => {
    const { rows } = await costOf(async () => {
      const page = await large.records("c", { ...args, first: 3 });
      expect(idsOf(page)).toEqual(expected.map(idAt));
      await large.records("c", { ...args, first: 3, after: page.cursor });
    });
    expect(rows).toBeLessThan(70);
  });

  test("paging through ties and lists that span many chunks gives each record once, in order", async () => {
    const all = Array.from({ length: SIZE }, (_, n) => n);
    for (const [args, key] of [
      [{ sort: down("third") }, (n) => -(n % 3)],
      [
        { filter: { field: "third", in: [0, 1, 2] }, sort: [{ field: "third" }, ...down("n")] },
        (n) => (n % 3) * SIZE - n,
      ],
      [{ filter: { field: "group", in: all.slice(0, 700) }, sort: down("group") }, (n) => -(n % 300)],
    ]) {
      const ids = [];
      for (let page = { hasMore: true, cursor: null }; page.hasMore; ids.push(...idsOf(page))) {
        page = await large.records("c", { ...args, first: 700, after: page.cursor });
      }
      expect(ids).toEqual(all.toSorted((a, b) => key(a) - key(b)).map(idAt));
    }
  });

  test("values that differ only past an index key's length are still filtered, sorted and paged exactly", async () => {
    const library = await newLibrary(server);
    const text = (n: number) => `${"é".repeat(3000)}${n}`;
    await library.configure("c", { indexes: [{ fields: ["t", "n"] }] });
    await library.put(
      "c",
      numbered(10, (n) => ({ t: text(n % 5), n })),
    );
    for (const [args, expected] of [
      [{ sort: down("t") }, [4, 9, 3, 8, 2, 7, 1, 6, 0, 5]],
      [{ filter: { field: "t", gt: text(1), lt: text(4) }, sort: [{ field: "t" }] }, [2, 7, 3, 8]],
      [{ filter: { field: "t", eq: text(2) }, sort: down("n") }, [7, 2]],
      [{ filter: { field: "t", in: [text(1), text(2)] }, sort: down("n") }, [7, 6, 2, 1]],
    ]) {
      const ids = [];
      for (let page = { hasMore: true, cursor: null }; page.hasMore; ids.push(...idsOf(page))) {
        page = await library.records("c", { ...args, first: 1, after: page.cursor });
      }
      expect(ids).toEqual(expected.map(idAt));
    }
  });

  test("a scope's candidates are just its matches, unless they are so many that a scan is cheaper", async () => {
    const container = await server.services.sync.containers.byId(large.container);
    const candidates = (filter) =>
      narrowToScope({ container, scope: [{ collection: "c", filter }] })(server.services.store, 300, SIZE, 3);
    expect(await candidates({ field: "group", eq: 5 })).toEqual([306, 606, 906]);
    expect(await candidates({ field: "third", eq: 0 })).toEqual([301, 302, 303]);
  });

  test("an index that is filled beforehand catches up with the writes made meanwhile", async () => {
    const library = await newLibrary(server);
    await library.put(
      "c",
      numbered(2100, (n) => ({ n })),
    );
    const container = await server.services.sync.containers.byId(library.container);
    const indexes = [{ fields: ["n"], unique: true }];
    const next = withCollection(container.config, { ...collectionConfig(container.config, "c"), indexes });
    const { store, budgets } = server.services;
    await withIndexesFilled(
      { store, builds: Lanes.sharing(1), work: budgets.startJob("default") },
      container,
      next,
      async () => {
        expect(await rowsIn("index_entry", library.container)).toBe(2100);
        await library.put("c", { [idAt(0)]: { n: -1 }, a: { n: 0 }, z: { n: -2 } });
        await library.remove("c", idAt(1));
        await library.configure("c", { indexes });
      },
    );
    expect(await library.ids("c", { sort: [{ field: "n" }], first: 4 })).toEqual(["z", idAt(0), "a", idAt(2)]);
    expect([await rowsIn("index_entry", library.container), await rowsIn("index_build", library.container)]).toEqual([
      2101, 0,
    ]);
  });

  test("two requests that build one index under writes leave it whole; dropping it leaves nothing", async () => {
    const library = await newLibrary(server);
    await library.put(
      "c",
      numbered(2500, (n) => ({ n })),
    );
    const write = async () => {
      for (let n = 0; n < 20; n++) await library.put("c", { [idAt(n * 100)]: { n: -1 } });
    };
    await Promise.all([write(), ...[1, 2].map(() => library.configure("c", { indexes: [{ fields: ["n"] }] }))]);
    expect(await rowsIn("index_entry", library.container)).toBe(2500);
    expect(await library.ids("c", { filter: { field: "n", eq: -1 } })).toHaveLength(20);
    await library.configure("c", { indexes: [] });
    expect(await rowsIn("index_entry", library.container)).toBe(0);
    expect(await library.ids("c", { filter: { field: "n", eq: -1 } })).toHaveLength(20);
  });

  test("a unique index over duplicates is refused, naming two, and leaves nothing behind", async () => {
    const library = await newLibrary(server);
    await library.put(
      "c",
      numbered(2100, (n) => ({ n: n < 10 ? null : Math.min(n, 2098) })),
    );
    const refused = library.configure("c", { indexes: [{ fields: ["n"], unique: true }] });
    await expect(refused).rejects.toMatchObject({ code: "ALREADY_EXISTS", ids: [idAt(2098), idAt(2099)] });
    expect([await rowsIn("index_entry", library.container), await rowsIn("index_build", library.container)]).toEqual([
      0, 0,
    ]);
  });

  test("a unique index judges a commit's end state, by value, and exempts null and missing", async () => {
    const library = await newLibrary(server);
    const long = "x".repeat(5000);
    await library.configure("c", { indexes: [{ fields: ["v"], unique: true }] });
    await library.put("c", {
      a: { v: 1 },
      b: { v: 2 },
      c: { v: null },
      d: { v: null },
      e: {},
      f: {},
      g: { v: `${long}1` },
    });
    for (const clash of [
      { x: { v: { $int: "1" } } },
      { b: { v: 1 } },
      { x: { v: 3 }, y: { v: 3 } },
      { x: { v: `${long}1` } },
    ]) {
      await expect(library.put("c", clash)).rejects.toMatchObject({ code: "ALREADY_EXISTS", fields: ["v"] });
    }
    await library.put("c", { a: { v: 2 }, b: { v: 1 }, h: { v: `${long}2` } });
    await library.remove("c", "a");
    await library.put("c", { z: { v: 2 } });
    expect(await library.ids("c", { filter: { field: "v", in: [1, 2, 3] } })).toEqual(["b", "z"]);
  });

  test("of many writers that race for one unique value, one wins", async () => {
    const library = await newLibrary(server);
    await library.configure("c", { indexes: [{ fields: ["v"], unique: true }] });
    const outcomes = await Promise.allSettled(
      Array.from({ length: 20 }, (_, n) => library.put("c", { [n]: { v: 1 } })),
    );
    expect(outcomes.filter(({ status }) => status === "fulfilled")).toHaveLength(1);
    expect(await library.ids("c")).toHaveLength(1);
  });

  test.each([[[]], [["a", "a"]], [[""]]])("an index on %j is refused", async (fields) => {
    await expect(large.configure("other", { indexes: [{ fields }] })).rejects.toMatchObject({ code: "BAD_INPUT" });
  });
});
