import { once } from "node:events";
import { existsSync, readdirSync } from "node:fs";
import { useOperationFieldPermissions } from "@envelop/operation-field-permissions";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import WebSocket from "ws";
import { openFiles } from "../../src/client/files/index.ts";
import { connect } from "../../src/client/index.ts";
import { createServer, createTidemark, type ResolverContext } from "../../src/server/index.ts";
import { runExamples } from "../support/docs-examples.ts";
import { freePort } from "../support/free-port.mjs";
import { tempDirectory } from "../support/process.ts";
import { ADMIN_KEY, apiClient } from "../support/server.ts";
import { behindBodyParser, HOSTS, type Host, startHost } from "./hosts.ts";

const postJson = (url: string, body: object, headers = {}) =>
  fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json", ...headers },
    body: JSON.stringify(body),
  });

function device(url: string, token: string) {
  const client = connect({ url, token });
  onTestFinished(() => client.close());
  return client;
}

describe.each(Object.entries(HOSTS))("in %s", (_name, listen) => {
  let host: Host;
  beforeAll(async () => {
    const guestsOnlyLook = useOperationFieldPermissions<ResolverContext>({
      getPermissions: ({ caller }) => (caller.subject === "guest" ? new Set(["Query.viewer", "Viewer.*"]) : "*"),
    });
    host = await startHost(listen, { plugins: [guestsOnlyLook] });
  });
  afterAll(() => host.close());

  test("the app keeps its own routes and sockets, untouched", async () => {
    const echo = await postJson(`${host.origin}/echo`, { n: 1 }, { origin: "https://app.example" });
    expect({ body: await echo.json(), cors: echo.headers.get("access-control-allow-origin") }).toEqual({
      body: { n: 1 },
      cors: null,
    });
    for (const path of ["/graphql", "/ready", "/syncope/ready"]) {
      const response = await fetch(host.origin + path);
      expect({ path, status: response.status, id: response.headers.get("x-request-id") }).toEqual({
        path,
        status: 404,
        id: null,
      });
    }
    const chat = new WebSocket(`${host.origin.replace("http", "ws")}/chat`);
    expect(String(await once(chat, "message").then(([message]) => message))).toBe("the app's own");
    chat.terminate();
  });

  test("a user's two devices sync, and a subscriber hears of it on a socket", async () => {
    const token = await host.tokenFor("ana");
    const [laptop, phone] = [
      await device(host.url, token).open("~notes"),
      await device(host.url, token).open("~notes"),
    ];
    await Promise.all([laptop.sync(), phone.sync()]);
    const changes = apiClient(host.url, token).subscribe(
      'subscription { changes(container: "~notes") { items { data } } }',
    );
    await changes.next();
    await laptop.collection("todos").create({ id: "t1", title: "Milk" });
    expect((await changes.next()).items).toEqual([{ data: { title: "Milk" } }]);
    await changes.close();
    await expect.poll(() => phone.collection("todos").get("t1")).toMatchObject({ title: "Milk" });
  });

  test("files travel as blocks and as plain bodies, and a signed link needs no credential", async () => {
    const token = await host.tokenFor("ana");
    const files = await openFiles(device(host.url, token), "~files");
    const text = Array.from({ length: 300_000 }, (_, n) => n).join();
    await files.put("été/100% a.txt", text);
    await files.container.sync();
    const link = await files.link("été/100% a.txt");
    expect(link.startsWith(`${host.url}/files/`)).toBe(true);
    expect((await (await fetch(link)).text()) === text).toBe(true);

    const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
    expect(
      (await fetch(`${host.url}/files/~files/plain.json`, { method: "PUT", headers, body: "{ not json" })).status,
    ).toBe(201);
    await files.container.sync();
    expect(await (await files.get("plain.json")).text()).toBe("{ not json");
  });

  test("a typed endpoint with its plugins, readiness and metrics are under the prefix", async () => {
    const container = await host.newContainer();
    const sdl = JSON.stringify("type Todo @model { id: ID! title: String }");
    const { setModels } = await host.request(
      `mutation { setModels(container: "${container}", sdl: ${sdl}, public: true) { path } }`,
    );
    const headers = { authorization: `Bearer ${ADMIN_KEY}` };
    const answer = await postJson(host.url + setModels.path, { query: "{ listTodos { items { id } } }" }, headers);
    expect(await answer.json()).toEqual({ data: { listTodos: { items: [] } } });
    const guest = { authorization: `Bearer ${await host.tokenFor("guest")}` };
    const refused = await postJson(host.url + setModels.path, { query: "{ listTodos { items { id } } }" }, guest);
    expect(await refused.text()).toContain("Insufficient permissions for selecting 'Query.listTodos'");
    for (const path of ["/ready", "/metrics"]) expect((await fetch(host.url + path, { headers })).status).toBe(200);
  });

  test("a published Envelop plugin judges operations by their caller, over HTTP and on sockets", async () => {
    const guest = apiClient(host.url, await host.tokenFor("guest"));
    expect(await guest.request("{ viewer { subject } }")).toEqual({ viewer: { subject: "guest" } });
    await expect(guest.request("{ containers { hasMore } }")).rejects.toThrow(
      "Insufficient permissions for selecting 'Query.containers'",
    );
    const refused = guest.subscribe('subscription { changes(container: "~notes") { cursor } }');
    await expect(refused.next()).rejects.toThrow("Insufficient permissions for selecting 'Subscription.changes'");
    await refused.close();
  });
});

