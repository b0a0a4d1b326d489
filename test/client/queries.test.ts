import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { loneDevice } from "./devices.ts";

const ids = (items) => items.map(({ id }) => id).join("");

async function stocked() {
  const made = await loneDevice();
  await made.todos.createMany([
    { id: "a", n: 3, kind: "food", tags: ["x"], at: new Date(1000), place: { city: "Oslo" } },
    { id: "b", n: 1n, kind: "food", tags: [], at: new Date(2000) },
    { id: "c", n: 2.5, kind: "tool", note: null },
    { id: "d", kind: "toy" },
  ]);
  return made;
}

test.each([
  [{ kind: "food" }, "ab"],
  [{ kind: { ne: "food" }, note: undefined }, "cd"],
  [{ n: { gt: 1, le: 3n } }, "ac"],
  [{ n: { between: [1, 2.5] } }, "bc"],
  [{ at: { lt: new Date(1500) } }, "a"],
  [{ at: new Date(2000) }, "b"],
  [{ id: { in: ["d", "a", "a", "z"] } }, "ad"],
  [{ kind: { beginsWith: "to" } }, "cd"],
  [{ tags: { contains: "x" } }, "a"],
  [{ kind: { notContains: "oo" } }, "d"],
  [{ note: null }, "c"],
  [{ n: { exists: false } }, "d"],
  [{ "place.city": "Oslo" }, "a"],
  [{ or: [{ n: 1 }, { not: { n: { ge: 0 } } }], and: [{ id: { ne: "x" } }] }, "bd"],
])("the filter %o finds %s", async (where, expected) => {
  const { todos } = await stocked();
  expect([ids(await todos.find({ where })), await todos.count({ where })]).toEqual([expected, expected.length]);
});

test("results are sorted, windowed and aggregated", async () => {
  const { todos } = await stocked();
  expect(ids(await todos.find({ sort: { kind: "asc", n: "asc" } }))).toBe("bacd");
  expect(ids(await todos.find({ sort: [{ n: "desc" }], skip: 1, limit: 2 }))).toBe("cb");
  expect(await todos.find({ limit: 0 })).toEqual([]);
  expect(await todos.aggregate({ groupBy: ["kind"], field: "n", where: { kind: { ne: "toy" } } })).toEqual([
    { group: { kind: "food" }, count: 2, sum: 4n, min: 1n, max: 3, avg: 2 },
    { group: { kind: "tool" }, count: 1, sum: 2.5, min: 2.5, max: 2.5, avg: 2.5 },
  ]);
});

test("indexed and live queries always equal a plain scan (invariant 10)", async () => {
  const value = fc.constantFrom(null, true, 0, 1, 1n, 2.5, "", "a", "ab", "b", "\ud800", "\uffff", new Date(1), [1]);
  const term = fc.oneof(
    fc.dictionary(fc.constantFrom("eq", "ne", "lt", "le", "gt", "ge"), value, { minKeys: 1, maxKeys: 2 }),
    fc.record({ between: fc.tuple(value, value) }),
    fc.record({ in: fc.array(value, { maxLength: 3 }) }),
    fc.record({ beginsWith: fc.constantFrom("", "a", "\ud800") }),
  );
  const query = fc.record({
    where: fc.dictionary(fc.constantFrom("x", "y"), term),
    sort: fc.dictionary(fc.constantFrom("x", "y"), fc.constantFrom("asc", "desc")),
    skip: fc.nat(2),
    limit: fc.constantFrom(1, 3, undefined),
  });
  const edit = fc.record({
    id: fc.nat(400).map(String),
    x: fc.option(value, { nil: undefined }),
    y: value,
    gone: fc.nat(4),
  });
  const rounds = fc.array(fc.oneof(fc.array(edit), fc.array(edit, { minLength: 300, maxLength: 300 })), {
    maxLength: 4,
  });
  const bare = (items) => items.map(({ id, x, y }) => ({ id, x, y }));
  const property = fc.asyncProperty(fc.array(query, { minLength: 5 }), rounds, async (queries: any[], edits) => {
    const { container, todos: plain } = await loneDevice();
    const indexed = container.collection<any>("indexed", { indexes: ["x", "y"] });
    const live = [];
    for (const [n, each] of queries.entries()) indexed.observe(each, ({ items }) => live.splice(n, 1, items));
    for (const round of edits) {
      await container.transaction(async (tx) => {
        for (const records of [tx.collection("todos"), tx.collection("indexed")]) {
          for (const { id, gone, ...fields } of round) await (gone ? records.upsert(id, fields) : records.delete(id));
        }
      });
      for (const [n, { skip, limit = Infinity, ...rest }] of queries.entries()) {
        const expected = bare((await plain.find(rest)).slice(skip, skip + limit));
        expect([bare(await indexed.find(queries[n])), bare(live[n])]).toEqual([expected, expected]);
      }
    }
  });
  await fc.assert(property, { numRuns: 40 });
});

