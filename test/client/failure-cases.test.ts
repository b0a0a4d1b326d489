import { once } from "node:events";
import { copyFileSync, cpSync, rmSync } from "node:fs";
import { createServer, connect as dial } from "node:net";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { sqliteStorage } from "../../src/client/sqlite.ts";
import { spawnScript, tempDirectory } from "../support/process.ts";
import { describeOnEachDatabase, startServer } from "../support/server.ts";
import { device, intercepting, offline, shown, stored } from "./devices.ts";

const settled = (container) => expect.poll(() => container.badge(), { interval: 5 }).toBe("SYNC_COMPLETE");

describeOnEachDatabase("a device", (server) => {
  test("a record deleted before its create is acknowledged never flickers back", async () => {
    const ref = await server.newContainer();
    let release;
    const held = new Promise((resolve) => {
      release = resolve;
    });
    const fetch = intercepting("push", (send) => send().then((answer) => held.then(() => answer)));
    const { container, todos } = await device(server, ref, { autoStart: true, fetch });
    const totals = [];
    todos.observe({}, ({ total }) => total !== totals.at(-1) && totals.push(total));
    await todos.create({ id: "1" });
    await expect.poll(() => stored(server, ref)).toEqual({ 1: {} });
    await todos.delete("1");
    await container.pull();
    release();
    await settled(container);
    expect([totals, await stored(server, ref)]).toEqual([[0, 1, 0], {}]);
  });

  test("typing while pushes are in flight shows the last value at every moment", async () => {
    const ref = await server.newContainer();
    const { container, todos } = await device(server, ref, { autoStart: true });
    let typed = "";
    await todos.create({ id: "1", text: typed });
    const wrong = [];
    todos.observeRecord("1", ({ text }) => text !== typed && wrong.push(text));
    for (let n = 0; n < 50; n++) {
      typed += "x";
      void todos.update("1", { text: typed });
      await (n % 5 ? new Promise(setImmediate) : stored(server, ref));
    }
    await settled(container);
    expect([wrong, await stored(server, ref), container.conflicts()]).toEqual([[], { 1: { text: typed } }, []]);
  });

  test.each([
    ["a request that hangs", () => new Promise(() => {})],
    ["an answer that stalls", () => new Response(new ReadableStream({ start: (c) => c.enqueue(Buffer.from("{")) }))],
    ["a portal's page", () => new Response("<html>Sign in to the Wi-Fi</html>")],
    ["a proxy's error", () => new Response('{"message":"Bad gateway"}', { status: 502 })],
  ])("after %s the queue goes on", async (_, answer) => {
    const ref = await server.newContainer();
    let pushes = 0;
    const fetch = intercepting("push", (send) => (pushes++ ? send() : answer()));
    const { container, todos } = await device(server, ref, { autoStart: true, fetch, timeoutMs: 400 });
    await todos.createMany([{ id: "1" }, { id: "2" }]);
    await settled(container);
    expect([await stored(server, ref), container.rejections()]).toEqual([{ 1: {}, 2: {} }, []]);
  });

  test("sync rides out a lost answer, and gives up when there is no network", async () => {
    const ref = await server.newContainer();
    let losses = 1;
    const fetch = intercepting("push", (send) => send().then((answer) => (losses-- > 0 ? offline() : answer)));
    const { container, todos } = await device(server, ref, { fetch });
    await todos.create({ id: "1" });
    await container.sync();
    losses = Infinity;
    await todos.create({ id: "2" });
    await expect(container.sync()).rejects.toMatchObject({ code: "UNAVAILABLE" });
    expect(container.status).toMatchObject({ pending: 1, error: { details: { reason: "NETWORK" } } });
  });

  test("of three queued edits the refused second is reported and kept, and the others apply", async () => {
    const ref = await server.newContainer();
    const [a, b] = [await device(server, ref), await device(server, ref)];
    await a.todos.create({ id: "2", by: "a" }, { mode: "network-first" });
    const heard = vi.fn();
    b.container.on("rejection", heard);
    for (const id of ["1", "2", "3"]) await b.todos.create({ id, by: "b" });
    await b.container.sync();
    expect(await shown(b.todos)).toEqual({ 1: { by: "b" }, 2: { by: "a" }, 3: { by: "b" } });
    const rejection = { code: "ALREADY_EXISTS", changes: [{ id: "2", set: { by: "b" } }] };
    expect([heard.mock.calls, b.container.rejections()]).toMatchObject([[[rejection]], [rejection]]);
  });

  test("a process killed just after create resolves has the record at restart, and pushes it (invariant 1)", async () => {
    const [ref, path] = [await server.newContainer(), join(tempDirectory(), "app.db")];
    const script = new URL("./killed-after-create.ts", import.meta.url);
    const { signal } = await spawnScript(script, [server.url, server.adminKey, ref, path]).finished;
    expect([signal, await stored(server, ref)]).toEqual(["SIGKILL", {}]);
    const { todos } = await device(server, ref, { storage: sqliteStorage(path), autoStart: true });
    expect(await shown(todos)).toEqual({ last: {} });
    await expect.poll(() => stored(server, ref)).toEqual({ last: {} });
  });

  test.each(["drops", "goes silent"])(
    "writes made while the socket %s arrive with no action by the app",
    async (fault) => {
      const sockets = new Set<any>();
      let down = false;
      const proxy = createServer((near) => {
        if (down) return near.destroy();
        const far = dial(Number(new URL(server.url).port), "127.0.0.1");
        for (const socket of [near, far]) sockets.add(socket.on("error", () => {}));
        near.pipe(far).pipe(near);
      }).listen(0, "127.0.0.1");
      await once(proxy, "listening");
      const ref = await server.newContainer();
      const url = `http://127.0.0.1:${(proxy.address() as any).port}`;
      const [reader, writer] = [
        await device({ url }, ref, { autoStart: true, timeoutMs: 600 }),
        await device(server, ref),
      ];
      await expect.poll(() => reader.client.connection.state).toBe("online");
      down = true;
      for (const socket of sockets) fault === "drops" ? socket.destroy() : socket.unpipe();
      await expect.poll(() => reader.client.connection.state).toBe("offline");
      await writer.todos.create({ id: "1" }, { mode: "network-first" });
      down = false;
      await expect.poll(() => shown(reader.todos)).toEqual({ 1: {} });
      await expect.poll(() => reader.client.connection.state).toBe("online");
      proxy.close();
      for (const socket of sockets) socket.destroy();
    },
  );

  test.each([-1, 1])("a clock that is off by %i year has no effect", async (years) => {
    const ref = await server.newContainer();
    const now = () => Date.now() + years * 365 * 86_400_000;
    const [wrong, right] = [await device(server, ref, { now }), await device(server, ref)];
    for (const [{ todos, container }, by] of [
      [right, 1],
      [wrong, 2],
      [right, 3],
      [wrong, 4],
    ] as const) {
      await container.sync();
      await todos.upsert("1", { by });
      await container.sync();
      expect(await stored(server, ref)).toEqual({ 1: { by } });
    }
    await right.container.sync();
    expect(await wrong.todos.get("1")).toEqual(await right.todos.get("1"));
  });

  test("as the scope widens older matches arrive; as it narrows they leave, unless they have unsent edits", async () => {
    const ref = await server.newContainer();
    const a = await device(server, ref);
    await a.todos.createMany([1, 2, 3].map((n) => ({ id: String(n), n })));
    await a.container.sync();
    const { container, todos } = await device(server, ref, { open: { scope: { todos: { n: { le: 1 } } } } });
    await container.sync();
    expect(await shown(todos)).toEqual({ 1: { n: 1 } });
    expect([todos.isComplete(), todos.isComplete({ where: { n: { le: 1 }, x: 2 } })]).toEqual([false, true]);
    await container.setScope(null);
    expect(todos.isComplete()).toBe(false);
    await container.sync();
    expect([await todos.count(), todos.isComplete()]).toEqual([3, true]);
    await todos.update("3", { edited: true });
    await container.setScope({ todos: { n: 1 } });
    await container.pull();
    expect(await shown(todos)).toEqual({ 1: { n: 1 }, 3: { n: 3, edited: true } });
    await a.todos.update("1", { n: 9 }, { mode: "network-first" });
    await container.sync();
    expect([await shown(todos), (await stored(server, ref))[3]]).toEqual([{}, { n: 3, edited: true }]);
  });

  test("a listener that throws on one record stops neither the rest nor the sync", async () => {
    const ref = await server.newContainer();
    const onError = vi.fn();
    const [writer, reader] = [await device(server, ref), await device(server, ref, { autoStart: true, onError })];
    const heard = [];
    reader.todos.onChange(({ id }) => {
      if (id === "2") throw new Error("bad render");
      heard.push(id);
    });
    await writer.todos.createMany(
      ["1", "2", "3"].map((id) => ({ id })),
      { mode: "network-first" },
    );
    await expect.poll(() => heard.toSorted()).toEqual(["1", "3"]);
    await writer.todos.create({ id: "4" }, { mode: "network-first" });
    await expect.poll(() => heard.at(-1)).toBe("4");
    expect(onError.mock.calls).toEqual([[new Error("bad render")]]);
  });

  /** A device with a counter, and a copy of its storage taken with `queued` increments of 1 in the outbox. */
  async function copied(queued) {
    const ref = await server.newContainer();
    const [path, copyPath] = ["app.db", "copy.db"].map((name) => join(tempDirectory(), name));
    const open = (file) => device(server, ref, { storage: sqliteStorage(file) });
    const first = await open(path);
    await first.todos.create({ id: "1", n: 0 });
    await first.container.sync();
    for (let n = 0; n < queued; n++) await first.todos.increment("1", { n: 1 });
    await first.client.close();
    copyFileSync(path, copyPath);
    const add = async ({ todos, container }, n) => {
      await todos.increment("1", { n });
      await container.sync();
    };
    return {
      original: await open(path),
      copy: await open(copyPath),
      add,
      total: async () => (await stored(server, ref))[1].n,
    };
  }

  test.each([0, 1, 3])(
    "a copy's new edits are not taken for replays after the original pushed %i times",
    async (pushes) => {
      const { original, copy, add, total } = await copied(0);
      for (let n = 0; n < pushes; n++) await add(original, 1);
      for (const each of [copy, original, copy]) await add(each, 100);
      expect([await total(), await shown(copy.todos)]).toEqual([300 + pushes, { 1: { n: 300 + pushes } }]);
      expect(copy.container.deviceId).not.toBe(original.container.deviceId);
    },
  );

  test("edits that were queued when the storage was copied apply once", async () => {
    const { original, copy, add, total } = await copied(2);
    await add(original, 10);
    await add(copy, 100);
    expect([await total(), copy.container.rejections()]).toEqual([112, []]);
  });

  test("copied edits that the server can no longer vouch for are set aside, not applied twice", async () => {
    const { original, copy, add, total } = await copied(1);
    for (const n of [10, 10]) await add(original, n);
    await add(copy, 100);
    expect(await total()).toBe(121);
    expect(copy.container.rejections()).toMatchObject([{ code: "SEQUENCE_GAP", changes: [{ increment: { n: 1 } }] }]);
  });
});

