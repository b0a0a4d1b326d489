// Apollo's and urql's normalised caches, with the exported settings, against a real server.
import { ApolloClient, ApolloLink, gql, HttpLink, InMemoryCache } from "@apollo/client";
import { GraphQLWsLink } from "@apollo/client/link/subscriptions";
import { Client, fetchExchange, subscriptionExchange } from "@urql/core";
import { cacheExchange } from "@urql/exchange-graphcache";
import { isObjectType } from "graphql";
import { createClient } from "graphql-ws";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import WebSocket from "ws";
import { apolloCacheConfig, urqlCacheConfig } from "../../src/bindings/graphql-cache/index.ts";
import { createSchema } from "../../src/server/graphql/schema.ts";
import { runExamples } from "../support/docs-examples.ts";
import { ADMIN_KEY, startServer, type TestServer } from "../support/server.ts";

const headers = { authorization: `Bearer ${ADMIN_KEY}` };
let server: TestServer;
beforeAll(async () => {
  server = await startServer();
});
afterAll(() => server.close());

function openSocket() {
  const url = `${server.url.replace("http", "ws")}/graphql`;
  const socket = createClient({ url, webSocketImpl: WebSocket, connectionParams: { headers } });
  onTestFinished(async () => socket.dispose());
  return socket;
}

/** Each client behind the same four calls. `cached` never asks the server. */
const CLIENTS = {
  Apollo(config: object = apolloCacheConfig) {
    const link = ApolloLink.split(
      ({ operationType }) => operationType === "subscription",
      new GraphQLWsLink(openSocket()),
      new HttpLink({ uri: `${server.url}/graphql`, headers }),
    );
    const client = new ApolloClient({ link, cache: new InMemoryCache(config) });
    return {
      query: (text: string) => client.query({ query: gql(text) }),
      mutate: (text: string) => client.mutate({ mutation: gql(text) }),
      subscribe: (text: string) => client.subscribe({ query: gql(text) }).subscribe(() => {}),
      cached: (text: string): any => client.readQuery({ query: gql(text) }),
    };
  },
  urql(config: object = urqlCacheConfig) {
    const socket = openSocket();
    const subscriptions = subscriptionExchange({
      forwardSubscription: (request) => ({
        subscribe: (sink) => ({ unsubscribe: socket.subscribe({ ...request, query: request.query ?? "" }, sink) }),
      }),
    });
    const exchanges = [cacheExchange(config), fetchExchange, subscriptions];
    const client = new Client({ url: `${server.url}/graphql`, fetchOptions: { headers }, exchanges });
    return {
      query: async (text: string) => expect((await client.query(text, {})).error).toBeUndefined(),
      mutate: async (text: string) => expect((await client.mutation(text, {})).error).toBeUndefined(),
      subscribe: (text: string) => client.subscription(text, {}).subscribe(() => {}),
      cached: (text: string): any => client.readQuery(text, {}, { requestPolicy: "cache-only" })?.data,
    };
  },
};

function put(container: string, collection: string, id: string, set: object) {
  const query =
    "mutation ($container: ID!, $changes: [Change!]!) { commit(container: $container, changes: $changes) { revision } }";
  return server.request(query, { container, changes: [{ op: "UPSERT", collection, id, set }] });
}

const recordQuery = (container: string, collection: string, fields = "key id data") =>
  `{ record(container: "${container}", collection: "${collection}", id: "u1") { ${fields} } }`;

