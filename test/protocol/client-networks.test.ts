import { parse } from "graphql";
import { afterEach, describe, expect, test, vi } from "vitest";
import WebSocket from "ws";
import { connect, memoryStorage } from "../../src/client/index.ts";
import { device, intercepting, newClient, offline, shown, stored } from "../client/devices.ts";
import { describeOnEachDatabase } from "../support/server.ts";

afterEach(() => void vi.restoreAllMocks());

const text = (length) => "x".repeat(length);
const TOO_LARGE = {
  "answers 413": () => new Response("<title>413 Request Entity Too Large</title>", { status: 413 }),
  "is hidden by the browser": offline,
};

/** A fetch that notes the name of each operation. */
function recording() {
  const names = [];
  const recorded = (url, init) => {
    names.push(/(?:query|mutation|subscription) (\w+)/.exec(JSON.parse(init.body).query)?.[1] ?? "probe");
    return fetch(url, init);
  };
  return Object.assign(recorded, { names });
}

describeOnEachDatabase("the client", (server) => {
  describe.each(Object.keys(TOO_LARGE))("behind a proxy with a limit, which %s,", (kind) => {
    const limited = (url, init) => (init.body.length > 100_000 ? TOO_LARGE[kind]() : fetch(url, init));

    test("sends a backlog in what passes, and sets aside only the edit that never can", async () => {
      const ref = await server.newContainer();
      const { container, todos } = await device(server, ref, { fetch: limited });
      const small = Array.from({ length: 20 }, (_, n) => ({ id: `small-${n}`, text: text(30_000) }));
      await todos.createMany([...small.slice(0, 10), { id: "huge", text: text(150_000) }, ...small.slice(10)]);
      await container.sync();
      expect(Object.keys(await stored(server, ref)).sort()).toEqual(small.map(({ id }) => id).sort());
      expect(container.status).toMatchObject({ pending: 0, error: undefined });
      expect(container.rejections()).toMatchObject([
        { code: "LIMIT_EXCEEDED", message: expect.stringContaining("proxy"), changes: [{ id: "huge" }] },
      ]);
    });

    test("knows that an edit applied if only its answer was lost, on another network (guarantee 3)", async () => {
      const ref = await server.newContainer();
      let network = fetch;
      const { container, todos } = await device(server, ref, { fetch: (url, init) => network(url, init) });
      await todos.create({ id: "1", text: text(150_000) });
      network = intercepting("push", (send) => send().then(offline));
      await expect(container.push()).rejects.toMatchObject({ code: "UNAVAILABLE" });
      network = limited;
      await container.sync();
      expect(container.status).toMatchObject({ pending: 0, rejections: 0 });
      expect(Object.keys(await shown(todos))).toEqual(["1"]);
    });

    test("sends a set-aside edit when it is retried after the limit was raised", async () => {
      const ref = await server.newContainer();
      let network = limited;
      const { container, todos } = await device(server, ref, { fetch: (url, init) => network(url, init) });
      await todos.create({ id: "1", text: text(150_000) });
      await container.sync();
      expect(await stored(server, ref)).toEqual({});
      network = fetch;
      await container.rejections()[0].retry();
      await container.sync();
      expect(Object.keys(await stored(server, ref))).toEqual(["1"]);
    });
  });

  test.each([200, 400, 401, 403, 404, 511])(
    "waits out a portal's page with status %i, and names it",
    async (status) => {
      const ref = await server.newContainer();
      const portal = () => new Response("<title>Hotel Wi-Fi</title>", { status });
      let isCaptive = false;
      const onError = vi.fn();
      const captive = (url, init) => (isCaptive ? portal() : fetch(url, init));
      const { container, todos } = await device(server, ref, { fetch: captive, onError, transports: ["poll"] });
      await todos.create({ id: "before" });
      await container.sync();
      isCaptive = true;
      await todos.create({ id: "during" });
      container.start();
      await expect.poll(() => container.status.error?.message).toContain("Hotel Wi-Fi");
      expect(await shown(todos)).toEqual({ before: {}, during: {} });
      isCaptive = false;
      await expect.poll(() => container.status).toMatchObject({ pending: 0, rejections: 0, error: undefined });
      expect(await stored(server, ref)).toEqual({ before: {}, during: {} });
      expect(onError).not.toHaveBeenCalled();
    },
  );

  test("falls back to polling behind a proxy that buffers event streams", async () => {
    const buffering = (url, init) =>
      init.headers.accept === "text/event-stream" ? new Promise(() => {}) : fetch(url, init);
    const options = { autoStart: true, fetch: buffering, transports: ["sse", "poll"], timeoutMs: 1000 };
    const { client } = await device(server, await server.newContainer(), options);
    await expect.poll(() => client.connection).toEqual({ state: "online", transport: "poll" });
  });

  test.each([
    [
      "throws",
      () => {
        throw new Error("Insecure");
      },
      "sse",
    ],
    ["is a bare constructor", (url, protocol) => new WebSocket(url, protocol), "websocket"],
  ])("connects with a WebSocket option that %s", async (_, open, transport) => {
    function Socket(url, protocol) {
      return open(url, protocol);
    }
    const { client } = await device(server, await server.newContainer(), { autoStart: true, WebSocket: Socket });
    await expect.poll(() => client.connection).toEqual({ state: "online", transport });
  });

  test("is up to date within three round trips, with a container to create or edits to send", async () => {
    const [first, again, storage] = [recording(), recording(), memoryStorage()];
    const created = await device(server, "round-trips", { fetch: first, storage });
    await created.container.pull();
    await created.todos.create({ id: "1" });
    await created.client.close();
    await (await device(server, "round-trips", { fetch: again, storage })).container.sync();
    expect({ first: first.names, again: again.names }).toEqual({
      first: ["Describe", "Open", "Pull"],
      again: ["Describe", "Push", "PullDelta"],
    });
  });

  test("sends a DocumentNode", async () => {
    const id = await server.newContainer({ title: "Parsed" });
    const document = parse("query ($id: ID!) { container(container: $id) { ...T } } fragment T on Container { title }");
    expect(await newClient(server).request(document, { id })).toEqual({ container: { title: "Parsed" } });
  });

  test("warns of an option that open does not know, and of a container of another kind", async () => {
    const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
    const ref = await server.newContainer({ kind: "KEY_VALUE" });
    await (await device(server, ref, { open: { kind: "KEY_VALUE", title: "Right" } })).container.sync();
    expect(warn).not.toHaveBeenCalled();
    await (await device(server, ref, { open: { kind: "RECORDS", scopes: null } })).container.sync();
    expect(warn.mock.calls).toEqual([
      [expect.stringContaining('ignores the option "scopes"')],
      [expect.stringContaining("is of kind KEY_VALUE, not RECORDS")],
    ]);
  });
});

