// A quiet app's write times beside each greedy caller in turn, on a server with a 1 GiB heap.
//   node bench/neighbours.mjs [--quick] [--postgres] [--only PATTERN] [--seconds N]
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { Worker } from "node:worker_threads";
import { OPERATIONS } from "../test/budgets/operations.mjs";
import { COMMIT, greedyApp, quietApp, SERVE_ARGS, upsert } from "../test/budgets/world.mjs";
import { startPostgres } from "../test/support/postgres-cluster.mjs";
import { dataOf } from "./lib/graphql.mjs";
import { httpClient } from "./lib/http-client.mjs";
import { median, percentile } from "./lib/stats.mjs";
import { format, table } from "./lib/table.mjs";
import { startTidemark } from "./lib/tidemark-server.mjs";

const [flag, text] = [{ type: "boolean" }, { type: "string" }];
const { values: flags } = parseArgs({ options: { quick: flag, postgres: flag, only: text, seconds: text } });
const DURATION_MS = 1000 * Number(flags.seconds ?? (flags.quick ? 0.6 : 5));
const PAUSE_MS = 2;
const MOST_RATIO = 3;
const LONGEST_WAIT_MS = 250;

const cleanups = [];

async function start() {
  const dir = mkdtempSync(join(tmpdir(), "tidemark-neighbours-"));
  cleanups.push(() => rmSync(dir, { recursive: true }));
  const postgres = flags.postgres && (await startPostgres());
  if (postgres) cleanups.push(() => postgres.close());
  const args = postgres ? ["--database-url", await postgres.newDatabaseUrl()] : [];
  process.env.BENCH_NODE_ARGS = `--max-old-space-size=1024 ${process.env.BENCH_NODE_ARGS ?? ""}`.trim();
  const server = await startTidemark({ dir, args: [...args, ...SERVE_ARGS] });
  cleanups.push(() => server.stop());
  return server;
}

/** Gives a function that writes for a time, and resolves to how long each write took. */
async function quietWriter(server) {
  const { token, container } = await quietApp(server);
  const http = httpClient(server.url, { authorization: `Bearer ${token}` });
  cleanups.push(() => http.close());
  let written = 0;
  return async (durationMs) => {
    const times = [];
    for (const end = performance.now() + durationMs; performance.now() < end; await sleep(PAUSE_MS)) {
      const variables = { c: container, changes: [upsert(written++, { text: "x".repeat(250) })] };
      const began = performance.now();
      dataOf(await http.post("/graphql", { query: COMMIT, variables }));
      times.push(performance.now() - began);
    }
    return times;
  };
}

try {
  const server = await start();
  const world = await greedyApp(server, { records: flags.quick ? 5000 : 50_000, users: 1 });
  const writeFor = await quietWriter(server);
  const load = new Worker(new URL("workloads/greedy-load.mjs", import.meta.url), { workerData: { world } });
  cleanups.push(() => load.terminate());
  await once(load, "message");
  await writeFor(1000);
  const idle = await writeFor(Math.max(DURATION_MS, 2000));

  const rows = [["Quiet app's write, ms", "Median", "p99", "Worst", "p99 ÷ idle", "Target", "The caller got"]];
  function report(name, times, outcomes) {
    const [p99, worst] = [percentile(times, 99), percentile(times, 100)];
    const ratio = p99 / percentile(idle, 99);
    const verdict = ratio <= MOST_RATIO && worst < LONGEST_WAIT_MS ? "met" : "MISSED";
    rows.push([
      name,
      ...[median(times), p99, worst, ratio].map(format),
      outcomes ? verdict : "",
      outcomes?.join(" ") ?? "",
    ]);
    console.error(rows.at(-1).join(" | "));
  }

  report("idle", idle);
  for (const name of Object.keys(OPERATIONS).filter((each) => new RegExp(flags.only ?? "").test(each))) {
    load.postMessage(name);
    const times = await writeFor(DURATION_MS);
    load.postMessage(null);
    const [outcomes] = await once(load, "message");
    // Writes that the caller left behind are still carried out, and count against it.
    for (let tries = 0, calm = false; !calm && tries < (flags.quick ? 3 : 50); tries++) {
      const after = await writeFor(100);
      times.push(...after);
      calm = percentile(after, 100) <= MOST_RATIO * percentile(idle, 99);
    }
    report(name, times, outcomes);
  }
  console.log(
    `${table(rows)}\n\nThe target: p99 at most ${MOST_RATIO} times idle, and no write waits ${LONGEST_WAIT_MS} ms.`,
  );
} finally {
  for (const cleanup of cleanups.reverse()) await cleanup();
}