describe.each(Object.entries(CLIENTS))("%s's cache", (_name, open) => {
  let warn: ReturnType<typeof vi.spyOn>;
  beforeEach(() => {
    warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  });
  afterEach(() => warn.mockRestore());

  async function readThreeWithOneId(client: ReturnType<typeof open>, fields: string) {
    const [first, second] = [await server.newContainer(), await server.newContainer()];
    const places = [
      [first, "profiles"],
      [first, "prefs"],
      [second, "profiles"],
    ];
    for (const [n, [container, collection]] of places.entries()) await put(container, collection, "u1", { n });
    const queries = places.map(([container, collection]) => recordQuery(container, collection, fields));
    for (const query of queries) await client.query(query);
    return queries.map((query) => client.cached(query).record.data.n);
  }

  test.each(["key id data", "id data"])("keeps apart records that share an id, selecting %s", async (fields) => {
    expect(await readThreeWithOneId(open(), fields)).toEqual([0, 1, 2]);
    expect(warn).not.toHaveBeenCalled();
  });

  test("confuses them without the settings", async () => {
    expect(await readThreeWithOneId(open({}), "id data")).toEqual([2, 2, 2]);
  });

  test("updates a cached record from a mutation and from a subscription, and no other", async () => {
    const client = open();
    const container = await server.newContainer();
    await put(container, "profiles", "u1", { n: 1 });
    await put(container, "prefs", "u1", { n: 0 });
    const profiles = `{ records(container: "${container}", collection: "profiles") { items { key data } } }`;
    await client.query(profiles);
    await client.query(recordQuery(container, "prefs"));
    const shown = () => ({
      profile: client.cached(profiles).records.items[0].data.n,
      pref: client.cached(recordQuery(container, "prefs")).record.data.n,
    });

    await client.mutate(`mutation {
      updateRecord(container: "${container}", collection: "profiles", id: "u1", set: { n: 2 }) { record { key data } }
    }`);
    expect(shown()).toEqual({ profile: 2, pref: 0 });

    const subscription = client.subscribe(`subscription { changes(container: "${container}") { items { key data } } }`);
    for (const n of [3, 4]) {
      await put(container, "profiles", "u1", { n });
      await expect.poll(shown).toEqual({ profile: n, pref: 0 });
    }
    subscription.unsubscribe();
    expect(warn).not.toHaveBeenCalled();
  });

  test("does not take a version from history for the record", async () => {
    const client = open();
    const container = await server.newContainer({ syncSettings: { historyTtlSeconds: 3600 } });
    for (const n of [1, 2, 3]) await put(container, "notes", "u1", { n });
    const past = `{
      history(container: "${container}", collection: "notes", id: "u1") { items { key data } }
      auditLog(container: "${container}") { items { record { key data } } }
    }`;
    await client.query(recordQuery(container, "notes"));
    await client.query(past);
    expect({
      current: client.cached(recordQuery(container, "notes")).record.data.n,
      history: client.cached(past).history.items.map(({ data }) => data.n),
      log: client.cached(past).auditLog.items.map(({ record }) => record.data.n),
    }).toEqual({ current: 3, history: [3, 2, 1], log: [3, 2, 1] });
  });

  test("keeps apart the root folders and the grants of two containers", async () => {
    const client = open();
    const queries = [];
    for (const role of ["VIEWER", "EDITOR"]) {
      const id = await server.newContainer({ kind: "FILES" });
      await server.request(`mutation {
        createFolder(container: "${id}", path: "${role}") { id }
        setRole(container: "${id}", principal: { kind: SUBJECT, id: "ana" }, role: ${role}) { id }
      }`);
      queries.push(`{
        file(container: "${id}", path: "/") { key id children { items { key name } } }
        container(container: "${id}") { id grants { id role } }
      }`);
    }
    for (const query of queries) await client.query(query);
    const shown = queries.map(client.cached).map(({ file, container }) => ({
      folder: file.children.items[0].name,
      role: container.grants.find(({ id }) => id === "ana").role,
    }));
    expect(shown).toEqual([
      { folder: "VIEWER", role: "VIEWER" },
      { folder: "EDITOR", role: "EDITOR" },
    ]);
    expect(warn).not.toHaveBeenCalled();
  });
});

test("a record has the same key and container in every answer, and names that run together do not share one", async () => {
  const container = await server.newContainer({ alias: "keys" });
  await put("keys", "a/b", "c", {});
  await put("keys", "a", "b/c", {});
  const { baseSync, one, other } = await server.request(`{
    baseSync(container: "keys") { items { key container } }
    one: record(container: "keys", collection: "a/b", id: "c") { key container }
    other: record(container: "${container}", collection: "a", id: "b/c") { key container }
  }`);
  expect(baseSync.items).toEqual([one, other]);
  expect(one.container).toBe(container);
  expect(one.key).not.toBe(other.key);
});

test("the settings cover every object type of the schema (run `npm run schema`)", () => {
  const types = Object.values(createSchema().getTypeMap())
    .filter(isObjectType)
    .map(({ name }) => name);
  const covered = [...Object.keys(urqlCacheConfig.keys), "Query", "Mutation", "Subscription"];
  expect(covered.sort()).toEqual(types.filter((name) => !name.startsWith("__")).sort());
});

test("the examples of docs/graphql-clients.md run", async () => {
  await runExamples("docs/graphql-clients.md", {
    url: server.url,
    adminKey: ADMIN_KEY,
    prelude: `const token = "${ADMIN_KEY}";`,
  });
}, 60_000);
