import { createHash } from "node:crypto";
import { serverAudits } from "graphql-http";
import { createClient } from "graphql-sse";
import { describe, expect, test } from "vitest";
import { codeOf, KEY, limitOf, startTiny } from "./tiny-server.ts";

test("every audit of GraphQL over HTTP passes", async () => {
  const { url } = await startTiny();
  const fetchFn = (address, init = {}) => fetch(address, { ...init, headers: { ...init.headers, authorization: KEY } });
  const results = await Promise.all(serverAudits({ url, fetchFn }).map(({ fn }) => fn()));
  expect(results.length).toBeGreaterThan(50);
  expect(results.filter(({ status }) => status !== "ok").map(({ name, reason }) => `${name}: ${reason}`)).toEqual([]);
});

describe("a persisted query", () => {
  const query = "{ item { id } }";
  const extensions = { persistedQuery: { version: 1, sha256Hash: createHash("sha256").update(query).digest("hex") } };
  const data = { item: { id: "1" } };

  test("is unknown until it is sent whole, and then runs by POST, by GET and on a socket", async () => {
    const { send, url, socket } = await startTiny();
    const ask = async (params) => (await send(JSON.stringify(params))).json();
    expect((await ask({ extensions })).errors).toMatchObject([
      { message: "PersistedQueryNotFound", extensions: { code: "PERSISTED_QUERY_NOT_FOUND" } },
    ]);
    expect(await ask({ query, extensions })).toEqual({ data });
    expect(await ask({ extensions })).toEqual({ data });
    const address = `${url}?${new URLSearchParams({ extensions: JSON.stringify(extensions) })}`;
    expect(await (await fetch(address, { headers: { authorization: KEY } })).json()).toEqual({ data });
    expect((await fetch(address)).status).toBe(401);
    const { say, of } = await socket();
    say({ id: "1", type: "subscribe", payload: { extensions } });
    await expect.poll(() => of("1")).toMatchObject([{ payload: { data } }, { type: "complete" }]);
  });

  test("cannot be stored under another document's hash", async () => {
    const { send } = await startTiny();
    const ask = async (params) => codeOf(await (await send(JSON.stringify(params))).json());
    expect(await ask({ query: "mutation { add }", extensions })).toBe("PERSISTED_QUERY_MISMATCH");
    expect(await ask({ extensions })).toBe("PERSISTED_QUERY_NOT_FOUND");
  });
});

describe("a batch", () => {
  const batch = (tiny, ...queries) => tiny.send(JSON.stringify(queries.map((query) => ({ query }))));

  test("gets one result for each operation, and a bad one fails alone", async () => {
    const queries = ['{ spliced(json: "[1]") { items { id } } }', "{ nope }", "mutation { add }", "{ crash }"];
    const results = await (await batch(await startTiny(), ...queries, "subscription { ticks { n } }")).json();
    expect(results.map((result) => codeOf(result) ?? result.data)).toEqual([
      { spliced: { items: [1] } },
      "BAD_INPUT",
      { add: 1 },
      "INTERNAL",
      "BAD_INPUT",
    ]);
  });

  test.each([
    ["maxQueryCost", 2500],
    ["maxQueryFields", 2],
    ["maxQueryTokens", 20],
    ["maxResponseBytes", 2100],
  ])("shares one %s", async (limit, value) => {
    const query = "{ text(length: 1000) }";
    const results = await (await batch(await startTiny({ [limit]: value }), query, query, query)).json();
    expect(results.map(limitOf)).toEqual([undefined, undefined, limit]);
  });

  test("counts as many requests as it has operations, and is refused whole past its limit", async () => {
    let admitted = 0;
    const tiny = await startTiny({ maxBatchOperations: 3 }, { traffic: { admitRequest: () => admitted++ } });
    await batch(tiny, ...Array(3).fill("mutation { add }"));
    expect({ admitted, total: tiny.seen.total }).toEqual({ admitted: 3, total: 3 });
    const refused = await batch(tiny, ...Array(4).fill("mutation { add }"));
    expect({ status: refused.status, limit: limitOf(await refused.json()), total: tiny.seen.total }).toEqual({
      status: 413,
      limit: "maxBatchOperations",
      total: 3,
    });
  });
});

describe("a single event stream", () => {
  const call = (tiny, method, headers, body?) =>
    fetch(tiny.url, { method, headers: { authorization: KEY, ...headers }, body: body && JSON.stringify(body) });

  test("carries several subscriptions, and ending one leaves the others", async () => {
    const tiny = await startTiny();
    const client = createClient({ url: tiny.url, headers: { authorization: KEY }, singleConnection: true });
    const [first, second] = [1, 2].map(() => client.iterate({ query: "subscription { ticks { n } }" }));
    await expect.poll(() => tiny.seen.sinks.size).toBe(2);
    expect(tiny.connections.streams).toBe(1);
    tiny.emit({ n: 1 });
    expect((await first.next()).value).toEqual({ data: { ticks: { n: 1 } } });
    await first.return();
    await expect.poll(() => tiny.seen.sinks.size).toBe(1);
    tiny.emit({ n: 2 });
    expect([(await second.next()).value.data, (await second.next()).value.data]).toEqual([
      { ticks: { n: 1 } },
      { ticks: { n: 2 } },
    ]);
    await second.return();
    await expect.poll(() => tiny.seen.open).toBe(0);
  });

  test("needs a credential and a token that it gave, opens once, and refuses an id in use", async () => {
    const tiny = await startTiny();
    expect((await call(tiny, "PUT", { authorization: "no" })).status).toBe(401);
    const token = { "x-graphql-event-stream-token": await (await call(tiny, "PUT")).text() };
    const stream = await call(tiny, "GET", { ...token, accept: "text/event-stream" });
    expect(await (await call(tiny, "GET", { ...token, accept: "text/event-stream" })).text()).toContain(
      "ALREADY_EXISTS",
    );
    const start = async (headers) => {
      const params = { query: "subscription { ticks { n } }", extensions: { operationId: "a" } };
      return (await call(tiny, "POST", { ...headers, "content-type": "application/json" }, params)).status;
    };
    expect(await start({ "x-graphql-event-stream-token": "guess" })).toBe(404);
    expect([await start(token), await start(token)]).toEqual([202, 409]);
    await stream.body.cancel();
    await expect.poll(() => ({ open: tiny.seen.open, sinks: tiny.seen.sinks.size })).toEqual({ open: 0, sinks: 0 });
  });
});
