// The real, unmodified rxdb against the real server.
import { cpSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { tokenFor, untilReachable } from "../amplify/support/endpoint.ts";
import { freePort, tempDirectory } from "../support/process.ts";
import { describeOnEachDatabase, startServer } from "../support/server.ts";
import { nativeTodos, replica, TODO } from "./replicas.ts";

const create = (id, set = {}) => ({ op: "CREATE", id, set: { title: id, ...set } });
const ids = async (device) => (await device.all()).map(({ id }) => id);

describeOnEachDatabase("RxDB replication", (server) => {
  /** Two devices that both hold one todo, and are then stopped. */
  async function apart(fields, collection = {}, second = {}) {
    const native = await nativeTodos(server);
    await native.configure(collection);
    await native.commit(create("t", fields));
    const [a, b] = await Promise.all([replica(server, native.container), replica(server, native.container, second)]);
    await Promise.all([a.stop(), b.stop()]);
    async function converge(expected) {
      await a.start();
      await b.start();
      for (const view of [a.sees, b.sees, native.holds]) await view().toEqual(expected);
      expect([...a.errors, ...b.errors]).toEqual([]);
    }
    return { native, a, b, converge };
  }

  test("inserts, updates, removed fields and deletions travel both ways, live", async () => {
    const native = await nativeTodos(server);
    const [a, b] = await Promise.all([replica(server, native.container), replica(server, native.container)]);
    await a.todos.insert({ id: "t", title: "Milk", done: false, tags: ["x"] });
    await b.sees().toEqual([{ id: "t", title: "Milk", done: false, tags: ["x"] }]);
    await b.patch("t", { tags: undefined, note: null });
    await native.holds().toEqual([{ id: "t", title: "Milk", done: false, note: null }]);
    await native.commit({ op: "UPDATE", id: "t", set: { done: true } }, create("u"));
    await a.sees().toEqual([
      { id: "t", title: "Milk", done: true, note: null },
      { id: "u", title: "u" },
    ]);
    await a.remove("t");
    await native.commit({ op: "DELETE", id: "u" });
    for (const view of [a.sees, b.sees, native.holds]) await view().toEqual([]);
    await b.todos.insert({ id: "t", title: "Again" });
    await a.sees().toEqual([{ id: "t", title: "Again" }]);
    expect([a.errors, b.errors, a.lost, b.lost]).toEqual([[], [], [], []]);
  });

  test("edits to different fields merge; in one field the server's value stays and the other is reported", async () => {
    const { a, b, converge } = await apart({ done: false });
    await a.patch("t", { title: "From a", note: "a" });
    await b.patch("t", { title: "From b", done: true });
    await converge([{ id: "t", title: "From a", done: true, note: "a" }]);
    expect(b.lost).toMatchObject([{ error: null, conflicts: [{ field: "title", kept: "From a", lost: "From b" }] }]);
  });

  test("the collection's merge rules apply, also when the edit loses and the server changes nothing", async () => {
    const mergeRules = [
      { field: "count", rule: "SUM" },
      { field: "tags", rule: "LIST" },
    ];
    const { a, b, converge } = await apart({ count: 10, tags: ["a"] }, { mergeRules });
    await a.patch("t", { count: 11, tags: ["a", "b"] });
    await b.patch("t", { count: 11, tags: ["a", "c"] });
    await converge([{ id: "t", title: "t", count: 12, tags: ["a", "b", "c"] }]);
    await Promise.all([a.stop(), b.stop()]);
    await a.patch("t", { title: "wins" });
    await b.patch("t", { title: "loses" });
    await converge([{ id: "t", title: "wins", count: 12, tags: ["a", "b", "c"] }]);
  });

  test.each(["a", "b"])("a deletion by %s beats the other's update", async (deleter) => {
    const devices = await apart({});
    await devices[deleter].remove("t");
    await devices[deleter === "a" ? "b" : "a"].patch("t", { done: true });
    await devices.converge([]);
  });

  test("under REJECT any stale edit goes to RxDB's own conflict handler", async () => {
    const conflictHandler = {
      isEqual: (x, y) => ["title", "done", "_deleted"].every((field) => x[field] === y[field]),
      resolve: async ({ realMasterState, newDocumentState }) => ({
        ...newDocumentState,
        title: `${realMasterState.title}!`,
      }),
    };
    const { a, b, converge } = await apart({}, { conflictStrategy: "REJECT" }, { conflictHandler });
    await a.patch("t", { title: "From a" });
    await b.patch("t", { done: true });
    await converge([{ id: "t", title: "From a!", done: true }]);
    expect(b.lost).toMatchObject([{ error: { code: "CONFLICT" } }]);
  });

  test("a push whose answer is lost is applied once, and an edit made during a merge is not counted twice", async () => {
    const { native, a } = await apart({ count: 10 }, { mergeRules: [{ field: "count", rule: "SUM" }] });
    await native.commit({ op: "UPDATE", id: "t", increment: { count: 100 } });
    await a.patch("t", { count: 11 });
    const steps = [() => Promise.reject(new TypeError("lost")), () => a.patch("t", { count: 12 })];
    a.afterPush = async () => steps.shift()?.();
    await a.start();
    for (const view of [native.holds, a.sees]) await view().toMatchObject([{ count: 112 }]);
  });

  test("fifty quick edits of one field end on the last, with no conflict, while another device edits too", async () => {
    const { a, b, converge } = await apart({});
    await Promise.all([a.start(), b.start()]);
    const type = async (device, field) => {
      for (let n = 1; n <= 50; n++) {
        await device.patch("t", { [field]: String(n) });
        await new Promise(setImmediate);
      }
      await device.replication.awaitInSync();
      await device.stop();
    };
    await Promise.all([type(a, "title"), type(b, "note")]);
    await converge([{ id: "t", title: "50", note: "50" }]);
    expect([a.lost, b.lost]).toEqual([[], []]);
  });

  test("short pages do not end a pull, and many documents go up in batches", async () => {
    const native = await nativeTodos(server);
    const many = (prefix, length) => Array.from({ length }, (_, n) => `${prefix}${n}`);
    await native.commit(...many("gone", 30).map((id) => create(id)));
    const device = await replica(server, native.container, { batchSize: 20, live: false });
    await native.commit(...many("brief", 50).map((id) => create(id)));
    await native.commit(
      ...[...many("brief", 50), ...many("gone", 30)].map((id) => ({ op: "DELETE", id })),
      ...many("new", 45).map((id) => create(id)),
    );
    await device.todos.bulkInsert(many("mine", 130).map((id) => ({ id, title: id })));
    await device.start();
    expect(await device.all()).toHaveLength(175);
    await native.holds().toHaveLength(175);
  });

  test("a refused document is reported and undone, and blocks nothing behind it", async () => {
    const native = await nativeTodos(server);
    await native.configure({ rowRules: [{ allow: "OWNER" }, { allow: "USERS", actions: ["READ"] }] });
    await native.send(
      "mutation ($container: ID!) { setRole(container: $container, principal: { kind: USERS }, role: EDITOR) { id } }",
    );
    await native.commit(create("hers", { owner: "alice" }));
    const token = await tokenFor(server, "bob");
    const bob = await replica(server, native.container, { token: async () => token });
    bob.online = false;
    await bob.patch("hers", { title: "Taken" });
    await bob.todos.bulkInsert([
      { id: "huge", title: "x", note: "x".repeat(1_100_000) },
      { id: "mine", title: "x" },
    ]);
    bob.online = true;
    await bob.sees().toEqual([
      { id: "hers", title: "hers", owner: "alice" },
      { id: "mine", title: "x", owner: "bob" },
    ]);
    expect(bob.lost.map(({ document, error }) => `${document.id} ${error.code}`).sort()).toEqual([
      "hers FORBIDDEN",
      "huge LIMIT_EXCEEDED",
    ]);
    const { deviceId } = bob;
    const badge = () =>
      native.send("query ($container: ID!, $deviceId: ID!) { badge(container: $container, deviceId: $deviceId) }", {
        deviceId,
      });
    await expect.poll(badge).toEqual({ badge: "SYNC_COMPLETE" });
  });

  test("records that leave the filter leave the device, and a new filter brings its own", async () => {
    const native = await nativeTodos(server);
    await native.commit(create("a", { done: false }), create("b", { done: false }), create("c", { done: true }));
    const device = await replica(server, native.container, { filter: { field: "done", eq: false } });
    await native.commit({ op: "UPDATE", id: "a", set: { done: true } });
    await expect.poll(() => ids(device)).toEqual(["b"]);
    await device.stop();
    await device.start({ filter: { field: "done", eq: true } });
    await expect.poll(() => ids(device)).toEqual(["a", "c"]);
    await native.holds().toHaveLength(3);
  });

  test("fields and nulls that the RxDB schema lacks stay on the server and off the device", async () => {
    const native = await nativeTodos(server);
    await native.commit(create("t", { done: null, colour: "red" }));
    const device = await replica(server, native.container);
    expect(await device.all()).toEqual([{ id: "t", title: "t" }]);
    await device.patch("t", { title: "Edited" });
    await native.holds().toEqual([{ id: "t", title: "Edited", done: null, colour: "red" }]);
  });

  test("a composite primary key replicates, in a personal container that is made on first use", async () => {
    const primaryKey = { key: "key", fields: ["id", "title"], separator: "|" };
    const schema = { ...TODO, primaryKey, properties: { ...TODO.properties, key: { type: "string", maxLength: 100 } } };
    const options = { schema, token: await tokenFor(server, "carol") };
    const [a, b] = await Promise.all([replica(server, "~todos", options), replica(server, "~todos", options)]);
    await a.todos.insert({ id: "1", title: "x" });
    await b.sees().toEqual([{ key: "1|x", id: "1", title: "x" }]);
    await b.remove("1|x");
    await a.sees().toEqual([]);
  });

  test("a device that was away longer than tombstones are kept drops what was deleted, and keeps its own edits", async () => {
    const native = await nativeTodos(server, { tombstoneTtlSeconds: 0 });
    await native.commit(create("kept"), create("gone"));
    const device = await replica(server, native.container);
    await device.stop();
    await native.commit({ op: "DELETE", id: "gone" });
    const tombstone =
      'query ($container: ID!) { record(container: $container, collection: "todos", id: "gone", includeDeleted: true) { id } }';
    await expect
      .poll(() => server.services.sync.upkeep.purge().then(() => native.send(tombstone)))
      .toEqual({ record: null });
    await device.todos.insert({ id: "new", title: "new" });
    await device.start();
    await expect.poll(() => ids(device)).toEqual(["kept", "new"]);
    await native.holds().toHaveLength(2);
  });
});

test("live updates resume after a restart, and after a restore the device gives back what the backup lacks", async () => {
  let server = await startServer({ port: await freePort() });
  onTestFinished(() => server.close());
  const native = await nativeTodos(server);
  await native.commit(create("old"), create("deleted later"));
  const device = await replica(server, native.container);
  await server.close();
  const backup = tempDirectory();
  cpSync(server.settings.data, backup, { recursive: true });
  server = await startServer(server.settings);
  await untilReachable(server);
  await native.commit(create("newer"));
  await expect.poll(() => ids(device)).toContain("newer");

  device.online = false;
  await server.close();
  server = await startServer({ ...server.settings, data: backup });
  await untilReachable(server);
  await native.commit({ op: "DELETE", id: "deleted later" });
  device.online = true;
  for (const view of [native.holds, device.sees]) await view().toMatchObject([{ id: "newer" }, { id: "old" }]);
});
