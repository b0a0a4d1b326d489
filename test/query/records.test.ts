import { expect, test } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { costOf, idAt, idsOf, newLibrary, numbered } from "./library.ts";

describeOnEachDatabase("records", (server) => {
  test("a cursor neither repeats nor misses records while others are inserted and deleted", async () => {
    const library = await newLibrary(server);
    await library.put("c", { a: { n: 1 }, b: { n: 2 }, c: { n: 2 }, d: { n: 3 } });
    const args = { sort: [{ field: "n" }], first: 2 };
    const first = await library.records("c", args);
    await library.remove("c", "a", "b");
    await library.put("c", { early: { n: 0 } });
    const second = await library.records("c", { ...args, after: first.cursor, count: true });
    expect([idsOf(first), idsOf(second)]).toEqual([
      ["a", "b"],
      ["c", "d"],
    ]);
    expect(second).toMatchObject({ hasMore: false, count: 3 });
    expect(await library.records("c", { ...args, after: second.cursor })).toEqual({
      items: [],
      cursor: second.cursor,
      hasMore: false,
    });
  });

  test("first: 0 gives just the count, and an unknown collection is empty", async () => {
    const library = await newLibrary(server);
    await library.put("c", { a: {} });
    expect(await library.records("c", { first: 0, count: true })).toMatchObject({ items: [], hasMore: true, count: 1 });
    expect(await library.records("none", { count: true })).toEqual({
      items: [],
      cursor: null,
      hasMore: false,
      count: 0,
    });
    expect(await library.aggregate("none")).toEqual([
      { group: {}, count: 0, sum: null, min: null, max: null, avg: null },
    ]);
  });

  test("bad arguments are refused with their cause", async () => {
    const library = await newLibrary(server);
    await library.put("c", { a: {} });
    const { cursor } = await library.records("c");
    for (const [args, code, cause] of [
      [{ after: "nonsense" }, "BAD_INPUT", "malformed"],
      [{ after: cursor, sort: [{ field: "n" }] }, "BAD_INPUT", "another sort"],
      [{ first: -1 }, "BAD_INPUT", "first"],
      [{ skip: -1 }, "BAD_INPUT", "skip"],
      [{ filter: { eq: 1 } }, "BAD_INPUT", "field"],
      [{ first: 10_001 }, "LIMIT_EXCEEDED", "maxPageSize"],
      [{ skip: 100_001 }, "LIMIT_EXCEEDED", "maxSkip"],
      [{ sort: Array(17).fill({ field: "n" }) }, "LIMIT_EXCEEDED", "17 fields"],
    ]) {
      await expect(library.records("c", args)).rejects.toMatchObject({ code, message: expect.stringContaining(cause) });
    }
  });

  test("a long scan sees each commit whole or not at all, and lets commits through", async () => {
    const library = await newLibrary(server);
    await library.put(
      "accounts",
      numbered(8000, () => ({ balance: 10 })),
    );
    const move = (n: number, balance: number) => ({
      op: "UPDATE",
      collection: "accounts",
      id: idAt(n),
      increment: { balance },
    });
    let scanning = true;
    const moving = async () => {
      while (scanning) await library.commit(move(0, -1), move(7999, 1));
    };
    const moves = moving();
    const totals = await Promise.all(
      Array.from({ length: 6 }, () => library.aggregate("accounts", { field: "balance" })),
    );
    scanning = false;
    await moves;
    expect(totals.map(([{ sum }]) => sum)).toEqual(Array(6).fill(80_000));
    expect(totals.some(([{ max }]) => max > 10)).toBe(true);
  });

  test("queries show, count and delete only what row rules allow", async () => {
    const library = await newLibrary(server);
    await library.configure("notes", { rowRules: [{ allow: "OWNER" }] });
    await library.put(
      "notes",
      numbered(1500, (n) => ({ n, owner: n % 500 === 7 ? "ann" : "bob" })),
    );
    const [ann, bob] = [await library.as("ann"), await library.as("bob")];
    const { rows } = await costOf(async () => {
      const page = await ann.records("notes", { first: 2, count: true });
      expect([idsOf(page), page.count, page.hasMore]).toEqual([[idAt(7), idAt(507)], 3, true]);
    });
    expect(rows).toBeLessThan(20);
    expect((await bob.records("notes", { first: 1, count: true })).count).toBe(1497);
    expect(await ann.aggregate("notes", { groupBy: ["owner"] })).toMatchObject([{ group: { owner: "ann" }, count: 3 }]);
    expect(await ann.deleteAll("notes", {})).toBe(3);
    expect((await library.records("notes", { count: true })).count).toBe(1497);
  });

  test("a viewer cannot delete, and a stranger cannot query", async () => {
    const library = await newLibrary(server);
    await expect((await library.as("vic", "VIEWER")).deleteAll("c", {})).rejects.toMatchObject({ code: "FORBIDDEN" });
    const stranger = await library.as("sam", "NONE");
    await expect(stranger.records("c")).rejects.toMatchObject({ code: "NOT_FOUND" });
    await expect(stranger.aggregate("c")).rejects.toMatchObject({ code: "NOT_FOUND" });
  });

  test("deleteRecords is one commit, and gives the number deleted", async () => {
    const library = await newLibrary(server);
    const revision = await library.put(
      "c",
      numbered(300, (n) => ({ n })),
    );
    expect(await library.deleteAll("c", { field: "n", ge: 2 })).toBe(298);
    expect(await library.deleteAll("c", { field: "n", ge: 2 })).toBe(0);
    expect(await library.put("c", { z: {} })).toBe(revision + 2);
    expect(await library.ids("c")).toEqual([idAt(0), idAt(1), "z"]);
  });
});

describeOnEachDatabase(
  "records under low limits",
  (server) => {
    test("pages of large records are cut by size, and none is missed", async () => {
      const library = await newLibrary(server);
      await library.put(
        "c",
        numbered(9, (n) => ({ n, text: "x".repeat(40_000) })),
      );
      const pages = [];
      for (let page = { hasMore: true, cursor: null }; page.hasMore; pages.push(page.items.map(({ data }) => data.n))) {
        page = await library.records("c", { sort: [{ field: "n", direction: "DESC" }], after: page.cursor });
      }
      expect(pages).toEqual([[8, 7], [6, 5], [4, 3], [2, 1], [0]]);
      await expect(library.records("c", { sort: [{ field: "text" }] })).rejects.toMatchObject({
        limit: "maxQueryBytes",
      });
    });

    test("deleteRecords goes on past one commit's size, and says how far it got if it fails", async () => {
      const library = await newLibrary(server);
      for (const collection of ["c", "held"]) {
        await library.put(
          collection,
          numbered(10, () => ({})),
        );
        await library.put(collection, { x: {}, y: {} });
      }
      expect(await library.deleteAll("c", {})).toBe(12);
      const pin = { name: "held", kind: "BELONGS_TO", collection: "held", field: "to", onDelete: "RESTRICT" };
      await library.configure("pins", { relations: [pin] });
      await library.put("pins", { pin: { to: "y" } });
      await expect(library.deleteAll("held", {})).rejects.toMatchObject({ code: "CONFLICT", deleted: 10 });
      expect(await library.ids("held")).toEqual(["x", "y"]);
    });
  },
  { maxPageBytes: 100_000, maxRecordBytes: 50_000, maxQueryBytes: 200_000, maxCommitChanges: 10 },
);
