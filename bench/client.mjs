// The client on SQLite against the built server, each figure beside a bare baseline from the same run.
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import Database from "better-sqlite3";
import { build } from "vite";
import { connect } from "../dist/client/index.js";
import { sqliteStorage } from "../dist/client/sqlite.js";
import { fromRoot } from "../scripts/layout.mjs";
import { makeRecord, makeRecords, verify } from "./lib/records.mjs";
import { median, percentile } from "./lib/stats.mjs";
import { format, table } from "./lib/table.mjs";
import { startTidemark } from "./lib/tidemark-server.mjs";

const quick = process.argv.includes("--quick");
const [RECORDS, EDITS, RUNS, WRITES] = quick ? [10_000, 1000, 1, 50] : [100_000, 10_000, 3, 300];
const PAGE = 5000;
const FRAME_MS = 16;

const dir = mkdtempSync(join(tmpdir(), "tidemark-bench-"));
const server = await startTidemark({ dir: join(dir, "server") });
const records = makeRecords(RECORDS);

async function request(query, variables) {
  const response = await fetch(`${server.url}/graphql`, {
    method: "POST",
    headers: { "content-type": "application/json", authorization: `Bearer ${server.adminKey}` },
    body: JSON.stringify({ query, variables }),
  });
  const { data, errors } = await response.json();
  if (errors) throw new Error(errors[0].message);
  return Object.values(data)[0];
}

const newContainer = async () => (await request("mutation { createContainer(input: {}) { id } }")).id;
const creation = ({ id, ...set }) => ({ op: "CREATE", collection: "records", id, set });

async function timed(work) {
  const start = performance.now();
  const result = await work();
  return [performance.now() - start, result];
}

async function open(file, ref) {
  const storage = sqliteStorage(join(dir, file));
  const client = connect({ url: server.url, token: server.adminKey, storage, autoStart: false });
  const container = await client.open(ref);
  return { client, container, collection: container.collection("records") };
}

async function download(container) {
  const query = `query ($container: ID!, $cursor: String) { baseSync(container: $container, cursor: $cursor, limit: ${PAGE}) {
    items { collection id data _version _deleted _createdAt _lastChangedAt } cursor hasMore } }`;
  const pages = [];
  for (let page = { hasMore: true }; page.hasMore; pages.push(page.items)) {
    page = await request(query, { container, cursor: page.cursor });
  }
  return pages;
}

