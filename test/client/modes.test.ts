import { expect, test } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { device, offline, shown, stored } from "./devices.ts";

describeOnEachDatabase("modes", (server) => {
  /** A device whose copy has "old", while the server has "old" and "new". */
  async function behind() {
    const ref = await server.newContainer();
    const network = { up: true };
    const made = await device(server, ref, { fetch: (url, init) => (network.up ? fetch(url, init) : offline()) });
    const other = await device(server, ref);
    await other.todos.create({ id: "old", n: 1 }, { mode: "network-only" });
    await made.container.sync();
    await other.todos.create({ id: "new", n: 2 }, { mode: "network-only" });
    return { ...made, ref, network, other };
  }
  const ids = (items) => items.map(({ id }) => id);

  test("network-first reads the server, with this device's edits, and falls back to the copy", async () => {
    const { container, network } = await behind();
    const todos = container.collection("todos", { mode: "network-first" });
    await todos.create({ id: "mine" }, { mode: "local-first" });
    expect(ids(await todos.find())).toEqual(["mine", "new", "old"]);
    expect([await todos.count(), await todos.count({ mode: "local-first" })]).toEqual([3, 2]);
    network.up = false;
    expect([ids(await todos.find()), await todos.get("new")]).toEqual([["mine", "old"], undefined]);
  });

  test("a network-first write throws its rejection, and is queued if there is no network", async () => {
    const { container, todos, network } = await behind();
    const mode = "network-first";
    await expect(todos.create({ id: "new" }, { mode })).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
    network.up = false;
    await todos.create({ id: "later" }, { mode });
    expect(container.status).toMatchObject({ pending: 1, rejections: 0 });
  });

  test("network-only reads and writes touch neither the copy nor the outbox, and fail offline", async () => {
    const { ref, container, todos: local, network } = await behind();
    const todos = container.collection<any>("todos", { mode: "network-only" });
    expect(await todos.update("new", ({ n }) => ({ n: n + 1 }))).toMatchObject({ n: 3, _version: 2 });
    expect(ids(await todos.find({ sort: { n: "desc" }, skip: 1, limit: 5 }))).toEqual(["old"]);
    expect(await todos.aggregate({ field: "n" })).toEqual([{ group: {}, count: 2, sum: 4, min: 1, max: 3, avg: 2 }]);
    expect([await todos.deleteWhere({ n: 1 }), await todos.delete("old")]).toEqual([1, false]);
    expect([await stored(server, ref), await shown(local)]).toEqual([{ new: { n: 3 } }, { old: { n: 1 } }]);
    network.up = false;
    await expect(todos.get("new")).rejects.toMatchObject({ code: "UNAVAILABLE" });
    await expect(todos.create({})).rejects.toMatchObject({ code: "UNAVAILABLE" });
    expect(container.pendingCount()).toBe(0);
  });

  test("a network read returns every match, past the size of a page", async () => {
    const { todos, other } = await behind();
    await other.container.transaction((tx) => tx.collection("todos").createMany(Array(1200).fill({ n: 0 })));
    await other.container.push();
    expect(new Set(ids(await todos.find({ where: { n: 0 }, skip: 50, mode: "network-only" }))).size).toBe(1150);
  });

  test("cache-then-network gives the copy at once, and then the server's answer", async () => {
    const { todos } = await behind();
    const results = [];
    const stop = todos.observe({ mode: "cache-then-network" }, ({ source, items }) =>
      results.push([source, ...ids(items)]),
    );
    expect(results).toEqual([["local", "old"]]);
    await expect.poll(() => results[1]).toEqual(["network", "new", "old"]);
    stop();
    expect(ids(await todos.find({ mode: "cache-then-network" }))).toEqual(["old"]);
    await expect.poll(() => todos.count()).toBe(2);
  });

  test("a network-first live query shows the copy and the error while offline, and recovers", async () => {
    const { todos, network } = await behind();
    network.up = false;
    let result;
    todos.observe({ mode: "network-first" }, (next) => {
      result = next;
    });
    await expect.poll(() => result).toMatchObject({ source: "local", total: 1, error: { code: "UNAVAILABLE" } });
    await todos.create({ id: "mine" });
    expect(result.total).toBe(2);
    network.up = true;
    await expect.poll(() => result).toEqual({ source: "network", total: 3, complete: true, items: expect.any(Array) });
  });

  test("the server's relations give the same answers on the device as on the server, cascades included", async () => {
    const { ref, container, todos, network, other } = await behind();
    await other.todos.configure({
      relations: [
        { name: "steps", kind: "HAS_MANY", collection: "steps", field: "todo", onDelete: "CASCADE" },
        { name: "tags", kind: "MANY_TO_MANY", collection: "tags", through: "links", field: "todo", otherField: "tag" },
      ],
    });
    await container.collection("steps").createMany(["1", "2"].map((id) => ({ id, todo: "old" })));
    await container.collection("tags").create({ id: "t" });
    await container.collection("links").create({ todo: "old", tag: "t" });
    await container.sync();
    const include = { steps: { sort: { id: "desc" }, limit: 1 }, tags: true } as const;
    const local = await todos.find({ include });
    expect(local[1]).toMatchObject({ steps: [{ id: "2" }], tags: [{ id: "t" }] });
    expect(await todos.find({ include, mode: "network-only" })).toEqual(local);
    expect(ids(await todos.related("old", "steps", { mode: "network-only" }))).toEqual(["1", "2"]);
    await expect(todos.related("old", "nothing")).rejects.toThrow(/no relation "nothing"/);
    network.up = false;
    await todos.delete("old");
    expect(await container.collection("steps").count()).toBe(0);
    await container.discardPending();
    expect(await container.collection("steps").count()).toBe(2);
    await todos.delete("old");
    network.up = true;
    await container.sync();
    expect([await stored(server, ref, "steps"), await container.collection("steps").count()]).toEqual([{}, 0]);
  });

  test("key-values sync with the server's entries, and compare-and-set is judged there too", async () => {
    const open = { kind: "KEY_VALUE" };
    const [a, b] = [await device(server, "settings", { open }), await device(server, "settings", { open })];
    const [mine, theirs] = [a.container.keyValues(), b.container.keyValues({ mode: "network-first" })];
    await mine.set("lock", { by: "a", at: 1n }, { ifVersion: 0 });
    await a.container.sync();
    await expect(theirs.set("lock", "b", { ifVersion: 0 })).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
    expect(await theirs.entries()).toEqual([["lock", { by: "a", at: 1n }]]);
    expect(await stored(server, "settings", "entries")).toEqual({ lock: { value: { by: "a", at: { $int: "1" } } } });
  });
});