test("a live query fires only when its result changes, and keeps unchanged items", async () => {
  const { todos } = await stocked();
  const [results, records] = [[], []];
  const stop = todos.observe({ where: { kind: "food" } }, (result) => results.push(result));
  todos.observeRecord("b", (item) => records.push(item?.n));
  expect(results).toMatchObject([{ total: 2, complete: false, source: "local" }]);
  await todos.update("c", { n: 9 });
  await todos.update("b", { n: 7 });
  expect(results).toHaveLength(2);
  expect(results[1].items[0]).toBe(results[0].items[0]);
  stop();
  await todos.delete("b");
  expect([results.length, records]).toEqual([2, [1n, 7, undefined]]);
});

test("a listener may write, and hears of its own write", async () => {
  const { todos } = await loneDevice();
  const listener = vi.fn(({ total }) => total < 3 && void todos.create({}));
  todos.observe({}, listener);
  await expect.poll(() => listener.mock.calls.map(([{ total }]) => total)).toEqual([0, 1, 2, 3]);
});

async function blog(onDelete = "KEEP") {
  const { container } = await loneDevice();
  const relate = (name, ...relations) => container.collection<any>(name, { relations });
  const posts = relate(
    "posts",
    { name: "comments", kind: "HAS_MANY", collection: "comments", field: "post", onDelete },
    { name: "cover", kind: "HAS_ONE", collection: "images", field: "post" },
    { name: "tags", kind: "MANY_TO_MANY", collection: "tags", through: "links", field: "post", otherField: "tag" },
  );
  const comments = relate("comments", { name: "parent", kind: "BELONGS_TO", collection: "posts", field: "post" });
  await posts.createMany([{ id: "p" }, { id: "q" }]);
  await comments.createMany(["1", "2"].map((id) => ({ id, post: "p" })));
  await container.collection("tags").createMany([{ id: "s" }, { id: "t" }]);
  await container.collection("links").createMany(["t", "t", "gone"].map((tag) => ({ post: "p", tag })));
  return { container, posts, comments };
}

test("relations are followed offline, in live queries too", async () => {
  const { container, posts, comments } = await blog();
  expect(ids(await posts.related("p", "comments", { sort: { id: "desc" } }))).toBe("21");
  expect(await comments.get("1", { include: { parent: { include: { tags: true } } } })).toMatchObject({
    parent: { id: "p", tags: [{ id: "t" }] },
  });
  const results = [];
  posts.observe({ include: { comments: true, cover: true, tags: true } }, ({ items }) => results.push(items));
  expect(results[0][1]).toMatchObject({ comments: [], cover: null, tags: [] });
  await container.collection("tags").update("s", { unlinked: true });
  await container.collection("links").create({ post: "q", tag: "s" });
  await container.collection("images").create({ id: "i", post: "q" });
  expect(results).toHaveLength(3);
  expect(results[2][0]).toBe(results[0][0]);
  expect(results[2][1]).toMatchObject({ cover: { id: "i" }, tags: [{ id: "s", unlinked: true }] });
});

test("a deletion cascades, unsets or is restricted offline", async () => {
  const cascading = await blog("CASCADE");
  await cascading.posts.delete("p");
  expect(await cascading.comments.count()).toBe(0);
  const unsetting = await blog("UNSET");
  await unsetting.posts.delete("p");
  expect(await unsetting.comments.count({ where: { post: { exists: false } } })).toBe(2);
  const restricting = await blog("RESTRICT");
  await expect(restricting.posts.deleteWhere({})).rejects.toThrow(/relation "comments" restricts it/);
  expect(await restricting.posts.count()).toBe(2);
});
