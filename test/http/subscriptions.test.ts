import { once } from "node:events";
import { request } from "node:http";
import { createClient as createSseClient } from "graphql-sse";
import { createClient as createSocketClient } from "graphql-ws";
import { describe, expect, onTestFinished, test } from "vitest";
import WebSocket from "ws";
import { TidemarkError } from "../../src/core/errors.ts";
import { KEY, startTiny } from "./tiny-server.ts";

const CLIENTS = {
  "graphql-ws": (url) =>
    createSocketClient({
      url: url.replace("http", "ws"),
      webSocketImpl: WebSocket,
      connectionParams: { authorization: KEY },
      retryAttempts: 0,
    }),
  "graphql-sse": (url) => createSseClient({ url, headers: { authorization: KEY }, retryAttempts: 0 }),
  "single-connection graphql-sse": (url) =>
    createSseClient({ url, headers: { authorization: KEY }, retryAttempts: 0, singleConnection: true }),
};

describe.each(Object.keys(CLIENTS))("with the %s client", (name) => {
  function watch(tiny, query, variables) {
    const client = CLIENTS[name](tiny.url);
    const got = { data: [], errors: [], ended: false };
    const end = (errors) => {
      if (Array.isArray(errors)) got.errors.push(...errors);
      got.ended = true;
    };
    const next = ({ data, errors }) => (errors ? got.errors.push(...errors) : got.data.push(data));
    got.stop = client.subscribe({ query, variables }, { next, error: end, complete: end });
    onTestFinished(() => void Promise.resolve(client.dispose()).catch(() => {}));
    return got;
  }

  async function watching(tiny, count) {
    await expect.poll(() => tiny.seen.sinks.size).toBe(count);
  }

  test("events arrive in order, each with its own spliced text, small or large", async () => {
    const tiny = await startTiny();
    const got = watch(tiny, "subscription { ticks { n items { id } } }");
    await watching(tiny, 1);
    const large = [{ id: "é".repeat(200_000) }];
    for (const event of [{ n: 1, json: '[\n{"id":"a"}]' }, { n: 2 }, { n: 3, json: JSON.stringify(large) }, null])
      tiny.emit(event);
    await expect.poll(() => got.ended).toBe(true);
    expect(got.data.map(({ ticks }) => ticks)).toEqual([
      { n: 1, items: [{ id: "a" }] },
      { n: 2, items: [] },
      { n: 3, items: large },
    ]);
  });

  test("queries and mutations run too", async () => {
    const got = watch(await startTiny(), "mutation { add(n: 4) }");
    await expect.poll(() => got).toMatchObject({ data: [{ add: 4 }], ended: true });
  });

  test("a shared event is resolved once for each document", async () => {
    const tiny = await startTiny();
    const same = [false, null, false].map((r) =>
      watch(tiny, "subscription($r: Boolean) { ticks(refuse: $r) { n } }", { r }),
    );
    const other = watch(tiny, "subscription { ticks { text } }");
    await watching(tiny, 4);
    tiny.emit({ n: 1, shareKey: {} });
    await expect
      .poll(() => [...same, other].flatMap((got) => got.data))
      .toEqual([...same.map(() => ({ ticks: { n: 1 } })), { ticks: { text: "x" } }]);
    expect(tiny.seen.resolved).toBe(2);
  });

  test("an event is not shared when variables are used below the root", async () => {
    const tiny = await startTiny();
    const all = [1, 2].map((t) =>
      watch(tiny, "subscription($t: Int) { ticks { ...F } } fragment F on Tick { text(times: $t) }", { t }),
    );
    await watching(tiny, 2);
    tiny.emit({ n: 1, shareKey: {} });
    await expect.poll(() => all.map((got) => got.data[0]?.ticks.text)).toEqual(["x", "xx"]);
  });

  test.each([
    ["subscription { ticks(refuse: true) { n } }", "FORBIDDEN"],
    ["subscription { nope }", "BAD_INPUT"],
  ])("%s ends with %s", async (query, code) => {
    const got = watch(await startTiny(), query);
    await expect.poll(() => got).toMatchObject({ errors: [{ extensions: { code } }], ended: true });
  });

  test.each([
    [
      "its source fails",
      (tiny) => tiny.emit(new TidemarkError("CURSOR_EXPIRED", "Old.", { reason: "RESTORED" })),
      { code: "CURSOR_EXPIRED", reason: "RESTORED" },
    ],
    ["its source crashes", (tiny) => tiny.emit(new Error("inner")), { code: "INTERNAL" }],
    [
      "its credential lapses",
      (tiny) => [...tiny.seen.onEnds][0](new TidemarkError("UNAUTHENTICATED", "Gone.", { reason: "REVOKED" })),
      { code: "UNAUTHENTICATED", reason: "REVOKED" },
    ],
    ["the server stops", (tiny) => tiny.transport.close(), { code: "UNAVAILABLE", retryAfterMs: 1000 }],
  ])("a subscription is told when %s", async (_, act, extensions) => {
    const tiny = await startTiny({ drainSeconds: 100 });
    const got = watch(tiny, "subscription { ticks { n } }");
    await watching(tiny, 1);
    await act(tiny);
    await expect.poll(() => got).toMatchObject({ errors: [{ extensions }], ended: true });
    await watching(tiny, 0);
  });

  test("leaving gives back all that was held", async () => {
    const tiny = await startTiny();
    const got = watch(tiny, "subscription { ticks { n } }");
    await watching(tiny, 1);
    expect(tiny.connections.subscriptions).toBe(1);
    got.stop();
    await watching(tiny, 0);
    await expect
      .poll(() => ({ ...tiny.connections, open: tiny.seen.open }))
      .toMatchObject({ live: new Set(), sockets: 0, streams: 0, subscriptions: 0, open: 0 });
  });
});