describeOnEachDatabase(
  "a client with more containers than the server watches in one request",
  (server) => {
    test.each(["sse", "poll"])("over %s settles with few requests open, and hears of each", async (transport) => {
      const recorded = recording();
      const reader = newClient(server, { autoStart: true, transports: [transport], fetch: recorded });
      const writer = newClient(server);
      const refs = Array.from({ length: 9 }, (_, n) => `${transport}-${n}`);
      const containers = await Promise.all(refs.map((ref) => reader.open(ref)));
      await expect.poll(() => containers.every(({ status }) => status.complete)).toBe(true);
      await expect.poll(() => reader.connection.state).toBe("online");
      const states = [];
      reader.observeConnection(({ state }) => states.push(state));
      for (const [n, ref] of refs.entries()) {
        await (await writer.open(ref)).collection("todos").create({ id: "1", n }, { mode: "network-only" });
      }
      // The last containers are beyond the requests that are held open, and are asked after every few seconds.
      for (const [n, container] of containers.entries()) {
        await expect.poll(() => shown(container.collection("todos")), { timeout: 20_000 }).toEqual({ 1: { n } });
      }
      expect(states).toEqual(["online"]);
      expect(recorded.names.length).toBeLessThan(15 * refs.length);
    });
  },
  { maxWatchedContainers: 2 },
);

test("with a path for its url and no page, as in server rendering, a client works locally and sends nothing", async () => {
  const network = vi.spyOn(globalThis, "fetch");
  const client = connect({ url: "/sync", token: "key" });
  const container = await client.open("notes");
  await container.collection("todos").create({ id: "1" });
  expect(await shown(container.collection("todos"))).toEqual({ 1: {} });
  expect(client.connection).toEqual({ state: "idle" });
  await expect(container.pull()).rejects.toThrow('"url" must be a whole address');
  expect(network).not.toHaveBeenCalled();
  await client.close();
});