/** One row for each record, and one durable transaction for each page. */
function insertBare(file, pages) {
  const database = new Database(join(dir, file));
  database.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
    CREATE TABLE record (collection TEXT, id TEXT, version INTEGER, data TEXT, PRIMARY KEY (collection, id))`);
  const insert = database.prepare("INSERT INTO record VALUES (?, ?, ?, ?)");
  const save = database.transaction((items) => {
    for (const { collection, id, _version, data } of items) insert.run(collection, id, _version, JSON.stringify(data));
  });
  for (const page of pages) save(page);
  database.close();
}

async function firstSync(run, ref) {
  const [bare] = await timed(async () => insertBare(`bare-${run}.db`, await download(ref)));
  const [ours, { client, collection }] = await timed(async () => {
    const device = await open(`client-${run}.db`, ref);
    await device.container.sync();
    return device;
  });
  verify(await collection.find(), records);
  await client.close();
  return [ours, bare];
}

async function startUp(run, ref) {
  const [bare, rows] = await timed(() => {
    const database = new Database(join(dir, `bare-${run}.db`));
    const all = database.prepare("SELECT id, data FROM record").all();
    database.close();
    return all.map(({ id, data }) => ({ id, data: JSON.parse(data) })).filter(({ data }) => data.owner === "user-7");
  });
  const [ours, [client, found]] = await timed(async () => {
    const device = await open(`client-${run}.db`, ref);
    return [device.client, await device.collection.find({ where: { owner: "user-7" } })];
  });
  verify(
    found,
    rows.map(({ id, data }) => ({ id, ...data })),
  );
  await client.close();
  return [ours, bare];
}

async function drain(run) {
  const edits = records.slice(0, EDITS);
  const [bareRef, ref] = [await newContainer(), await newContainer()];
  const push = `mutation ($container: ID!, $commits: [DeviceCommit!]!) {
    push(container: $container, deviceId: "bare", commits: $commits) { error { code } } }`;
  const [bare] = await timed(async () => {
    for (let at = 0; at < EDITS; at += 1000) {
      const commits = edits
        .slice(at, at + 1000)
        .map((record, n) => ({ sequence: at + n + 1, changes: [creation(record)] }));
      await request(push, { container: bareRef, commits });
    }
  });
  const { client, container, collection } = await open(`drain-${run}.db`, ref);
  await collection.createMany(edits);
  assert.equal(container.pendingCount(), EDITS);
  const [ours] = await timed(() => container.push());
  verify(
    (await download(ref)).flat().map(({ id, data }) => ({ id, ...data })),
    edits,
  );
  await client.close();
  return [ours, bare];
}

/** The time from calling `update` to the listener's having the new value, and that of running the query afresh. */
async function liveQuery(ref, query) {
  const { client, collection } = await open("client-0.db", ref);
  let [shown, shownAt] = [[], 0];
  collection.observe(query, ({ items }) => {
    [shown, shownAt] = [items, performance.now()];
  });
  const times = [];
  for (let n = 0; n < WRITES; n++) {
    const { id, title } = shown[Math.min(shown.length - 1, 7 * (n + 1))];
    const start = performance.now();
    await collection.update(id, { title: `!${title}`, body: makeRecord(n).body });
    assert(shownAt > start && shown.some((item) => item.id === id && item.title === `!${title}`));
    times.push(shownAt - start);
  }
  const [afresh, found] = await timed(() => collection.find(query));
  assert.deepEqual(found, shown);
  await client.close();
  return { times, afresh };
}

async function bundleBytes() {
  const rolldownOptions = { input: fromRoot("dist/client/index.js"), preserveEntrySignatures: "strict" };
  const { output } = await build({ configFile: false, logLevel: "error", build: { write: false, rolldownOptions } });
  return output.reduce((bytes, { code }) => bytes + gzipSync(code).length, 0);
}

const verdict = (met, target) => `${target}: ${met ? "met" : "MISSED"}`;

try {
  const ref = await newContainer();
  const commit =
    "mutation ($ref: ID!, $changes: [Change!]!) { commit(container: $ref, changes: $changes) { revision } }";
  for (let at = 0; at < RECORDS; at += PAGE)
    await request(commit, { ref, changes: records.slice(at, at + PAGE).map(creation) });
  await download(ref);

  const rows = [["", "Client, ms", "Baseline, ms", "Ratio", "Target"]];
  const compare = async (name, measure, limit) => {
    const runs = [];
    for (let run = 0; run < RUNS; run++) runs.push(await measure(run, ref));
    const [ours, bare] = [0, 1].map((side) => median(runs.map((pair) => pair[side])));
    rows.push([
      name,
      ...[ours, bare, ours / bare].map(format),
      limit ? verdict(ours / bare <= limit, `at most ${limit}`) : "",
    ]);
  };
  await compare(`First sync of ${format(RECORDS)} records, to a bare download and insert`, firstSync, 2);
  await compare("Start-up and a first query, to a bare read of the rows", startUp);
  await compare(`Draining ${format(EDITS)} offline edits, to bare pushes`, drain);
  for (const [name, query] of [
    ["of 50 sorted records", { where: { done: false }, sort: { title: "asc" }, limit: 50 }],
    ["of every record, sorted", { sort: { title: "asc" } }],
  ]) {
    const { times, afresh } = await liveQuery(ref, query);
    const p99 = percentile(times, 99);
    const label = `A write reaches a live query ${name} (p99; median ${format(median(times))}), to running it again`;
    rows.push([label, ...[p99, afresh, p99 / afresh].map(format), verdict(p99 <= FRAME_MS, `${FRAME_MS} ms`)]);
  }
  console.log(table(rows));
  const bytes = await bundleBytes();
  console.log(
    `\nThe browser client is ${format(bytes)} bytes, minified by Vite and gzipped; ${verdict(bytes <= 40_000, "40 kB")}.`,
  );
} finally {
  await server.stop();
  rmSync(dir, { recursive: true, force: true });
}
