import { describe, expect, test } from "vitest";
import WebSocket, { WebSocketServer } from "ws";
import { describeOnEachDatabase } from "../support/server.ts";
import { device, newClient, shown, stored } from "./devices.ts";

describeOnEachDatabase("syncing by itself", (server) => {
  describe.each(["websocket", "sse", "poll"])("over %s", (transport) => {
    const live = (ref) => device(server, ref, { autoStart: true, transports: [transport] });

    test("edits flow both ways with no call to sync", async () => {
      const ref = `both-ways-${transport}`;
      const [a, b] = await Promise.all([live(ref), live(ref)]);
      await expect.poll(() => b.client.connection).toEqual({ state: "online", transport });
      await expect.poll(() => b.container.status.complete).toBe(true);
      await a.todos.create({ id: "1", title: "Milk", n: 0 });
      await expect.poll(() => shown(b.todos)).toEqual({ 1: { title: "Milk", n: 0 } });
      await Promise.all([a.todos.increment("1", { n: 1 }), b.todos.increment("1", { n: 2 })]);
      for (const { todos, container } of [a, b]) {
        await expect.poll(() => shown(todos)).toEqual({ 1: { title: "Milk", n: 3 } });
        await expect.poll(() => container.badge()).toBe("SYNC_COMPLETE");
      }
      await b.todos.update("1", { title: "Milk" });
      await expect.poll(() => b.container.badge()).toBe("SYNC_COMPLETE");
      await b.todos.delete("1");
      await expect.poll(() => shown(a.todos)).toEqual({});
    });

    test("disabled sync holds edits, and catches up when it is on again", async () => {
      const ref = await server.newContainer();
      const [a, b] = await Promise.all([live(ref), live(ref)]);
      await Promise.all([a.container.sync(), b.container.sync()]);
      await b.container.updateSyncSettings({ enabled: false });
      await a.todos.create({ id: "held" });
      await expect(a.container.sync()).rejects.toMatchObject({ code: "SYNC_DISABLED" });
      expect(a.container.status).toMatchObject({ enabled: false, pending: 1 });
      await b.container.updateSyncSettings({ enabled: true });
      await expect.poll(() => shown(b.todos)).toEqual({ held: {} });
      await expect.poll(() => a.container.status).toMatchObject({ enabled: true, pending: 0, error: undefined });
    });

    test("a deleted container's copy is dropped, and the client's other containers go on", async () => {
      const [doomed, kept] = [`doomed-${transport}`, `kept-${transport}`];
      const a = await live(doomed);
      const other = await a.client.open(kept);
      await a.todos.create({ id: "1" });
      await Promise.all([a.container.sync(), other.sync()]);
      await server.request("mutation ($c: ID!) { deleteContainer(container: $c) }", { c: doomed });
      await expect.poll(() => shown(a.todos)).toEqual({});
      await expect.poll(() => a.container.status.error).toMatchObject({ code: "NOT_FOUND" });
      const b = await live(kept);
      await b.todos.create({ id: "2" });
      await expect.poll(() => shown(other.collection("todos"))).toEqual({ 2: {} });
      expect(await server.request("query ($c: ID!) { container(container: $c) { id } }", { c: doomed })).toEqual({
        container: null,
      });
    });
  });

  test("one socket serves all containers", async () => {
    let sockets = 0;
    class Counted extends WebSocket {
      constructor(url, protocol) {
        super(url, protocol);
        sockets++;
      }
    }
    const [reader, writer] = [newClient(server, { autoStart: true, WebSocket: Counted }), newClient(server)];
    for (let n = 0; n < 12; n++) {
      const [mine, theirs] = await Promise.all([reader.open(`many-${n}`), writer.open(`many-${n}`)]);
      await theirs.collection("todos").create({ id: "1", n });
      await theirs.push();
      await expect.poll(() => shown(mine.collection("todos")), { interval: 5 }).toEqual({ 1: { n } });
    }
    expect(sockets).toBe(1);
  });

  test("a blocked socket falls back to SSE, and blocked SSE to long polling", async () => {
    const proxy = new WebSocketServer({ port: 0, host: "127.0.0.1", verifyClient: () => false });
    await new Promise((resolve) => proxy.once("listening", resolve));
    class Blocked extends WebSocket {
      constructor() {
        super(`ws://127.0.0.1:${(proxy.address() as any).port}`);
      }
    }
    const noStreams = (url, init) =>
      init.headers.accept === "text/event-stream" ? new Response("Blocked", { status: 403 }) : fetch(url, init);
    const a = await device(server, "fallback", { autoStart: true, WebSocket: Blocked });
    const b = await device(server, "fallback", { autoStart: true, WebSocket: Blocked, fetch: noStreams });
    await expect.poll(() => a.client.connection).toEqual({ state: "online", transport: "sse" });
    await expect.poll(() => b.client.connection).toEqual({ state: "online", transport: "poll" });
    await a.todos.create({ id: "1" });
    await expect.poll(() => shown(b.todos)).toEqual({ 1: {} });
    proxy.close();
  });

  test("stop keeps edits on the device, and start sends them", async () => {
    const ref = await server.newContainer();
    const { client, container, todos } = await device(server, ref, { autoStart: true });
    const states = [];
    client.observeConnection(({ state }) => states.push(state));
    await expect.poll(() => client.connection.state).toBe("online");
    client.stop();
    await todos.create({ id: "1" });
    await container.pull();
    expect([container.pendingCount(), todos.badge("1"), await stored(server, ref)]).toEqual([
      1,
      "SYNC_IN_PROGRESS",
      {},
    ]);
    client.start();
    await expect.poll(() => todos.badge("1")).toBe("SYNC_COMPLETE");
    await expect.poll(() => states.slice(-4)).toEqual(["online", "idle", "connecting", "online"]);
  });

  test("any operation and subscription can be sent with the client's credentials", async () => {
    const client = newClient(server);
    const { createContainer } = await client.request<any>("mutation { createContainer(input: {}) { id } }");
    const [events, errors] = [[], []];
    const watch = (container) =>
      client.subscribe(
        "subscription ($p: [Position!]!) { containerChanged(positions: $p) { revision } }",
        { p: [{ container, revision: 0 }] },
        { next: (data) => events.push(data), error: (error) => errors.push(error) },
      );
    watch(createContainer.id);
    watch("missing");
    const container = await client.open(createContainer.id);
    await container.collection("todos").create({}, { mode: "network-only" });
    await expect.poll(() => events).toEqual([{ containerChanged: { revision: 1 } }]);
    await expect.poll(() => errors).toMatchObject([{ code: "NOT_FOUND" }]);
  });
});
