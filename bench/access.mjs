// What row rules cost: a user's first sync among many others' records, and writes under an owner rule.
//   node bench/access.mjs [--quick] [--database-url URL]
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { dataOf } from "./lib/graphql.mjs";
import { httpClient } from "./lib/http-client.mjs";
import { median, perSecondSince } from "./lib/stats.mjs";
import { format, table } from "./lib/table.mjs";
import { startTidemark } from "./lib/tidemark-server.mjs";

const { values: flags } = parseArgs({ options: { quick: { type: "boolean" }, "database-url": { type: "string" } } });
const READABLE = 1000;
const SIZES = flags.quick ? [READABLE, 10_000, 100_000] : [READABLE, 100_000, 1_000_000];
const ROUNDS = flags.quick ? 15 : 41;
const WRITERS = 16;
const WRITES = flags.quick ? 100 : 500;
const BATCH = 5000;

const COMMIT = "mutation ($c: ID!, $changes: [Change!]!) { commit(container: $c, changes: $changes) { revision } }";
const BASE_SYNC = `query ($c: ID!, $cursor: String) {
  baseSync(container: $c, cursor: $cursor, limit: 5000) { items { id data _version } cursor hasMore }
}`;
const NOTE = "Some words of a note. ".repeat(12);

const dir = mkdtempSync(join(tmpdir(), "tidemark-bench-"));
const databaseUrl = flags["database-url"];
const server = await startTidemark({ dir, args: databaseUrl ? ["--database-url", databaseUrl] : [] });
const connections = [];

function connect(credential) {
  const http = httpClient(server.url, { authorization: `Bearer ${credential}` });
  connections.push(http);
  return async (query, variables) => Object.values(dataOf(await http.post("/graphql", { query, variables })))[0];
}

const admin = connect(server.adminKey);

async function newContainer(rowRules) {
  const { id: c } = await admin("mutation { createContainer(input: {}) { id } }");
  await admin(
    `mutation ($c: ID!, $rowRules: [RowRuleInput!]) {
      setRole(container: $c, principal: { kind: USERS }, role: EDITOR) { id }
      configureCollection(container: $c, collection: "notes", input: { rowRules: $rowRules }) { name }
    }`,
    { c, rowRules },
  );
  return c;
}

/** Alice's records lie evenly among those of a thousand other users. */
async function filledContainer(size) {
  const c = await newContainer([{ allow: "OWNER" }]);
  for (let start = 0; start < size; start += BATCH) {
    const changes = Array.from({ length: Math.min(BATCH, size - start) }, (_, offset) => {
      const n = start + offset;
      const owner = n % (size / READABLE) === 0 ? "alice" : `user${n % 997}`;
      return { op: "CREATE", collection: "notes", id: `r${n}`, set: { owner, n, note: NOTE } };
    });
    await admin(COMMIT, { c, changes });
  }
  return c;
}

async function firstSync(client, c) {
  const start = performance.now();
  const pages = [];
  for (let page = { hasMore: true }; page.hasMore; pages.push(page.items)) {
    page = await client(BASE_SYNC, { c, cursor: page.cursor });
  }
  return { ms: performance.now() - start, items: pages.flat() };
}

async function measureFirstSyncs(token) {
  const alice = connect(token);
  const cases = [];
  for (const size of SIZES) cases.push({ size, c: await filledContainer(size), times: [] });
  for (let round = 0; round < ROUNDS; round++) {
    for (const { size, c, times } of cases) {
      const { ms, items } = await firstSync(alice, c);
      times.push(ms);
      const expected = Array.from({ length: READABLE }, (_, at) => (at * size) / READABLE);
      assert.deepEqual(
        items.map(({ data }) => data),
        expected.map((n) => ({ owner: "alice", n, note: NOTE })),
      );
    }
  }
  const alone = median(cases[0].times);
  const row = (label, size, ms) => [label, format(size), format(ms), `${format(ms / alone)}x`];
  const largest = cases.at(-1);
  const whole = await firstSync(admin, largest.c);
  assert.equal(whole.items.length, largest.size);
  return table([
    ["First sync", "Container holds", "ms", "To the first row"],
    ...cases.map(({ size, times }) => row(`A user who can read ${format(READABLE)}`, size, median(times))),
    row("The app, which reads all", largest.size, whole.ms),
  ]);
}

async function measureWrites(token) {
  const writers = Array.from({ length: WRITERS }, () => connect(token));
  const cases = [
    { label: "No row rule", rules: [], rates: [] },
    { label: "Owner rule", rules: [{ allow: "OWNER" }], rates: [] },
  ];
  const changes = [{ op: "CREATE", collection: "notes", set: { note: NOTE } }];
  for (let round = 0; round < 5; round++) {
    for (const { rules, rates } of cases) {
      const c = await newContainer(rules);
      const start = performance.now();
      await Promise.all(
        writers.map(async (writer) => {
          for (let n = 0; n < WRITES; n++) await writer(COMMIT, { c, changes });
        }),
      );
      rates.push(perSecondSince(start, WRITERS * WRITES));
      assert.equal((await firstSync(writers[0], c)).items.length, WRITERS * WRITES);
    }
  }
  const plain = median(cases[0].rates);
  return table([
    [`Single writes from ${WRITERS} clients`, "A second", "To the first row"],
    ...cases.map(({ label, rates }) => [label, format(median(rates)), `${format(median(rates) / plain)}x`]),
  ]);
}

try {
  const { token } = await admin('mutation { createToken(input: { subject: "alice" }) { token } }');
  console.log(`${await measureFirstSyncs(token)}\n`);
  console.log(await measureWrites(token));
} finally {
  for (const connection of connections) connection.close();
  await server.stop();
  rmSync(dir, { recursive: true, force: true });
}