test.each(["push", "pull"])(
  "after a restore that a %s finds, the queue goes on and what only the device has is set aside (invariant 6)",
  async (first) => {
    let server = await startServer();
    const [backup, data] = [tempDirectory(), server.settings.data as string];
    const restart = async (between) => {
      await server.close();
      between();
      server = await startServer({ data, port: Number(new URL(server.url).port) });
    };
    const a = await device(server, "notes");
    await a.todos.createMany([
      { id: "old", n: 1 },
      { id: "edited", n: 1 },
    ]);
    await a.container.sync();
    await restart(() => cpSync(data, backup, { recursive: true }));
    await a.todos.create({ id: "lost" });
    await a.todos.update("edited", { n: 2 });
    await a.container.sync();
    await a.todos.increment("old", { n: 1 });
    await a.container.push();
    await a.todos.create({ id: "queued" });
    await a.todos.increment("edited", { n: 10 });
    await a.todos.update("lost", { found: true });
    await restart(() => {
      rmSync(data, { recursive: true });
      cpSync(backup, data, { recursive: true });
    });
    const b = await device(server, "notes");
    await b.todos.create({ id: "new" });
    await b.container.sync();

    await a.container[first]();
    await a.container.sync();
    expect(await shown(a.todos)).toEqual({ old: { n: 2 }, edited: { n: 11 }, queued: {}, new: {} });
    expect(
      a.container
        .rejections()
        .map(({ code, changes }) => `${code} ${changes[0].id}`)
        .sort(),
    ).toEqual(["NOT_FOUND lost", "RESTORED edited", "RESTORED lost"]);
    for (const rejection of a.container.rejections()) await rejection.retry();
    await a.container.sync();
    await b.container.sync();
    expect(await shown(b.todos)).toEqual({
      old: { n: 2 },
      edited: { n: 12 },
      lost: { found: true },
      queued: {},
      new: {},
    });
    expect(a.container.rejections()).toEqual([]);
    await server.close();
  },
);
