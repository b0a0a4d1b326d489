import { expect, test } from "vitest";
import { admin, codeOf, newApp } from "../access/fixtures.ts";
import { runExamples } from "../support/docs-examples.ts";
import { describeOnEachDatabase } from "../support/server.ts";

const NOTE = 'container: $c, collection: "notes", id: $id';
const RESULT = "{ record { data _version } }";

const history = (api, c, id, page = {}) =>
  api.call(
    `query ($c: ID!, $id: ID!, $first: Int, $after: String) {
      history(${NOTE}, first: $first, after: $after) { items { data _version _deleted } cursor hasMore count }
    }`,
    { c, id, ...page },
  );
const versionsOf = async (api, c, id) => (await history(api, c, id)).items.map(({ _version }) => _version);
const auditLog = (api, c, more = {}) =>
  api.call(
    `query ($c: ID!, $collection: String, $id: ID, $first: Int, $after: String) {
      auditLog(container: $c, collection: $collection, id: $id, first: $first, after: $after) {
        items { record { id _version } action changedFields revision subject deviceId } cursor hasMore
      }
    }`,
    { c, ...more },
  );
const restore = (api, c, id, version, seen?) =>
  api.call(
    `mutation ($c: ID!, $id: ID!, $version: Int!, $seen: Int) { restoreRecord(${NOTE}, version: $version, _version: $seen) ${RESULT} }`,
    { c, id, version, seen },
  );
const undelete = (api, c, id) =>
  api.call(`mutation ($c: ID!, $id: ID!) { undeleteRecord(${NOTE}) ${RESULT} }`, { c, id });
const configure = (api, c, input) =>
  api.call(
    "mutation ($c: ID!, $input: SyncSettingsInput!) { updateSyncSettings(container: $c, input: $input) { id } }",
    { c, input },
  );

const KEEPING = { syncSettings: { historyTtlSeconds: 3600 } };

