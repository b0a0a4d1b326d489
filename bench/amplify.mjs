// The typed endpoint against the native API of the same server, on the same records.
//   node bench/amplify.mjs [--quick] [--database-url URL]
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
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
const NOW = new Date().toISOString();
const dataAt = (n) => ({ title: `Todo number ${n}`, done: n % 2 === 0, tags: ["home", "soon"] });

const dir = mkdtempSync(join(tmpdir(), "tidemark-amplify-"));
const database = flags["database-url"] ? ["--database-url", flags["database-url"]] : [];
const server = await startTidemark({ dir, args: [...database, "--max-requests-per-second", "1000000"] });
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
    count += page.items.length;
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

try {
  const admin = connect(server.adminKey);
  const { id: container } = await admin("mutation { createContainer(input: {}) { id } }");
  const { path } = await admin(
    "mutation ($container: ID!, $sdl: String!) { setModels(container: $container, sdl: $sdl) { path } }",
    { container, sdl: SDL },
  );
  for (let start = 0; start < SIZE; start += BATCH) {
    const changes = Array.from({ length: BATCH }, (_, at) => ({
      op: "CREATE",
      collection: "Todo",
      set: { ...dataAt(start + at), owner: `user${at % OWNERS}`, createdAt: NOW, updatedAt: NOW },
    }));
    await admin(
      "mutation ($container: ID!, $changes: [Change!]!) { commit(container: $container, changes: $changes) { revision } }",
      { container, changes },
    );
  }
  const { token } = await admin('mutation { createToken(input: { subject: "user0" }) { token } }');

  const SYNC = `query ($cursor: String) { syncTodos(limit: 1000, nextToken: $cursor) { items { ${ROW} } cursor: nextToken } }`;
  const BASE = `query ($cursor: String) { baseSync(container: "${container}", cursor: $cursor) { items { id data _version _lastChangedAt _deleted } cursor hasMore } }`;
  const firstSync = (name, credential, expected) => {
    const sync = (send, query) => () => countPages(expected, (cursor) => send(query, { cursor }));
    return compare(name, sync(connect(credential, path), SYNC), sync(connect(credential), BASE));
  };
  const rows = [
    await firstSync(`First sync of ${format(SIZE)} rows`, server.adminKey, SIZE),
    await firstSync("First sync of one owner's 1%", token, SIZE / OWNERS),
  ];

  const [typed, native] = [connect(token, path), connect(token)];
  const CREATE = `mutation ($input: CreateTodoInput!) { createTodo(input: $input) { ${ROW} } }`;
  const CREATE_RECORD = `mutation ($data: JSON!) { createRecord(container: "${container}", collection: "Todo", data: $data) { record { id data _version } } }`;
  rows.push(
    await compare(
      `${format(WRITES)} creates by ${WRITERS} writers`,
      () => writeAll(async (input) => (await typed(CREATE, { input }))._version),
      () => writeAll(async (data) => (await native(CREATE_RECORD, { data })).record._version),
    ),
  );
  console.log(table([["Work", "Typed (ms)", "Native (ms)", "Typed ÷ native"], ...rows]));
} finally {
  for (const client of clients) client.close();
  await server.stop();
  rmSync(dir, { recursive: true });
}
