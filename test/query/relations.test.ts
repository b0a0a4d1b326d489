import { expect, test } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { costOf, idAt, idsOf, newLibrary, numbered } from "./library.ts";

const posts = { name: "posts", kind: "HAS_MANY", collection: "posts", field: "userId" };
const author = { name: "author", kind: "BELONGS_TO", collection: "users", field: "userId" };
const profile = { name: "profile", kind: "HAS_ONE", collection: "profiles", field: "userId" };
const tags = {
  name: "tags",
  kind: "MANY_TO_MANY",
  collection: "tags",
  through: "taggings",
  field: "postId",
  otherField: "tagId",
};

const select = (collection: string, fields: string) =>
  `query ($container: ID!) { records(container: $container, collection: "${collection}") { items { id ${fields} } } }`;
const relatedIds = async (library, collection: string, args: string) => {
  const { items } = await library.send(select(collection, `related(${args}) { items { id } }`));
  return Object.fromEntries(items.map(({ id, related }) => [id, idsOf(related)]));
};

describeOnEachDatabase(
  "relations",
  (server) => {
    async function blog(onDelete = "KEEP") {
      const library = await newLibrary(server);
      await library.put("users", { ann: {}, bob: {} });
      await library.put("profiles", { face: { userId: "ann" } });
      await library.put("posts", {
        p1: { userId: "ann", n: 1 },
        p2: { userId: "ann", n: 2 },
        p3: { userId: "gone" },
        p4: { userId: 7 },
      });
      await library.put("tags", { red: {}, blue: {} });
      const pairs = ["p1 red", "p1 blue", "p2 red", "p2 red", "p2 gone"].map((pair) => pair.split(" "));
      await library.put("taggings", { ...pairs.map(([postId, tagId]) => ({ postId, tagId })) });
      await library.configure("users", { relations: [{ ...posts, onDelete }, profile] });
      await library.configure("posts", { relations: [author, { ...tags, onDelete: "CASCADE" }] });
      return library;
    }

    test("each kind leads to its records, once each, and a dangling id to none", async () => {
      const library = await blog();
      expect(await relatedIds(library, "users", 'name: "posts"')).toEqual({ ann: ["p1", "p2"], bob: [] });
      expect(await relatedIds(library, "users", 'name: "profile"')).toEqual({ ann: ["face"], bob: [] });
      expect(await relatedIds(library, "posts", 'name: "author"')).toEqual({
        p1: ["ann"],
        p2: ["ann"],
        p3: [],
        p4: [],
      });
      expect(await relatedIds(library, "posts", 'name: "tags"')).toEqual({
        p1: ["blue", "red"],
        p2: ["red"],
        p3: [],
        p4: [],
      });
      await expect(relatedIds(library, "users", 'name: "post"')).rejects.toThrow('It has "posts", "profile"');
    });

    test("related filters, sorts, counts and pages, with cursors that hold from one record's query to another's", async () => {
      const library = await blog();
      const args = 'name: "posts", sort: [{ field: "n", direction: DESC }], first: 1';
      const { items } = await library.send(select("users", `related(${args}) { items { id } cursor hasMore count }`));
      expect(items[0].related).toMatchObject({ items: [{ id: "p2" }], hasMore: true, count: 2 });
      const next =
        await library.send(`query ($container: ID!) { record(container: $container, collection: "users", id: "ann") {
        related(${args}, after: "${items[0].related.cursor}") { items { id } hasMore count } } }`);
      expect(next.related).toEqual({ items: [{ id: "p1" }], hasMore: false, count: 2 });
      expect((await relatedIds(library, "users", 'name: "posts", filter: { field: "n", gt: 1 }')).ann).toEqual(["p2"]);
    });

    test("the database calls for nested relations do not grow with the number of records", async () => {
      const calls = [];
      for (const count of [3, 90]) {
        const library = await newLibrary(server);
        await library.configure("users", { relations: [posts] });
        await library.configure("posts", { relations: [author, tags] });
        await library.put(
          "users",
          numbered(count, () => ({})),
        );
        await library.put(
          "tags",
          numbered(count, () => ({})),
        );
        await library.put(
          "posts",
          numbered(2 * count, (n) => ({ userId: idAt(n % count) })),
        );
        await library.put(
          "taggings",
          numbered(2 * count, (n) => ({ postId: idAt(n), tagId: idAt(n % count) })),
        );
        const leaves =
          'author: related(name: "author", first: 1) { items { id } } tags: related(name: "tags", first: 2) { items { id } }';
        const { statements } = await costOf(async () => {
          const { items } = await library.send(
            select("users", `related(name: "posts", first: 5) { count items { ${leaves} } }`),
          );
          expect(items).toHaveLength(count);
          for (const { id, related } of items) {
            const post = { author: { items: [{ id }] }, tags: { items: [{ id }] } };
            expect(related).toEqual({ count: 2, items: [post, post] });
          }
        });
        calls.push(statements);
      }
      expect(calls).toEqual([7, 7]);
    });

    test("a subscription's related records are read anew for each event", async () => {
      const library = await blog();
      const changes = server.subscribe(
        `subscription ($container: ID!) { changes(container: $container, scope: [{ collection: "users" }]) {
          items { related(name: "posts") { count } } } }`,
        { container: library.container },
      );
      expect((await changes.next()).items).toEqual([{ related: { count: 2 } }, { related: { count: 0 } }]);
      await library.remove("posts", "p1");
      await library.put("users", { ann: { seen: true } });
      expect((await changes.next()).items).toEqual([{ related: { count: 1 } }]);
      await changes.close();
    });

    test("row rules hide related records, and the links that lead to them", async () => {
      const library = await blog();
      await library.configure("profiles", { rowRules: [{ allow: "OWNER" }] });
      await library.configure("taggings", { rowRules: [{ allow: "OWNER" }] });
      await library.put("taggings", { 0: { owner: "ann" } });
      const ann = await library.as("ann");
      expect(await relatedIds(ann, "users", 'name: "profile"')).toEqual({ ann: [], bob: [] });
      expect(await relatedIds(ann, "posts", 'name: "tags"')).toMatchObject({ p1: ["red"], p2: [] });
    });

    test("KEEP leaves the holders, and UNSET takes their field", async () => {
      for (const [onDelete, data] of [
        ["KEEP", { userId: "ann", n: 1 }],
        ["UNSET", { n: 1 }],
      ]) {
        const library = await blog(onDelete);
        await library.remove("users", "ann");
        expect((await library.records("posts")).items[0].data).toEqual(data);
      }
    });

    test("CASCADE goes on through other relations in the one commit, sparing the far side of many-to-many", async () => {
      const library = await blog("CASCADE");
      const revision = await library.put("users", { cy: {} });
      expect(await library.remove("users", "ann")).toBe(revision + 1);
      const left = await Promise.all(["posts", "taggings", "tags"].map((collection) => library.ids(collection)));
      expect(left).toEqual([["p3", "p4"], [], ["blue", "red"]]);
    });

    test("RESTRICT refuses the whole commit, unless the commit also sees to the holders", async () => {
      const library = await blog("RESTRICT");
      await expect(library.remove("users", "bob", "ann")).rejects.toMatchObject({
        code: "CONFLICT",
        relation: "posts",
      });
      const remove = (collection: string, id: string) => ({ op: "DELETE", collection, id });
      const toBob = { op: "UPDATE", collection: "posts", id: "p2", set: { userId: "bob" } };
      await expect(library.commit(remove("users", "bob"), toBob)).rejects.toMatchObject({ code: "CONFLICT" });
      await library.commit(remove("users", "ann"), remove("posts", "p1"), toBob);
      expect(await library.ids("users")).toEqual(["bob"]);
    });

    test("BELONGS_TO cascades from the parent to the child, round cycles, and up to the limit", async () => {
      const library = await newLibrary(server);
      const parent = { name: "parent", kind: "BELONGS_TO", collection: "c", field: "up", onDelete: "CASCADE" };
      await library.configure("c", { relations: [parent] });
      await library.put("c", { x: { up: "y" }, y: { up: "x" }, ...numbered(60, (n) => ({ up: idAt(n - 1) })) });
      await library.remove("c", "x");
      await expect(library.remove("c", idAt(1))).rejects.toMatchObject({ limit: "maxCascadeChanges" });
      await library.remove("c", idAt(20));
      expect(await library.ids("c")).toEqual(Object.keys(numbered(20, () => ({}))));
    });

    test("a cascade that row rules forbid deletes nothing, and names no hidden record", async () => {
      const library = await blog("CASCADE");
      await library.configure("posts", { rowRules: [{ allow: "OWNER" }] });
      const error = await (await library.as("eve")).remove("users", "ann").catch((refusal) => refusal);
      expect(error).toMatchObject({ code: "FORBIDDEN", relation: "posts" });
      expect(error.message + JSON.stringify(error)).not.toMatch(/p1|p2/);
      expect(await library.ids("users")).toEqual(["ann", "bob"]);
    });

    test.each([
      [[posts, posts], "twice"],
      [[{ ...tags, through: null }], "through"],
      [[{ ...posts, through: "x" }], "MANY_TO_MANY"],
      [[{ ...posts, field: "a.b", onDelete: "UNSET" }], "top-level"],
    ])("a senseless relation is refused (%#)", async (relations, cause) => {
      await expect((await newLibrary(server)).configure("users", { relations })).rejects.toThrow(cause);
    });
  },
  { maxCascadeChanges: 50 },
);
