import { expect, test } from "vitest";
import { admin, codeOf, newApp, refusal } from "../access/fixtures.ts";
import { runExamples } from "../support/docs-examples.ts";
import { describeOnEachDatabase } from "../support/server.ts";

function entriesOf(api, c) {
  const version = "$c: ID!, $key: String!, $version: Int";
  return {
    get: (key) =>
      api.call("query ($c: ID!, $key: String!) { entry(container: $c, key: $key) { value _version } }", { c, key }),
    set: (key, value, seen?) =>
      api.call(
        `mutation (${version}, $value: JSON) { setEntry(container: $c, key: $key, value: $value, _version: $version) { value _version } }`,
        { c, key, value, version: seen },
      ),
    delete: (key, seen?) =>
      api.call(`mutation (${version}) { deleteEntry(container: $c, key: $key, _version: $version) }`, {
        c,
        key,
        version: seen,
      }),
    list: (more = {}) =>
      api.call(
        `query ($c: ID!, $prefix: String, $first: Int, $after: String) {
          entries(container: $c, prefix: $prefix, first: $first, after: $after) { items { key } cursor hasMore }
        }`,
        { c, ...more },
      ),
  };
}

describeOnEachDatabase("key-value entries", (server) => {
  const fresh = async (syncSettings = {}) =>
    entriesOf(admin(server), await server.newContainer({ kind: "KEY_VALUE", syncSettings }));

  test("any value comes back as it was set, and null is not absence", async () => {
    const entries = await fresh();
    for (const value of [null, 0, "", "\0", { $int: "9007199254740993" }, [{ a: {} }], { id: 1, _version: 2 }]) {
      await entries.set("k", value);
      expect((await entries.get("k")).value).toEqual(value);
    }
    expect(await entries.get("K")).toBeNull();
  });

  test("deleting says whether there was an entry, and the key can be set again", async () => {
    const entries = await fresh();
    await entries.set("k", 1);
    expect([await entries.delete("k"), await entries.delete("k"), await entries.delete("never")]).toEqual([
      true,
      false,
      false,
    ]);
    expect(await entries.get("k")).toBeNull();
    expect(await entries.set("k", 2, 0)).toEqual({ value: 2, _version: 3 });
  });

  test.each(["AUTO_MERGE", "CLIENT_WINS", "REJECT"])("compare-and-set holds under %s", async (conflictStrategy) => {
    const entries = await fresh({ conflictStrategy });
    expect(await codeOf(entries.set("k", "early", 1))).toBe("CONFLICT");
    await entries.set("k", "a", 0);
    expect(await codeOf(entries.set("k", "again", 0))).toBe("CONFLICT");
    await entries.set("k", "b", 1);
    expect(await refusal(entries.set("k", "stale", 1))).toMatchObject({
      code: "CONFLICT",
      record: { data: { value: "b" } },
    });
    expect(await codeOf(entries.delete("k", 1))).toBe("CONFLICT");
    expect(await entries.delete("k", 2)).toBe(true);
    expect(await codeOf(entries.set("k", "late", 2))).toBe("CONFLICT");
  });

  test("of writers that race on one version, one wins", async () => {
    const entries = await fresh();
    const outcomes = await Promise.allSettled(Array.from({ length: 20 }, (_, n) => entries.set("lock", n, 0)));
    expect(outcomes.filter(({ status }) => status === "fulfilled")).toHaveLength(1);
  });

  test("a prefix is literal, and its keys come in pages by code point", async () => {
    const entries = await fresh();
    const under = ["a%", "a%/B", "a%/a", "a%/é", "a%/\uffff", "a%/😀"];
    for (const key of [...under, "a", "a&", "ab", "A%", "a%/gone"].reverse()) await entries.set(key, 1);
    await entries.delete("a%/gone");
    const first = await entries.list({ prefix: "a%", first: 4 });
    const second = await entries.list({ prefix: "a%", first: 4, after: first.cursor });
    expect([first.hasMore, second.hasMore]).toEqual([true, false]);
    expect([...first.items, ...second.items].map(({ key }) => key)).toEqual(under);
    expect((await entries.list()).items).toHaveLength(10);
  });

  test("a bad key, or another kind of container, is refused with the cause", async () => {
    const entries = await fresh();
    await expect(entries.set("", 1)).rejects.toThrow("A key must be a string that is not empty");
    expect(await codeOf(entries.get("x".repeat(513)))).toBe("LIMIT_EXCEEDED");
    const records = entriesOf(admin(server), await server.newContainer());
    for (const call of [() => records.get("k"), () => records.set("k", 1), () => records.delete("k"), records.list]) {
      await expect(call()).rejects.toThrow("entries need KEY_VALUE");
    }
  });

  test("roles and row rules hold", async () => {
    const app = await newApp(server);
    const c = await app.newContainer({ kind: "KEY_VALUE" });
    await app.setRules(c, [{ allow: "OWNER" }], "entries");
    for (const [name, role] of Object.entries({ ann: "EDITOR", bob: "EDITOR", vi: "VIEWER" })) {
      await app.setRole(c, "SUBJECT", name, role);
    }
    const [ann, bob, vi] = await Promise.all(
      ["ann", "bob", "vi"].map(async (name) => entriesOf(await app.user(name), c)),
    );
    await ann.set("k", "secret");
    expect([await bob.get("k"), (await bob.list()).items, await bob.delete("k")]).toEqual([null, [], false]);
    expect(await codeOf(bob.set("k", "mine"))).toBe("FORBIDDEN");
    expect(await refusal(bob.set("k", "mine", 7))).not.toHaveProperty("record");
    expect(await codeOf(vi.set("other", 1))).toBe("FORBIDDEN");
    expect(await ann.get("k")).toEqual({ value: "secret", _version: 1 });
  });

  test("the examples in docs/key-values.md run", async () => {
    await runExamples("docs/key-values.md", server);
  });
});
