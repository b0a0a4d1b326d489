// The schema needs none of the gateway: graphql-js and a stock Yoga give the server's answers.
import { graphql, parse, subscribe } from "graphql";
import { createYoga } from "graphql-yoga";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createContext } from "../../src/server/graphql/context.ts";
import { createSchema } from "../../src/server/graphql/schema.ts";
import { createServer } from "../../src/server/server.ts";
import { tempDirectory } from "../support/process.ts";
import { ADMIN_KEY, apiClient } from "../support/server.ts";

const schema = createSchema();
const stop = new AbortController();
const WRITE =
  'mutation($data: JSON!) { createRecord(container: "box", collection: "c", data: $data) { record { data } } }';
let server;
let api;
let context;
let stock;

beforeAll(async () => {
  server = await createServer({ port: 0, data: tempDirectory(), adminKey: ADMIN_KEY, logLevel: "silent" });
  api = apiClient(server.url);
  const caller = await server.services.access.authenticate({ authorization: `Bearer ${ADMIN_KEY}` });
  context = () =>
    createContext(server.services, caller, {
      signal: stop.signal,
      requestBytes: 0,
      work: server.services.budgets.start(caller),
    });
  const yoga = createYoga({ schema, context, logging: false });
  const headers = { "content-type": "application/json" };
  stock = async (body) => (await yoga.fetch("http://yoga/graphql", { method: "POST", headers, body })).json();
  await api.request('mutation { openContainer(input: { alias: "box" }) { id } }');
  for (const data of [{ n: 9007199254740991 }, { n: { $int: "9007199254740993" }, text: "é\u0000" }]) {
    await api.request(WRITE, { data });
  }
});

afterAll(async () => {
  stop.abort();
  await server.close();
});

test.each([
  '{ baseSync(container: "box") { items { __typename id collection data _version _deleted _createdAt } cursor hasMore } }',
  '{ baseSync(container: "box", limit: 1) { items { name: id data } revision } }',
  '{ records(container: "box", collection: "c") { items { id data } } }',
])("%s has one answer on every executor", async (query) => {
  const served = await api.raw(query);
  expect(Object.values(served.data)[0].items.length).toBeGreaterThan(0);
  expect(await graphql({ schema, source: query, contextValue: context() })).toEqual(served);
  expect(await stock(JSON.stringify({ query }))).toEqual(served);
});

test("a subscription has the same first page on graphql-js", async () => {
  const query = 'subscription { changes(container: "box") { items { id data } cursor } }';
  const served = api.subscribe(query);
  const plain = await subscribe({ schema, document: parse(query), contextValue: context() });
  const page = await served.next();
  expect(page.items).toHaveLength(2);
  expect((await plain.next()).value.data.changes).toEqual(page);
  await Promise.all([plain.return(), served.close()]);
});

test("a bare integer that would lose digits is refused on a stock Yoga too, in a variable or a literal", async () => {
  const inVariable = `{"query":${JSON.stringify(WRITE)},"variables":{"data":{"n":[9007199254740993]}}}`;
  const literal =
    'mutation { createRecord(container: "box", collection: "c", data: {n: 9007199254740993}) { record { id } } }';
  for (const body of [inVariable, JSON.stringify({ query: literal })]) {
    expect(await stock(body)).toEqual({
      errors: [expect.objectContaining({ message: expect.stringContaining("$int") })],
    });
  }
});