describe("a peer that does not read", () => {
  const FLOOD = "subscription { flood(length: 500000) { text } }";
  const PEERS = {
    async socket(tiny) {
      const { raw, subscribe } = await tiny.socket();
      subscribe("1", FLOOD);
      raw.pause();
      raw.removeAllListeners("message");
      onTestFinished(() => raw.terminate());
      return raw;
    },
    async stream(tiny) {
      const headers = { authorization: KEY, accept: "text/event-stream" };
      const [response] = await once(
        request(`${tiny.url}?query=${encodeURIComponent(FLOOD)}`, { headers }).end(),
        "response",
      );
      onTestFinished(() => response.destroy());
      return response.on("error", () => {});
    },
  };

  test.each(Object.keys(PEERS))("on a %s is sent no more than the buffers hold, and is then dropped", async (kind) => {
    const tiny = await startTiny({ stalledPeerSeconds: 0.5, keepAliveSeconds: 0.1 });
    await PEERS[kind](tiny);
    await expect.poll(() => tiny.seen.pulled > 0 && tiny.seen.open).toBe(0);
    expect(tiny.seen.pulled).toBeLessThan(100);
  });

  test.each(Object.keys(PEERS))("on a %s gets more once it reads again", async (kind) => {
    const tiny = await startTiny();
    const peer = await PEERS[kind](tiny);
    let last = 0;
    const hasStalled = () => {
      const before = last;
      last = tiny.seen.pulled;
      return last > 0 && last === before;
    };
    await expect.poll(hasStalled, { interval: 200 }).toBe(true);
    peer.resume();
    await expect.poll(() => tiny.seen.pulled).toBeGreaterThan(last + 20);
  });
});

describe("an event stream", () => {
  const open = (tiny, headers) =>
    tiny.send(JSON.stringify({ query: "subscription { ticks { n } }" }), { accept: "text/event-stream", ...headers });

  test("is kept alive by comments", async () => {
    let text = "";
    for await (const chunk of (await open(await startTiny({ keepAliveSeconds: 0.02 }))).body) {
      text += Buffer.from(chunk);
      if (text.length >= 9) break;
    }
    expect(text).toMatch(/^(:\n\n){3,}$/);
  });

  test("carries a refusal as an event", async () => {
    expect(await (await open(await startTiny(), { authorization: "no" })).text()).toMatch(
      /event: next\ndata: .*UNAUTHENTICATED.*\n\nevent: complete\n/,
    );
  });
});

