import { expect, test, vi } from "vitest";
import { memoryStorage } from "../../src/client/index.ts";
import { describeOnEachDatabase, startServer } from "../support/server.ts";
import { device, intercepting, shown, stored } from "./devices.ts";

describeOnEachDatabase("syncing", (server, database) => {
  async function pair(options = {}, input = {}) {
    const ref = await server.newContainer(input);
    return { ref, a: await device(server, ref), b: await device(server, ref, options) };
  }
  const syncAll = async (...devices) => {
    for (const { container } of devices) await container.sync();
  };
  const numbered = (count) => Array.from({ length: count }, (_, n) => ({ id: String(n), n }));

  test("values reach another device exactly (invariant 9)", async () => {
    const { a, b } = await pair();
    const data = JSON.parse('{"__proto__":{"x":1},"text":"\\u0000\\ud800😀","none":null}');
    Object.assign(data, {
      big: 2n ** 53n + 1n,
      at: new Date(5),
      bytes: new Uint8Array([0, 255]),
      large: 1e21,
      whole: 2 ** 60,
    });
    await a.todos.create({ ...data, id: "1" });
    await syncAll(a, b);
    expect(Object.entries((await shown(b.todos))[1]).sort()).toEqual(Object.entries(data).sort());
    expect(Object.hasOwn(await b.todos.get("1"), "__proto__")).toBe(true);
  });

  test("a push whose answer is lost adds to the counter once, on screen too (invariant 3)", async () => {
    let lose = false;
    const fetch = intercepting("push", (send) => (lose ? send().then(() => Promise.reject(new Error("cut"))) : send()));
    const { ref, b } = await pair({ fetch });
    await b.todos.create({ id: "1", n: 0 });
    await b.container.sync();
    const seen = new Set();
    b.todos.observeRecord("1", (item) => seen.add(item.n));
    await b.todos.increment("1", { n: 1 });
    lose = true;
    await expect(b.container.push()).rejects.toMatchObject({ code: "UNAVAILABLE" });
    await b.container.pull();
    expect(await b.container.discardPending()).toBe(0);
    lose = false;
    await b.container.sync();
    expect([[...seen], await stored(server, ref), b.container.pendingCount()]).toEqual([[0, 1], { 1: { n: 1 } }, 0]);
  });

  test("pending edits are rebased on what arrives, by the collection's merge rules", async () => {
    const { a, b } = await pair();
    await a.todos.configure({
      mergeRules: [
        { field: "tags", rule: "LIST" },
        { field: "sum", rule: "SUM" },
      ],
    });
    await a.todos.create({ id: "1", title: "Milk", tags: ["a"], sum: 10 });
    await syncAll(a, b);
    await a.todos.update("1", { title: "Tea", tags: ["a", "b"], sum: 13 });
    await b.todos.editList("1", "tags", { insert: ["c"] });
    await b.todos.editList("1", "tags", { insert: ["d"] });
    await b.todos.update("1", { done: true, sum: 15 });
    await a.container.sync();
    await b.container.pull();
    const merged = { 1: { title: "Tea", tags: ["a", "b", "c", "d"], sum: 18, done: true } };
    expect(await shown(b.todos)).toEqual(merged);
    await syncAll(b, a);
    expect([await shown(a.todos), await shown(b.todos), b.container.conflicts()]).toEqual([merged, merged, []]);
  });

  test("edits of one offline stretch never conflict with each other, under REJECT too", async () => {
    const { ref, a } = await pair({}, { syncSettings: { conflictStrategy: "REJECT" } });
    await a.todos.create({ id: "1", title: "a" });
    await a.todos.update("1", { title: "b" });
    await a.container.push();
    await a.todos.update("1", { title: "c" });
    await a.container.pull();
    await a.todos.delete("1");
    await a.todos.upsert("1", { title: "d" });
    await a.todos.update("1", { title: "e" });
    await a.container.sync();
    expect([await stored(server, ref), a.container.rejections()]).toEqual([{ 1: { title: "e" } }, []]);
  });

  test("a conflict has both values, outlives a restart, and can be resolved, retried or discarded", async () => {
    const storage = memoryStorage();
    const { ref, a, b } = await pair({ storage });
    await a.todos.create({ id: "1", x: 0, y: 0, z: 0 });
    await syncAll(a, b);
    await a.todos.update("1", { x: "a", y: "a", z: "a" });
    await b.todos.update("1", { x: "b", y: "b", z: "b" });
    const heard = vi.fn();
    b.container.on("conflict", heard);
    await a.container.sync();
    await b.container.push();
    expect(heard).toHaveBeenCalledTimes(3);
    await b.client.close();
    const again = await device(server, ref, { storage });
    const [x, y, z] = again.container.conflicts();
    expect(x).toMatchObject({ collection: "todos", id: "1", field: "x", rule: "SERVER", kept: "a", lost: "b" });
    await Promise.all([x.resolve("both"), y.retry(), z.discard(), z.retry()]);
    await again.container.sync();
    expect([await stored(server, ref), again.container.conflicts()]).toEqual([
      { 1: { x: "both", y: "b", z: "a" } },
      [],
    ]);
  });

  test("a rejection has both values, fails the badges, outlives a restart, and can be dealt with", async () => {
    const storage = memoryStorage();
    const { ref, a, b } = await pair({ storage }, { syncSettings: { conflictStrategy: "REJECT" } });
    await a.todos.createMany(numbered(4));
    await syncAll(a, b);
    for (const [{ todos }, n] of [
      [a, "a"],
      [b, "b"],
    ] as const)
      await todos.updateMany(["0", "1", "2"].map((id) => ({ id, n })));
    const badges = [];
    b.container.observeBadge({ collection: "todos", id: "0" }, (badge) => badges.push(badge));
    await syncAll(a, b);
    expect(badges).toEqual(["SYNC_IN_PROGRESS", "SYNC_FAILED"]);
    await b.client.close();

    const { container, todos } = await device(server, ref, { storage });
    const onServer = async () => {
      const query = "query ($c: ID!, $d: ID!) { badge(container: $c, deviceId: $d) }";
      return (await server.request(query, { c: ref, d: container.deviceId })).badge;
    };
    expect([container.badge(), todos.badge(), await onServer()]).toEqual(Array(3).fill("SYNC_FAILED"));
    expect([todos.badge("3"), container.badge({ collection: "other" })]).toEqual(Array(2).fill("SYNC_COMPLETE"));
    const [first, second, third] = container.rejections();
    expect(first).toMatchObject({ code: "CONFLICT", changes: [{ id: "0", set: { n: "b" } }], server: { n: "a" } });
    await Promise.all([first.retry(), second.resolve({ n: "both" }), third.discard()]);
    await container.sync();
    expect(await stored(server, ref)).toEqual({ 0: { n: "b" }, 1: { n: "both" }, 2: { n: "a" }, 3: { n: 3 } });
    expect(container.badge()).toBe("SYNC_COMPLETE");
    await expect.poll(onServer).not.toBe("SYNC_FAILED");
    await container.updateSyncSettings({ badging: false });
    expect(container.badge()).toBeUndefined();
  });

  test("change listeners tell local from remote changes, and skip the echo", async () => {
    const { a, b } = await pair();
    const changes = [];
    b.container.on("change", ({ id, type, origin }) => changes.push(`${origin} ${type} ${id}`));
    await b.todos.create({ id: "1" });
    await syncAll(b, a);
    await a.todos.update("1", { n: 1 });
    await syncAll(a, b);
    await b.todos.delete("1");
    await b.container.sync();
    expect(changes).toEqual(["local create 1", "remote update 1", "local delete 1"]);
  });

  test("a first sync fills in as it goes and resumes after a crash; a delta is shown whole (invariant 4)", async () => {
    const storage = memoryStorage();
    let pages = 0;
    const crashing = intercepting("(base|delta)Sync", (send) =>
      ++pages % 3 ? send() : Promise.reject(new Error("cut")),
    );
    const { ref, a, b } = await pair({ storage, pageSize: 10, fetch: crashing });
    await a.todos.createMany(numbered(35));
    await a.container.sync();
    await expect(b.container.pull()).rejects.toThrow(/cut/);
    expect([await b.todos.count(), b.todos.isComplete(), b.container.badge()]).toEqual([20, false, "SYNC_IN_PROGRESS"]);

    const c = await device(server, ref, { storage, pageSize: 10, fetch: crashing });
    const progress = [];
    c.container.on("progress", (event) => progress.push(event));
    await c.container.pull();
    expect(progress).toMatchObject([
      { phase: "base", done: 10, finished: false },
      { done: 15, finished: true },
    ]);
    expect([await c.todos.count(), c.todos.isComplete()]).toEqual([35, true]);

    await a.container.transaction((tx) =>
      tx.collection("todos").updateMany(numbered(35).map(({ id }) => ({ id, n: -1 }))),
    );
    await a.container.sync();
    pages = 0;
    await expect(c.container.pull()).rejects.toThrow(/cut/);
    const d = await device(server, ref, { storage, pageSize: 10 });
    const totals = [];
    d.todos.observe({ where: { n: -1 } }, ({ total }) => totals.push(total));
    await d.container.pull();
    expect(totals).toEqual([0, 35]);
  });

  test("a device away longer than tombstones are kept drops what was deleted, and keeps its queue", async () => {
    const { ref, a, b } = await pair({}, { syncSettings: { tombstoneTtlSeconds: 0 } });
    await a.todos.createMany(numbered(2));
    await syncAll(a, b);
    await a.todos.delete("0");
    await a.container.sync();
    const query =
      'query ($c: ID!) { record(container: $c, collection: "todos", id: "0", includeDeleted: true) { id } }';
    await expect
      .poll(async () => {
        await server.services.sync.upkeep.purge();
        return (await server.request(query, { c: ref })).record;
      })
      .toBeNull();
    await b.todos.create({ id: "mine" });
    await b.container.pull();
    expect([await shown(b.todos), b.container.pendingCount()]).toEqual([{ 1: { n: 1 }, mine: {} }, 1]);
  });

  test("an override holds one record's edits while the rest sync, and all catches up after", async () => {
    const { ref, a, b } = await pair();
    await a.todos.createMany(numbered(2));
    await syncAll(a, b);
    await a.container.updateSyncSettings({ overrides: [{ collection: "todos", id: "0", enabled: false }] });
    await b.todos.updateMany([
      { id: "0", mine: true },
      { id: "1", mine: true },
    ]);
    await b.container.setScope({ todos: true });
    await b.container.sync();
    expect([await stored(server, ref), b.container.pendingCount()]).toEqual([{ 1: { n: 1, mine: true } }, 1]);
    await a.container.updateSyncSettings({ overrides: [] });
    await syncAll(b, a);
    const all = { 0: { n: 0, mine: true }, 1: { n: 1, mine: true } };
    expect([await shown(a.todos), await shown(b.todos)]).toEqual([all, all]);
  });

  test("an online transaction runs again until nobody wrote in between", async () => {
    const { ref, a, b } = await pair();
    await a.todos.create({ id: "1", n: 0 });
    await a.container.sync();
    let runs = 0;
    const double = async (tx) => {
      const { n } = await tx.collection("todos").get("1");
      if (++runs < 3) await a.todos.increment("1", { n: 1 }, { mode: "network-first" });
      await tx.collection("todos").update("1", { n: n * 2 });
    };
    await b.container.transaction(double, { online: true });
    expect([runs, await stored(server, ref), await shown(b.todos)]).toEqual([3, { 1: { n: 4 } }, { 1: { n: 4 } }]);
    runs = 0;
    await expect(b.container.transaction(double, { online: true, attempts: 2 })).rejects.toMatchObject({
      code: "CONFLICT",
    });
  });

  test("a snapshot seeds another device, which goes on from it; clear starts afresh", async () => {
    const bases = vi.fn((send) => send());
    const { ref, a, b } = await pair({ fetch: intercepting("baseSync", bases) });
    await a.todos.create({ id: "1", n: 0 });
    await a.container.sync();
    await a.todos.increment("1", { n: 1 });
    const snapshot = await a.container.saveSnapshot();
    for (const text of ["", "{}", snapshot.slice(0, -9)])
      await expect(b.container.loadSnapshot(text)).rejects.toThrow(/not a snapshot/);
    await expect(a.container.loadSnapshot(snapshot)).rejects.toThrow(/would lose/);
    await b.container.loadSnapshot(snapshot);
    expect(await shown(b.todos)).toEqual({ 1: { n: 1 } });
    await syncAll(a, b);
    expect([await stored(server, ref), await shown(b.todos), bases.mock.calls.length]).toEqual([
      { 1: { n: 1 } },
      { 1: { n: 1 } },
      0,
    ]);
    await b.container.clear();
    expect([await shown(b.todos), b.container.status.complete]).toEqual([{}, false]);
    await b.todos.create({ id: "2" });
    await b.container.sync();
    expect(await shown(b.todos)).toEqual({ 1: { n: 1 }, 2: {} });
  });

  test("a log that has grown is rewritten, with nothing lost for a tab that was behind", async () => {
    const storage = memoryStorage();
    const { ref, b } = await pair({ storage, user: "ann" });
    const behind = await device(server, ref, { storage, user: "ann" });
    for (let n = 0; n < 12; n++) {
      await b.todos.upsert("1", { text: String(n).padEnd(300_000) });
      await b.container.sync();
    }
    await b.todos.create({ id: "unsent" });
    await behind.todos.create({ id: "late" });
    const { entries } = await (await storage.open(JSON.stringify([server.url, "ann"]), () => {})).read(ref, 0);
    expect(entries.join("").length).toBeLessThan(3_000_000);
    expect(await shown(behind.todos)).toEqual({ 1: { text: "11".padEnd(300_000) }, unsent: {}, late: {} });
  });

  test("a server with low limits gets smaller batches and pages, and a commit that it cannot take blocks nothing", async () => {
    const strict = await startServer({ database, maxPushCommits: 7, maxPageSize: 20, maxRequestBytes: 20_000 });
    const [a, b] = [await device(strict, "low"), await device(strict, "low")];
    await a.todos.createMany([...numbered(25), { id: "large", text: "x".repeat(30_000) }, { id: "after" }]);
    await syncAll(a, b);
    expect(await b.todos.count()).toBe(26);
    expect(a.container.rejections()).toMatchObject([{ code: "LIMIT_EXCEEDED", changes: [{ id: "large" }] }]);
    await strict.close();
  });
});
