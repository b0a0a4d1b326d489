import { expect, it } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { Copy, creates, ids, newContainer } from "./sync-client.ts";

const OPEN = [{ collection: "todos", filter: { field: "status", eq: "open" } }];

describeOnEachDatabase("sync pages", (server) => {
  it("bring all of 25,000 records", async () => {
    const api = await newContainer(server);
    for (const prefix of "abcde") await api.commit(creates(5000, undefined, prefix));
    expect((await new Copy(api, { limit: 10_000 }).catchUp()).records.size).toBe(25_000);
  });

  it("miss none of 5,000 records with one timestamp while others write (invariant 4)", async () => {
    const api = await newContainer(server);
    await api.commit(creates(5000));
    const copy = new Copy(api, { limit: 400 });
    for (let n = 0; (await copy.step()).hasMore; n++) {
      await api.commit([
        { op: "UPDATE", id: `r${n}`, set: { n: -1 } },
        { op: "DELETE", id: `r${100 + n}` },
        { op: "UPDATE", id: `r${4999 - n}`, set: { n: -2 } },
        { op: "CREATE", id: `new${n}`, set: {} },
      ]);
    }
    const fresh = await new Copy(api).catchUp();
    expect(copy.records).toEqual(fresh.records);
    expect([copy.records.size, copy.revision]).toEqual([5000, fresh.revision]);
  });

  it("leave old tombstones out of a base sync, and say when a full page is the last", async () => {
    const api = await newContainer(server);
    await api.commit(creates(30));
    await api.commit(creates(27).map(({ id }) => ({ op: "DELETE", id })));
    await api.create("last", {});
    const page = await api.base({ limit: 4 });
    expect([ids(page.items), page.hasMore]).toEqual([["r27", "r28", "r29", "last"], false]);
    expect(await api.delta(page.cursor)).toMatchObject({ items: [], evicted: [], hasMore: false, revision: 3 });
  });

  it("evict what leaves the scope, bring deletions, and name nothing that was never in it (invariant 5)", async () => {
    const api = await newContainer(server);
    await api.commit(creates(4, (n) => ({ status: n < 2 ? "open" : "done" })));
    const first = await api.base({ scope: OPEN });
    expect(ids(first.items)).toEqual(["r0", "r1"]);
    await api.update("r0", { status: "done" });
    await api.remove("r1");
    await api.update("r2", { title: "still done" });
    await api.update("r3", { status: "open" });
    await api.create("elsewhere", { status: "open" }, { collection: "notes" });
    expect(await api.delta(first.cursor, { scope: OPEN })).toMatchObject({
      items: [{ id: "r1", _deleted: true, data: {} }, { id: "r3" }],
      evicted: [{ collection: "todos", id: "r0" }],
    });
  });

  it("expire a cursor whose tombstones were purged, and no other (invariant 6)", async () => {
    const api = await newContainer(server, { syncSettings: { tombstoneTtlSeconds: 1 } });
    await api.commit(creates(3));
    const away = await api.base();
    await api.remove("r0");
    const present = await api.base();
    await expect
      .poll(() => api.delta(away.cursor).catch((error) => error))
      .toMatchObject({
        code: "CURSOR_EXPIRED",
        reason: "TOMBSTONES_PURGED",
      });
    expect((await api.delta(present.cursor)).items).toEqual([]);
    expect([...(await new Copy(api, { limit: 1 }).catchUp()).records.keys()]).toEqual(["r1", "r2"]);
    await expect(api.update("r0", { n: 1 })).rejects.toMatchObject({ code: "NOT_FOUND" });
  });

  it("keep tombstones that are not yet old", async () => {
    const api = await newContainer(server);
    await api.create("a", {});
    const { cursor } = await api.base();
    await api.remove("a");
    await server.services.sync.upkeep.purge();
    expect(ids((await api.delta(cursor)).items)).toEqual(["a"]);
  });

  it("expire a cursor of another scope or container, and refuse a damaged one (invariant 6)", async () => {
    const [api, other] = [await newContainer(server), await newContainer(server)];
    const { cursor } = await api.base({ scope: OPEN });
    await expect(api.delta(cursor)).rejects.toMatchObject({ code: "CURSOR_EXPIRED", reason: "SCOPE_CHANGED" });
    await expect(other.delta(cursor, { scope: OPEN })).rejects.toMatchObject({ code: "CURSOR_EXPIRED" });
    for (const damaged of ["", "nonsense", cursor.slice(0, -1), `${cursor}A`, cursor.replace(/^(.{30})./, "$1_")]) {
      await expect(api.delta(damaged, { scope: OPEN })).rejects.toMatchObject({ code: "BAD_INPUT" });
    }
  });

  it("are the same whether the store renders them or GraphQL does", async () => {
    const api = await newContainer(server);
    await api.create("gone", {});
    const { cursor } = await api.base();
    await api.commit([...creates(3), { op: "DELETE", id: "gone" }]);
    const fields = "__typename _lastChangedAt id collection data _version _deleted _createdAt";
    const delta = `deltaSync(container: "${api.id}", cursor: "${cursor}")`;
    const { plain, visited, aliased } = await server.request(`{
      plain: ${delta} { items { ...All } items { id } }
      visited: ${delta} { items { ...All @include(if: true) } }
      aliased: ${delta} { rows: items { key: id } }
    } fragment All on Record { ${fields} }`);
    expect(JSON.stringify(plain)).toBe(JSON.stringify(visited));
    expect(aliased.rows.map(({ key }) => key)).toEqual(["r0", "r1", "r2", "gone"]);
  });

  it("are cut by bytes when records are large, and still bring all", async () => {
    const api = await newContainer(server);
    for (const prefix of "ab") await api.commit(creates(10, () => ({ text: "é".repeat(500_000) }), prefix));
    const copy = new Copy(api);
    const first = await copy.step();
    expect(first.hasMore).toBe(true);
    expect(Buffer.byteLength(JSON.stringify(first))).toBeLessThanOrEqual(16 * 1024 * 1024);
    expect((await copy.catchUp()).records.size).toBe(20);
  });
});

