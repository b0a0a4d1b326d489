import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { GraphQLError } from "graphql";
import { describe, expect, onTestFinished, test } from "vitest";
import { codeOf, KEY, startTiny } from "./tiny-server.ts";

const SPLICED = '{ spliced(json: "[{\\"id\\":\\"a\\"}]") { items { id } } }';

describe("a user's plugin", () => {
  test("sees operations by POST, by GET, in a batch, as events and on a socket, with their caller", async () => {
    const seen = { params: 0, ran: 0, events: 0 };
    const plugin = {
      onParams: ({ context }) => void (context.caller && seen.params++),
      onExecute: () => void seen.ran++,
      onSubscribe: () => ({ onSubscribeResult: () => ({ onNext: () => void seen.events++ }) }),
    };
    const tiny = await startTiny({}, { plugins: [plugin] });
    const params = { query: "{ item { id } }" };
    await tiny.send(JSON.stringify(params));
    await fetch(`${tiny.url}?${new URLSearchParams(params)}`, { headers: { authorization: KEY } });
    await tiny.send(JSON.stringify([params, params]));
    await (await tiny.send(JSON.stringify(params), { accept: "text/event-stream" })).text();
    const { subscribe } = await tiny.socket();
    subscribe("a", params.query);
    subscribe("b", "subscription { ticks { n } }");
    await expect.poll(() => tiny.seen.sinks.size).toBe(1);
    tiny.emit({ n: 1 });
    await expect.poll(() => seen).toEqual({ params: 7, ran: 6, events: 1 });
  });

  test("refuses with its own message, code and status, on a socket too", async () => {
    const onParams = () => {
      throw new GraphQLError("Not on the list.", { extensions: { code: "UNLISTED", http: { status: 403 } } });
    };
    const tiny = await startTiny({}, { plugins: [{ onParams }] });
    const errors = [{ message: "Not on the list.", extensions: { code: "UNLISTED" } }];
    const response = await tiny.send('{"query":"mutation { add }"}');
    expect({ status: response.status, body: await response.json() }).toEqual({ status: 403, body: { errors } });
    const { subscribe, of } = await tiny.socket();
    subscribe("a", "mutation { add }");
    await expect.poll(() => of("a")).toEqual([{ id: "a", type: "error", payload: errors }]);
    expect(tiny.seen.total).toBe(0);
  });

  test("that crashes shows the caller nothing", async () => {
    const onExecute = () => JSON.parse("hunter2");
    const result = await (await startTiny({}, { plugins: [{ onExecute }] })).ask("{ item { id } }");
    expect(codeOf(result)).toBe("INTERNAL");
    expect(JSON.stringify(result)).not.toContain("hunter2");
  });

  test("reads and changes a rendered page like any other value", async () => {
    const onExecuteDone = ({ result }) => {
      result.data.spliced.items.push({ id: "b" });
      result.extensions = { count: result.data.spliced.items.length };
    };
    const { ask } = await startTiny({}, { plugins: [{ onExecute: () => ({ onExecuteDone }) }] });
    for (let run = 0; run < 3; run++) {
      expect(await ask(SPLICED)).toEqual({
        data: { spliced: { items: [{ id: "a" }, { id: "b" }] } },
        extensions: { count: 2 },
      });
    }
  });

  test("that wraps a resolver is not skipped by a rendered page", async () => {
    const onSchemaChange = ({ schema }) => {
      schema.getType("Item").getFields().id.resolve = () => "hidden";
    };
    const { ask } = await startTiny({}, { plugins: [{ onSchemaChange }] });
    expect(await ask(SPLICED)).toEqual({ data: { spliced: { items: [{ id: "hidden" }] } } });
  });

  test("changes one subscriber's event without changing another's", async () => {
    const onSubscribe = () => ({ onSubscribeResult: () => ({ onNext: ({ result }) => void result.data.ticks.n++ }) });
    const tiny = await startTiny({}, { plugins: [{ onSubscribe }] });
    const { subscribe, messages } = await tiny.socket();
    for (const id of ["a", "b"]) subscribe(id, "subscription { ticks { n } }");
    await expect.poll(() => tiny.seen.sinks.size).toBe(2);
    tiny.emit({ n: 1, shareKey: {} });
    await expect.poll(() => messages.slice(1).map(({ payload }) => payload.data.ticks.n)).toEqual([2, 2]);
  });

  test("may read the body, and supply the credential", async () => {
    const onRequest = async ({ request }) => request.headers.set("authorization", (await request.json()).key);
    const { send } = await startTiny({}, { plugins: [{ onRequest }] });
    const response = await send(JSON.stringify({ query: "mutation { add }", key: KEY }), { authorization: "" });
    expect(await response.json()).toEqual({ data: { add: 1 } });
  });
});

test("the Yoga instance answers fetch, and asks for a credential there too", async () => {
  const { yoga } = (await startTiny()).gateway;
  const ask = (authorization) =>
    yoga.fetch("http://yoga/graphql", {
      method: "POST",
      headers: { authorization, "content-type": "application/json" },
      body: JSON.stringify({ query: SPLICED }),
    });
  expect(await (await ask(KEY)).json()).toEqual({ data: { spliced: { items: [{ id: "a" }] } } });
  expect((await ask("Bearer no")).status).toBe(401);
});

test("under a base path it serves requests and sockets there, and nothing elsewhere", async () => {
  const { ask, socket, root } = await startTiny({ basePath: "/a/sync/" });
  expect(root).toMatch(/\/a\/sync$/);
  expect(await ask("mutation { add }")).toEqual({ data: { add: 1 } });
  const { messages } = await socket();
  await expect.poll(() => messages).toEqual([{ type: "connection_ack" }]);
  const statusAt = async (path) => (await fetch(new URL(path, root), { redirect: "manual" })).status;
  const paths = ["/a/sync/health", "/a/sync", "/health", "/a/synchealth", "/a/sync/graphql?query={item{id}}"];
  expect(await Promise.all(paths.map(statusAt))).toEqual([200, 308, 404, 404, 401]);
});

test("a body that the host has parsed is served, unless a number in it may have been rounded", async () => {
  const { gateway } = await startTiny();
  const host = createServer(async (request, response) =>
    gateway.handle(Object.assign(request, { body: await json(request) }), response),
  );
  await once(host.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void host.close());
  const echo = async (number) => {
    const body = `{"query":"query($v: JSON) { echo(value: $v) }","variables":{"v":${number}}}`;
    const headers = { authorization: KEY, "content-type": "application/json" };
    return (await fetch(`http://127.0.0.1:${host.address().port}/graphql`, { method: "POST", headers, body })).json();
  };
  expect((await echo("9007199254740991")).data.echo.value).toBe(9007199254740991);
  expect(codeOf(await echo("9007199254740993"))).toBe("BAD_INPUT");
});
