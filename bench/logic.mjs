// What a mutator costs: one that reads a record and writes two, against a plain commit of the same two writes.
//   node bench/logic.mjs [--quick] [--database-url URL]
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { newId } from "../dist/core/ids.js";
import { dataOf } from "./lib/graphql.mjs";
import { httpClient } from "./lib/http-client.mjs";
import { median, perSecondSince } from "./lib/stats.mjs";
import { format, table } from "./lib/table.mjs";
import { startTidemark } from "./lib/tidemark-server.mjs";

const { values: flags } = parseArgs({ options: { quick: { type: "boolean" }, "database-url": { type: "string" } } });
const ROUNDS = flags.quick ? 3 : 9;
const STOCK = 1_000_000;
const APP = fileURLToPath(new URL("./lib/shop-app.mjs", import.meta.url));

const COMMIT = "mutation ($c: ID!, $changes: [Change!]!) { commit(container: $c, changes: $changes) { revision } }";
const CALL = 'mutation ($c: ID!, $args: JSON) { callMutator(container: $c, name: "sell", args: $args) { revision } }';
const PUSH = `mutation ($c: ID!, $device: ID!, $commits: [DeviceCommit!]!) {
  push(container: $c, deviceId: $device, commits: $commits) { error { message } }
}`;

const changesOf = (item, sold) => [
  { op: "UPDATE", collection: "stock", id: item, set: { left: STOCK - sold } },
  { op: "CREATE", collection: "orders", id: newId(), set: { item, price: 3 } },
];

function pushing(size) {
  return (call, c, item, way, request) => {
    const commits = Array.from({ length: size }, (_, at) => {
      const sequence = request * size + at + 1;
      if (way === "plain") return { sequence, changes: changesOf(item, sequence) };
      return { sequence, changes: [], call: { name: "sell", args: { item }, seed: newId(), time: Date.now() } };
    });
    return call(PUSH, { c, device: item, commits });
  };
}

const CASES = [
  {
    name: "64 callers, online",
    writers: 64,
    requests: flags.quick ? 10 : 100,
    size: 1,
    send: (call, c, item, way, request) =>
      way === "plain" ? call(COMMIT, { c, changes: changesOf(item, request + 1) }) : call(CALL, { c, args: { item } }),
  },
  { name: "64 devices, one commit a push", writers: 64, requests: flags.quick ? 10 : 100, size: 1, send: pushing(1) },
  { name: "4 devices, 100 commits a push", writers: 4, requests: flags.quick ? 3 : 30, size: 100, send: pushing(100) },
];

const dir = mkdtempSync(join(tmpdir(), "tidemark-bench-"));
const databaseUrl = flags["database-url"];
const server = await startTidemark({
  dir,
  args: ["--app", APP, ...(databaseUrl ? ["--database-url", databaseUrl] : [])],
});
const connections = [];

function connect(credential) {
  const http = httpClient(server.url, { authorization: `Bearer ${credential}` });
  connections.push(http);
  return async (query, variables) => Object.values(dataOf(await http.post("/graphql", { query, variables })))[0];
}

/** Resolves to commits a second, having checked that each was applied. */
async function measure(callers, { requests, size, send }, way) {
  const [first] = callers;
  const { id: c } = await first('mutation { createContainer(input: { template: "shop" }) { id } }');
  const stock = callers.map((_, at) => ({
    op: "CREATE",
    collection: "stock",
    id: `item${at}`,
    set: { left: STOCK, price: 3 },
  }));
  await first(COMMIT, { c, changes: stock });
  const start = performance.now();
  await Promise.all(
    callers.map(async (call, at) => {
      for (let request = 0; request < requests; request++) await send(call, c, `item${at}`, way, request);
    }),
  );
  const commits = callers.length * requests * size;
  const rate = perSecondSince(start, commits);
  const orders = await first('query ($c: ID!) { records(container: $c, collection: "orders") { count } }', { c });
  const item = await first('query ($c: ID!) { record(container: $c, collection: "stock", id: "item0") { data } }', {
    c,
  });
  assert.deepEqual([orders.count, item.data.left], [commits, STOCK - requests * size]);
  return rate;
}

try {
  const { token } = await connect(server.adminKey)('mutation { createToken(input: { subject: "alice" }) { token } }');
  const rows = [["Commits a second", "Plain", "Mutator", "Ratio", "Target"]];
  for (const each of CASES) {
    const callers = Array.from({ length: each.writers }, () => connect(token));
    const rates = { plain: [], mutator: [] };
    // The first round only warms up.
    for (let round = 0; round <= ROUNDS; round++) {
      for (const way of round % 2 ? ["plain", "mutator"] : ["mutator", "plain"]) {
        const rate = await measure(callers, each, way);
        if (round > 0) rates[way].push(rate);
      }
    }
    const [plain, mutator] = [median(rates.plain), median(rates.mutator)];
    const ratio = mutator / plain;
    rows.push([
      each.name,
      format(plain),
      format(mutator),
      `${ratio.toFixed(2)}${ratio >= 0.5 ? "" : " (missed)"}`,
      "0.5 or more",
    ]);
  }
  console.log(table(rows));
} finally {
  for (const http of connections) http.close();
  await server.stop();
  rmSync(dir, { recursive: true, force: true });
}
