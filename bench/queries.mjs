// Indexed queries against the size of the collection, and small requests beside an unindexed scan.
//   node bench/queries.mjs [--quick] [--postgres]
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { startPostgres } from "../test/support/postgres-cluster.mjs";
import { dataOf } from "./lib/graphql.mjs";
import { httpClient } from "./lib/http-client.mjs";
import { median, percentile } from "./lib/stats.mjs";
import { format, table } from "./lib/table.mjs";
import { startTidemark } from "./lib/tidemark-server.mjs";

const { values: flags } = parseArgs({ options: { quick: { type: "boolean" }, postgres: { type: "boolean" } } });
const SIZES = flags.quick ? [10_000, 100_000] : [100_000, 1_000_000];
const ROUNDS = flags.quick ? 40 : 200;
const PAGE = 100;
const BATCH = 5000;

const RECORDS = `query ($filter: Filter, $sort: [Sort!]) {
  records(container: "bench", collection: "items", filter: $filter, sort: $sort, first: ${PAGE}) { items { id data } }
}`;
const idOf = (n) => `r${String(n).padStart(7, "0")}`;
// A group's records lie all over the collection, and so do neighbouring scores.
const dataAt = (n, size) => ({ group: n % (size / PAGE), score: (n * 7919) % size, note: `note ${n} `.repeat(12) });

const QUERIES = {
  "eq on an index": {
    variables: (at, size) => ({ filter: { field: "group", eq: at % (size / PAGE) } }),
    holds: ({ group }, _, at, size) => group === at % (size / PAGE),
  },
  "range and sort on an index": {
    variables: (at, size) => ({
      filter: { field: "score", le: PAGE + (at % (size - PAGE)) },
      sort: [{ field: "score", direction: "DESC" }],
    }),
    holds: ({ score }, place, at, size) => score === PAGE + (at % (size - PAGE)) - place,
  },
};

async function timed(work) {
  const start = performance.now();
  const result = await work();
  return [performance.now() - start, result];
}

const cleanups = [];

function connect({ url, adminKey }) {
  const http = httpClient(url, { authorization: `Bearer ${adminKey}` });
  cleanups.push(() => http.close());
  return async (query, variables) => dataOf(await http.post("/graphql", { query, variables }));
}

async function load(size) {
  const dir = mkdtempSync(join(tmpdir(), "tidemark-queries-"));
  cleanups.push(() => rmSync(dir, { recursive: true }));
  const postgres = flags.postgres && (await startPostgres());
  if (postgres) cleanups.push(() => postgres.close());
  const args = postgres ? ["--database-url", await postgres.newDatabaseUrl()] : [];
  const server = await startTidemark({ dir, args });
  cleanups.push(() => server.stop());
  const [send, neighbour] = [connect(server), connect(server)];
  await send('mutation { createContainer(input: { alias: "bench" }) { id } }');
  for (let start = 0; start < size; start += BATCH) {
    const changes = Array.from({ length: BATCH }, (_, i) => {
      return { op: "CREATE", collection: "items", id: idOf(start + i), set: dataAt(start + i, size) };
    });
    await send('mutation ($changes: [Change!]!) { commit(container: "bench", changes: $changes) { revision } }', {
      changes,
    });
  }
  return { size, send, neighbour };
}

/** The times of another caller's small queries and writes, for as long as `work` lasts. */
async function beside({ neighbour }, work) {
  let running = true;
  const done = timed(work).finally(() => {
    running = false;
  });
  const times = [];
  const round = [
    `{ records(container: "bench", collection: "items", first: 5) { items { id } } }`,
    `mutation { createRecord(container: "bench", collection: "other", data: {}) { record { id } } }`,
  ];
  const asking = async () => {
    while (running) times.push((await timed(() => neighbour(round[times.length % 2])))[0]);
  };
  const [[took]] = await Promise.all([done, asking()]);
  return { took, median: median(times), p99: percentile(times, 99), worst: percentile(times, 100) };
}

const buildIndexes = ({ send }) =>
  send(`mutation { configureCollection(container: "bench", collection: "items",
    input: { indexes: [{ fields: ["group"] }, { fields: ["score"] }] }) { name } }`);

async function scanThrice({ send, size }) {
  for (const n of [size - 1, size - 2, size - 3]) {
    const { records } = await send(RECORDS, { filter: { field: "note", beginsWith: `note ${n} ` } });
    assert.deepEqual(records.items, [{ id: idOf(n), data: dataAt(n, size) }]);
  }
}

/** The sizes take turns, so that both meet the same noise. */
async function medians(subjects, { variables, holds }) {
  const times = subjects.map(() => []);
  for (let round = -20; round < ROUNDS; round++) {
    const at = (round + 21) * 104_729;
    for (const [index, { send, size }] of subjects.entries()) {
      const [time, { records }] = await timed(() => send(RECORDS, variables(at, size)));
      assert.equal(records.items.filter(({ data }, place) => holds(data, place, at, size)).length, PAGE);
      if (round >= 0) times[index].push(time);
    }
  }
  return times.map(median);
}

try {
  const subjects = [await load(SIZES[0]), await load(SIZES[1])];
  const [small, large] = subjects;
  await buildIndexes(small);
  const idle = await beside(large, () => new Promise((resolve) => setTimeout(resolve, 2000)));
  const building = await beside(large, () => buildIndexes(large));
  const scanning = await beside(large, () => scanThrice(large));

  const rows = [[`${PAGE} records, median ms`, ...SIZES.map((size) => `of ${format(size)}`), "Ratio", "At most 2"]];
  for (const [name, query] of Object.entries(QUERIES)) {
    const [few, many] = await medians(subjects, query);
    rows.push([name, format(few), format(many), format(many / few), many / few <= 2 ? "met" : "MISSED"]);
  }
  const neighbours = [
    ["Another caller, ms", "Median", "p99", "Worst", "p99 ÷ idle p99", "The work itself", "Worst ÷ work"],
  ];
  for (const [name, times, repeats] of [
    ["idle", idle, 0],
    [`beside an unindexed scan of ${format(large.size)}`, scanning, 3],
    ["beside the building of two indexes", building, 1],
  ]) {
    const work = repeats ? [times.took / repeats, (times.worst * repeats) / times.took].map(format) : ["", ""];
    neighbours.push([name, ...[times.median, times.p99, times.worst, times.p99 / idle.p99].map(format), ...work]);
  }
  console.log(`${table(rows)}\n\n${table(neighbours)}`);
} finally {
  for (const cleanup of cleanups.reverse()) await cleanup();
}