describeOnEachDatabase("sync settings", (server) => {
  it("stop sync for a container while direct use goes on, and it catches up after", async () => {
    const api = await newContainer(server);
    const { cursor } = await api.base();
    const live = api.changes({ cursor });
    await live.next();
    await api.settings({ enabled: false });
    await api.create("a", { n: 1 });
    for (const attempt of [api.base, () => api.delta(cursor), () => api.push("phone", 1, [creates(1)]), live.next]) {
      await expect(attempt()).rejects.toMatchObject({ code: "SYNC_DISABLED" });
    }
    await live.close();
    expect((await api.read("a")).data).toEqual({ n: 1 });
    await api.settings({ enabled: true });
    expect((await api.push("phone", 1, [creates(1)]))[0].error).toBeNull();
    expect(ids((await api.delta(cursor)).items)).toEqual(["a", "r0"]);
  });

  it("hold back what the most specific override turns off, and send it all when lifted", async () => {
    const api = await newContainer(server, { syncSettings: { tombstoneTtlSeconds: 0 } });
    await api.commit(creates(4, () => ({ status: "open" })));
    const copy = await new Copy(api, { scope: OPEN }).catchUp();
    const overrides = [
      { collection: "todos", enabled: false },
      { collection: "todos", id: "r0", enabled: true },
    ];
    await api.settings({ overrides });
    await api.commit([
      { op: "UPDATE", id: "r0", set: { n: 1 } },
      { op: "UPDATE", id: "r1", set: { n: 1 } },
      { op: "UPDATE", id: "r2", set: { status: "done" } },
      { op: "DELETE", id: "r3" },
    ]);
    await server.services.sync.upkeep.purge();
    expect(await copy.step()).toMatchObject({ items: [{ id: "r0" }], evicted: [] });
    await api.settings({ overrides: [], tombstoneTtlSeconds: 3600 });
    expect(await copy.step()).toMatchObject({
      items: [
        { id: "r1", _version: 2 },
        { id: "r3", _deleted: true },
      ],
      evicted: [{ id: "r2" }],
    });
  });

  it.each([
    [[{ enabled: false }], "needs a collection or a path"],
    [[{ id: "a", enabled: false }], "no collection"],
    [[{ path: "a", enabled: false }], "FILES"],
    [
      [
        { collection: "a", enabled: false },
        { collection: "a", enabled: true },
      ],
      "Two overrides",
    ],
  ])("refuse the overrides %j", async (overrides, cause) => {
    const api = await newContainer(server);
    await expect(api.settings({ overrides })).rejects.toMatchObject({
      code: "BAD_INPUT",
      message: expect.stringContaining(cause),
    });
  });
});
