// Amplify's endpoint and an app's typed API, each against the native API of the same server, on the same records.
//   node bench/amplify.mjs [--quick] [--database-url URL]
import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { dataOf } from "./lib/graphql.mjs";
import { httpClient } from "./lib/http-client.mjs";
import { median } from "./lib/stats.mjs";
import { format, table } from "./lib/table.mjs";
import { startTidemark } from "./lib/tidemark-server.mjs";

const { values: flags } = parseArgs({ options: { quick: { type: "boolean" }, "database-url": { type: "string" } } });
const SIZE = flags.quick ? 20_000 : 200_000;
const WRITES = flags.quick ? 500 : 5000;
const WRITERS = 20;
const OWNERS = 100;
const BATCH = 5000;

const SDL = "type Todo @model @auth(rules: [{ allow: owner }]) { title: String! done: Boolean tags: [String] }";
const ROW = "id title done tags owner createdAt updatedAt _version _lastChangedAt _deleted";
const DEFINITION = `import { z } from ${JSON.stringify(import.meta.resolve("zod"))};
const fields = { title: z.string(), done: z.boolean(), tags: z.array(z.string()), owner: z.string() };
const schema = z.object({ ...fields, createdAt: z.string(), updatedAt: z.string() });
const grants = [{ to: "USERS", role: "EDITOR" }];
export default { version: 1, templates: { list: { grants, collections: { Todo: { schema, rowRules: [{ allow: "OWNER" }] } } } } };`;
const NOW = new Date().toISOString();
const dataAt = (n) => ({
  title: `Todo number ${n}`,
  done: n % 2 === 0,
  tags: ["home", "soon"],
  createdAt: NOW,
  updatedAt: NOW,
});

const dir = mkdtempSync(join(tmpdir(), "tidemark-amplify-"));
const database = flags["database-url"] ? ["--database-url", flags["database-url"]] : [];
const definition = join(dir, "tidemark.config.mjs");
writeFileSync(definition, DEFINITION);
const args = [...database, "--max-requests-per-second", "1000000", "--app", definition];
const server = await startTidemark({ dir, args });
const clients = [];

function connect(credential, path = "/graphql") {
  const http = httpClient(server.url, { authorization: `Bearer ${credential}` });
  clients.push(http);
  return async (query, variables) => Object.values(dataOf(await http.post(path, { query, variables })))[0];
}

async function countPages(expected, nextPage) {
  let count = 0;
  let cursor = null;
  do {
    const page = await nextPage(cursor);
    count += (page.items ?? page.Todo).length;
    cursor = page.hasMore === false ? null : page.cursor;
  } while (cursor);
  assert.equal(count, expected);
}

function writeAll(write) {
  const writer = async () => {
    for (let n = 0; n < WRITES / WRITERS; n++) assert.equal(await write(dataAt(n)), 1);
  };
  return Promise.all(Array.from({ length: WRITERS }, writer));
}

/** The median of three runs of each, taken in turns, after one to warm up. */
async function compare(name, typed, native) {
  const times = [[], []];
  for (let round = 0; round < 4; round++) {
    for (const [at, work] of [typed, native].entries()) {
      const start = performance.now();
      await work();
      if (round > 0) times[at].push(performance.now() - start);
    }
  }
  const [typedMs, nativeMs] = times.map(median);
  return [name, format(typedMs), format(nativeMs), `${format(typedMs / nativeMs)}×`];
}

const CREATE_CONTAINER = "mutation ($input: CreateContainerInput!) { createContainer(input: $input) { id } }";
const COMMIT =
  "mutation ($container: ID!, $changes: [Change!]!) { commit(container: $container, changes: $changes) { revision } }";
const admin = connect(server.adminKey);

async function fill(container) {
  for (let start = 0; start < SIZE; start += BATCH) {
    const changes = Array.from({ length: BATCH }, (_, at) => ({
      op: "CREATE",
      collection: "Todo",
      set: { ...dataAt(start + at), owner: `user${at % OWNERS}` },
    }));
    await admin(COMMIT, { container, changes });
  }
}

/** The same work through an endpoint and through the native API. Both select every field. */
async function measure(label, { container, path, token, syncs, create }) {
  await fill(container);
  const BASE = `query ($cursor: String) { baseSync(container: "${container}", cursor: $cursor) { items { id data _version _lastChangedAt _deleted } cursor hasMore } }`;
  const firstSync = (name, query, credential, expected) => {
    const sync = (send, text) => () => countPages(expected, (cursor) => send(text, { cursor }));
    return compare(`${label}: ${name}`, sync(connect(credential, path), query), sync(connect(credential), BASE));
  };
  const rows = [];
  for (const [what, query] of Object.entries(syncs)) {
    rows.push(await firstSync(`first sync of ${what} of ${format(SIZE)} rows`, query, server.adminKey, SIZE));
  }
  rows.push(await firstSync("first sync of one owner's 1%", syncs["a collection"], token, SIZE / OWNERS));

  const [typed, native] = [connect(token, path), connect(token)];
  const CREATE_RECORD = `mutation ($data: JSON!) { createRecord(container: "${container}", collection: "Todo", data: $data) { record { id data _version } } }`;
  const creates = await compare(
    `${label}: ${format(WRITES)} creates by ${WRITERS} writers`,
    () => writeAll(async (input) => (await typed(create, { input }))._version),
    () => writeAll(async (data) => (await native(CREATE_RECORD, { data })).record._version),
  );
  return [...rows, creates];
}

async function measureAmplify(token) {
  const { id: container } = await admin(CREATE_CONTAINER, { input: {} });
  const { path } = await admin(
    "mutation ($container: ID!, $sdl: String!) { setModels(container: $container, sdl: $sdl) { path } }",
    { container, sdl: SDL },
  );
  const sync = `query ($cursor: String) { syncTodos(limit: 1000, nextToken: $cursor) { items { ${ROW} } cursor: nextToken } }`;
  const create = `mutation ($input: CreateTodoInput!) { createTodo(input: $input) { ${ROW} } }`;
  return measure("Amplify", { container, path, token, syncs: { "a collection": sync }, create });
}

async function measureApp(token) {
  const { id: container } = await admin(CREATE_CONTAINER, { input: { template: "list" } });
  const sync = (field, list) =>
    `query ($cursor: String) { ${field}(container: "${container}", cursor: $cursor) { ${list} { ${ROW} } cursor hasMore } }`;
  const syncs = { "a collection": sync("syncTodos", "items"), "a container": sync("syncList", "Todo") };
  const create = `mutation ($input: TodoInput!) { createTodo(container: "${container}", input: $input) { ${ROW} } }`;
  return measure("App", { container, path: "/apps/default/graphql", token, syncs, create });
}

try {
  const { token } = await admin('mutation { createToken(input: { subject: "user0" }) { token } }');
  const rows = [...(await measureApp(token)), ...(await measureAmplify(token))];
  console.log(table([["Work", "Typed (ms)", "Native (ms)", "Typed ÷ native"], ...rows]));
} finally {
  for (const client of clients) client.close();
  await server.stop();
  rmSync(dir, { recursive: true });
}