describeOnEachDatabase("history", (server) => {
  const storedRows = async (c) =>
    (await server.services.store.all('SELECT count(*) AS "n" FROM "history" WHERE "container" = $1', [c]))[0].n;
  const age = (c, ms) =>
    server.services.store.write((sql) =>
      sql.run(
        'UPDATE "history" SET "keptFrom" = "keptFrom" - $2, "changedAt" = "changedAt" - $2 WHERE "container" = $1',
        [c, ms],
      ),
    );

  test("is not kept unless the container asks for it", async () => {
    const [api, c] = [admin(server), await server.newContainer()];
    await api.create(c, "n", { v: 1 });
    await api.update(c, "n", { v: 2 });
    expect([await versionsOf(api, c, "n"), await storedRows(c)]).toEqual([[2], 0]);
    await expect(restore(api, c, "n", 1)).rejects.toThrow("Set historyTtlSeconds");
  });

  test("holds every version, newest first, however many share a transaction", async () => {
    const [api, c] = [admin(server), await server.newContainer(KEEPING)];
    await api.create(c, "n", { v: 1, text: "\0\ud800" });
    await Promise.all(Array.from({ length: 119 }, () => api.commit(c, { op: "UPDATE", id: "n", increment: { v: 1 } })));
    const first = await history(api, c, "n", { first: 70 });
    const second = await history(api, c, "n", { first: 70, after: first.cursor });
    expect([first.hasMore, second.hasMore, first.count, second.count]).toEqual([true, false, 120, 120]);
    expect([...first.items, ...second.items]).toEqual(
      Array.from({ length: 120 }, (_, n) => ({
        data: { v: 120 - n, text: "\0\ud800" },
        _version: 120 - n,
        _deleted: false,
      })),
    );
    await expect(history(api, c, "n", { after: "nonsense" })).rejects.toThrow("not a cursor");
    expect(await history(api, c, "unknown")).toMatchObject({ items: [], count: 0 });
  });

  test("says who changed what, and leaves out refused and empty changes", async () => {
    const app = await newApp(server);
    const c = await app.newContainer(KEEPING);
    await app.setRole(c, "USERS", null, "EDITOR");
    const [ann, bob] = [await app.user("ann"), await app.user("bob")];
    await ann.create(c, "n", { a: 1, b: 1 });
    await ann.update(c, "n", { a: 1 });
    await codeOf(ann.commit(c, { op: "UPDATE", id: "n", set: { a: 9 } }, { op: "CREATE", id: "n" }));
    await bob.call(
      `mutation ($c: ID!) { push(container: $c, deviceId: "phone", commits: [{ sequence: 1, changes: [
        { op: UPDATE, collection: "notes", id: "n", set: { a: 1, c: 3 }, unset: ["b"] }] }]) { sequence } }`,
      { c },
    );
    await app.commit(c, { op: "DELETE", id: "n" }, { op: "CREATE", collection: "tags", id: "t" });

    expect((await auditLog(app, c, { collection: "notes" })).items).toMatchObject([
      { action: "DELETED", subject: null, revision: 3, record: { _version: 3 } },
      { action: "UPDATED", subject: "bob", deviceId: "phone", changedFields: ["b", "c"], revision: 2 },
      { action: "CREATED", subject: "ann", deviceId: null, changedFields: ["a", "b"], revision: 1 },
    ]);
    const first = await auditLog(app, c, { first: 1 });
    const rest = await auditLog(app, c, { after: first.cursor });
    expect([...first.items, ...rest.items].map(({ record }) => record.id)).toEqual(["t", "n", "n", "n"]);
    expect(await codeOf(auditLog(ann, c))).toBe("FORBIDDEN");
    const own = await auditLog(ann, c, { collection: "notes", id: "n" });
    expect(own.items[1]).toMatchObject({ subject: "bob", deviceId: null });
  });

  test("restoring writes the old fields, and only those, as a new version that syncs", async () => {
    const [api, c] = [admin(server), await server.newContainer(KEEPING)];
    await api.create(c, "n", { a: 1, b: null });
    await api.commit(c, { op: "UPDATE", id: "n", set: { a: 2, c: 3 }, unset: ["b"] });
    const { cursor } = await api.page(c);
    expect(await codeOf(restore(api, c, "n", 1, 1))).toBe("CONFLICT");
    expect(await codeOf(restore(api, c, "n", 9))).toBe("NOT_FOUND");
    expect((await restore(api, c, "n", 1, 2)).record).toEqual({ data: { a: 1, b: null }, _version: 3 });
    expect((await api.page(c, cursor)).items).toMatchObject([{ id: "n", data: { a: 1, b: null } }]);
  });

  test("a version from before history was turned on is kept once it is replaced", async () => {
    const [api, c] = [admin(server), await server.newContainer()];
    await api.create(c, "n", { v: "old" });
    await configure(api, c, KEEPING.syncSettings);
    await api.update(c, "n", { v: "new" });
    expect((await auditLog(api, c)).items).toMatchObject([{ action: "UPDATED" }]);
    expect((await restore(api, c, "n", 1)).record.data).toEqual({ v: "old" });
  });

  test("a deleted record comes back, even after its tombstone is purged", async () => {
    const [api, c] = [admin(server), await server.newContainer(KEEPING)];
    await api.create(c, "n", { v: 1 });
    expect(await codeOf(undelete(api, c, "n"))).toBe("ALREADY_EXISTS");
    await api.remove(c, "n");
    await expect(restore(api, c, "n", 2)).rejects.toThrow("is a deletion");
    expect((await undelete(api, c, "n")).record).toEqual({ data: { v: 1 }, _version: 3 });

    await api.update(c, "n", { v: 2 });
    await api.remove(c, "n");
    await configure(api, c, { tombstoneTtlSeconds: 0 });
    await server.services.sync.upkeep.purge();
    expect((await undelete(api, c, "n")).record).toEqual({ data: { v: 2 }, _version: 1 });
    expect(await versionsOf(api, c, "n")).toEqual([1, 5, 4, 3, 2, 1]);
    expect(await codeOf(undelete(api, c, "never"))).toBe("NOT_FOUND");
  });

  test("a version expires the set time after it was replaced", async () => {
    const [api, c] = [admin(server), await server.newContainer(KEEPING)];
    await api.create(c, "n", { v: 1 });
    await api.update(c, "n", { v: 2 });
    await age(c, 3_000_000);
    await api.update(c, "n", { v: 3 });
    await age(c, 1_000_000);
    expect(await versionsOf(api, c, "n")).toEqual([3, 2]);
    expect((await auditLog(api, c)).items).toHaveLength(1);
    expect(await codeOf(restore(api, c, "n", 1))).toBe("NOT_FOUND");
    await server.services.history.purge();
    expect(await storedRows(c)).toBe(2);
  });

  test("turning history off erases it", async () => {
    const [api, c] = [admin(server), await server.newContainer(KEEPING)];
    await api.commit(c, ...Array.from({ length: 1200 }, (_, n) => ({ op: "CREATE", id: `n${n}` })));
    await configure(api, c, { historyTtlSeconds: 0 });
    expect((await auditLog(api, c)).items).toEqual([]);
    await server.services.history.purge();
    expect(await storedRows(c)).toBe(0);
  });

  test("row rules hide a record's past from its old owner, and the old owner's versions from the new", async () => {
    const app = await newApp(server);
    const c = await app.newContainer(KEEPING);
    await app.setRules(c, [{ allow: "OWNER" }]);
    await app.setRole(c, "USERS", null, "EDITOR");
    const [ann, bob] = [await app.user("ann"), await app.user("bob")];
    await ann.create(c, "n", { text: "private" });
    await app.update(c, "n", { text: "handed over", owner: "bob" });

    expect(await history(ann, c, "n")).toMatchObject({ items: [], count: 0 });
    expect(await history(bob, c, "n")).toMatchObject({ items: [{ _version: 2 }], count: 1 });
    expect((await auditLog(ann, c, { collection: "notes", id: "n" })).items).toEqual([]);
    expect([await codeOf(restore(ann, c, "n", 1)), await codeOf(restore(bob, c, "n", 1))]).toEqual([
      "NOT_FOUND",
      "NOT_FOUND",
    ]);
    await bob.remove(c, "n");
    expect(await codeOf(undelete(ann, c, "n"))).toBe("NOT_FOUND");
    expect((await undelete(bob, c, "n")).record.data.text).toBe("handed over");
  });

  test("the examples in docs/history.md run", async () => {
    await runExamples("docs/history.md", server);
  });
});