describe("a socket", () => {
  test.each([
    [{ Authorization: KEY }],
    [{ headers: { authorization: KEY } }],
    [{ headers: { "X-Api-Key": "app-key" } }],
  ])("signs in with %j", async (payload) => {
    const { messages, say } = await (await startTiny()).socket(payload);
    say({ type: "ping", payload: { a: 1 } });
    await expect.poll(() => messages).toEqual([{ type: "connection_ack" }, { type: "pong", payload: { a: 1 } }]);
  });

  const ticks = JSON.stringify({ id: "1", type: "subscribe", payload: { query: "subscription { ticks { n } }" } });
  test.each([
    ["a wrong key", { authorization: "no" }, [], 4403, /UNAUTHENTICATED: INVALID/],
    ["no connection_init", null, [ticks], 4401, /connection_init/],
    ["a second connection_init", undefined, ['{"type":"connection_init"}'], 4429, /Too many/],
    ["an id in use", undefined, [ticks, ticks], 4409, /already exists/],
    ["malformed JSON", undefined, [`{"${"é".repeat(200)}": é}`], 4400, /BAD_INPUT.*JSON/],
    ["invalid UTF-8", undefined, [Buffer.from([0xff])], 4400, /UTF-8/],
    ["an unknown type", undefined, ['{"type":"start"}'], 4400, /type/],
    ["a nesting bomb", undefined, ["[".repeat(5000)], 4400, /LIMIT_EXCEEDED/],
    ["too large a message", undefined, [" ".repeat(10_001)], 1009, /maxRequestBytes/],
  ])("with %s is closed with a code and a reason", async (_, payload, messages, code, reason) => {
    const tiny = await startTiny({ maxRequestBytes: 10_000 });
    const { raw, closed } = await tiny.socket(payload);
    for (const message of messages) raw.send(message);
    expect(await closed).toEqual({ code, reason: expect.stringMatching(reason) });
    await expect.poll(() => tiny.seen.open).toBe(0);
  });

  test("of the older protocol is told which one to use", async () => {
    expect(await (await (await startTiny()).socket(null, "graphql-ws")).closed).toEqual({
      code: 4406,
      reason: expect.stringContaining("graphql-transport-ws"),
    });
  });

  test("is cut if it sends much before signing in", async () => {
    const { raw, closed } = await (await startTiny()).socket(null);
    raw.send(" ".repeat(2_000_000));
    expect((await closed).code).toBe(1006);
  });

  test("is shed while too many partial messages are held, and its share is given back", async () => {
    const tiny = await startTiny({ maxBufferedRequestBytes: 500_000 });
    const sockets = [await tiny.socket(), await tiny.socket()];
    await expect.poll(() => sockets.every(({ messages }) => messages.length > 0)).toBe(true);
    for (const { raw } of sockets) raw.send(" ".repeat(400_000), { fin: false });
    await Promise.race(sockets.map(({ closed }) => closed));
    const [kept] = sockets.filter(({ raw }) => raw.readyState === WebSocket.OPEN);
    kept.say({ type: "ping" });
    await expect.poll(() => kept.messages.at(-1).type).toBe("pong");
    expect((await tiny.send('{"query":"{ item { id } }"}'.padEnd(450_000))).status).toBe(200);
  });

  test("fails only the operation that holds an inexact integer", async () => {
    const { raw, of, subscribe } = await (await startTiny()).socket();
    raw.send(
      '{"id":"a","type":"subscribe","payload":{"query":"query($v: JSON) { echo(value: $v) }","variables":{"v":9007199254740993}}}',
    );
    subscribe("b", "{ item { id } }");
    await expect.poll(() => of("b")).toMatchObject([{ type: "next" }, { type: "complete" }]);
    expect(of("a")).toMatchObject([{ type: "error", payload: [{ message: expect.stringContaining("$int") }] }]);
  });

  test("refuses an operation past its limit, and takes one again when another ends", async () => {
    const { of, say, subscribe } = await (await startTiny({ maxSocketOperations: 1 })).socket();
    subscribe("a", "{ wait }");
    subscribe("b", "{ wait }");
    say({ id: "a", type: "complete" });
    subscribe("c", "{ item { id } }");
    await expect.poll(() => of("c")).toMatchObject([{ type: "next" }, { type: "complete" }]);
    expect(of("b")).toMatchObject([{ type: "error", payload: [{ extensions: { limit: "maxSocketOperations" } }] }]);
  });

  test("takes an id again as soon as its operation is cancelled, and fails only an operation with no query", async () => {
    const tiny = await startTiny();
    const { of, say, subscribe } = await tiny.socket();
    subscribe("a", "subscription { ticks { text } }");
    say({ id: "a", type: "complete" });
    subscribe("a", "subscription { ticks { n } }");
    say({ id: "b", type: "subscribe", payload: {} });
    await expect
      .poll(() => of("b"))
      .toMatchObject([{ type: "error", payload: [{ extensions: { code: "BAD_INPUT" } }] }]);
    await expect.poll(() => tiny.seen.sinks.size).toBe(1);
    tiny.emit({ n: 1 });
    await expect.poll(() => of("a")).toEqual([{ id: "a", type: "next", payload: { data: { ticks: { n: 1 } } } }]);
  });

  test("is dropped when it answers no ping, and kept while it does", async () => {
    const tiny = await startTiny({ keepAliveSeconds: 0.05, stalledPeerSeconds: 0.5 });
    const alive = await tiny.socket();
    const dead = await tiny.socket(undefined, undefined, { autoPong: false });
    expect((await dead.closed).code).toBe(1006);
    expect(alive.raw.readyState).toBe(WebSocket.OPEN);
  });

  test("answers its operation in progress before a stopping server closes it", async () => {
    const tiny = await startTiny();
    const { subscribe, of, closed } = await tiny.socket();
    subscribe("a", "{ wait }");
    await expect.poll(() => tiny.seen.waiting.size).toBe(1);
    const stopped = tiny.transport.close();
    for (const resolve of tiny.seen.waiting) resolve(true);
    expect((await closed).code).toBe(1001);
    expect(of("a")).toMatchObject([{ payload: { data: { wait: true } } }, { type: "complete" }]);
    await stopped;
  });
});