test("behind a body parser GraphQL still works, and what the parser has changed is refused", async () => {
  const host = await startHost(behindBodyParser, { logLevel: "silent" });
  onTestFinished(host.close);
  const headers = { authorization: `Bearer ${ADMIN_KEY}`, "content-type": "application/json" };
  const container = await host.newContainer();
  const query = `mutation ($data: JSON!) { createRecord(container: "${container}", collection: "c", data: $data) { record { data } } }`;
  expect(await host.request(query, { data: { n: 1 } })).toEqual({ createRecord: { record: { data: { n: 1 } } } });
  const body = `{"query":${JSON.stringify(query)},"variables":{"data":{"n":9007199254740993}}}`;
  const rounded = await fetch(`${host.url}/graphql`, { method: "POST", headers, body });
  expect(await rounded.json()).toMatchObject({ errors: [{ extensions: { code: "BAD_INPUT" } }] });

  const file = `${host.url}/files/${await host.newContainer({ kind: "FILES" })}/a.json`;
  expect(await (await fetch(file, { method: "PUT", headers, body: '{ "a": 1 }' })).text()).toMatch(/body parser/);
  expect((await fetch(file, { headers })).status).toBe(404);
});

test("closing ends subscriptions and refuses new requests, while the app goes on", async () => {
  const host = await startHost(HOSTS.Express);
  onTestFinished(host.close);
  const changes = host.subscribe(`subscription { changes(container: "${await host.newContainer()}") { cursor } }`);
  await changes.next();
  const ended = expect(changes.next()).rejects.toThrow();
  await host.tidemark.close();
  await ended;
  await changes.close();
  await expect(host.request("{ containers { hasMore } }")).rejects.toMatchObject({ code: "UNAVAILABLE" });
  for (const path of ["/ready", "/files/any/a.txt"]) expect((await fetch(host.url + path)).status).toBe(503);
  expect((await postJson(`${host.origin}/echo`, {})).status).toBe(200);
});

test("yoga answers in the process, with no server around it", async () => {
  const tidemark = await createTidemark({ inMemory: true, logLevel: "error" });
  onTestFinished(tidemark.close);
  async function ask(headers: object) {
    const init = {
      method: "POST",
      headers: { "content-type": "application/json", ...headers },
      body: '{"query":"{ viewer { kind } }"}',
    };
    return (await tidemark.yoga.fetch("http://localhost/graphql", init)).json();
  }
  expect(await ask({ authorization: `Bearer ${tidemark.newAdminKey}` })).toEqual({
    data: { viewer: { kind: "ADMIN" } },
  });
  expect(await ask({})).toMatchObject({ errors: [{ extensions: { code: "UNAUTHENTICATED" } }] });
});

test("createServer takes the same options, and its url has the prefix", async () => {
  const seen = [];
  const server = await createServer({
    port: 0,
    inMemory: true,
    logLevel: "error",
    basePath: "/api/sync",
    plugins: [{ onExecute: ({ args }) => void seen.push(args.operationName) }],
    extendSchema: (builder) => builder.queryField("hello", (t) => t.string({ resolve: () => "world" })),
  });
  onTestFinished(server.close);
  expect(server.url).toMatch(/:\d+\/api\/sync$/);
  const answer = await postJson(
    `${server.url}/graphql`,
    { query: "query Hi { hello }", operationName: "Hi" },
    { authorization: `Bearer ${server.newAdminKey}` },
  );
  expect({ answer: await answer.json(), seen }).toEqual({ answer: { data: { hello: "world" } }, seen: ["Hi"] });
  expect((await fetch(new URL("/ready", server.url))).status).toBe(404);
});

test("servers in memory share nothing, and leave nothing behind", async () => {
  const [scratch, data] = [tempDirectory(), `${tempDirectory()}/data`];
  vi.stubEnv("TMPDIR", scratch);
  const [one, other] = [await startHost(HOSTS.Express, { data }), await startHost(HOSTS.Express, { data })];
  vi.unstubAllEnvs();
  await one.newContainer({ alias: "mine", kind: "FILES" });
  const request = { headers: { authorization: `Bearer ${ADMIN_KEY}` } };
  await fetch(`${one.url}/files/mine/a.txt`, { ...request, method: "PUT", body: "kept for now" });
  expect(await (await fetch(`${one.url}/files/mine/a.txt`, request)).text()).toBe("kept for now");
  expect((await fetch(`${other.url}/files/mine/a.txt`, request)).status).toBe(404);
  await Promise.all([one.close(), other.close()]);
  expect({ scratch: readdirSync(scratch), data: existsSync(data) }).toEqual({ scratch: [], data: false });
});

test.each(["databaseUrl", "s3Url"])("inMemory with %s is refused, since nothing would be kept there", async (name) => {
  const address = name === "s3Url" ? "http://127.0.0.1:1/bucket" : "postgresql://127.0.0.1:1/db";
  await expect(createTidemark({ inMemory: true, [name]: address })).rejects.toThrow("--in-memory keeps nothing");
});

test("the examples of docs/embedding.md run", async () => {
  await runExamples("docs/embedding.md", { replace: { 3000: String(await freePort()) } });
}, 120_000);
