import { expect, onTestFinished, test } from "vitest";
import { tokenFor } from "../files/support.ts";
import { DATABASES, startPostgres } from "../support/postgres.ts";
import { commit, newStore, serve } from "./stores.ts";

const scrape = ({ url }, key) => fetch(`${url}/metrics`, { headers: key ? { authorization: `Bearer ${key}` } : {} });

test("metrics need the admin key or the metrics key, which opens nothing else", async () => {
  const server = await serve(await newStore("sqlite"), { metricsKey: "for-prometheus" });
  const keys = [undefined, "wrong", await tokenFor(server, "ann"), "for-prometheus", server.adminKey];
  expect(await Promise.all(keys.map(async (key) => (await scrape(server, key)).status))).toEqual([
    401, 401, 403, 200, 200,
  ]);
  await expect(server.as("for-prometheus").newContainer()).rejects.toMatchObject({ code: "UNAUTHENTICATED" });
});

test("metrics count commits, conflicts, rejections, sockets and lag", async () => {
  const server = await serve(await newStore("sqlite"));
  const container = await server.newContainer();
  const changes = server.subscribe("subscription ($container: ID!) { changes(container: $container) { revision } }", {
    container,
  });
  onTestFinished(() => changes.close());
  await changes.next();
  for (const change of [{ set: { a: 1 } }, { set: { a: 2 } }, { _version: 1, set: { a: 3, b: 1 } }]) {
    await commit(server, container, { id: "one", ...change });
    await changes.next();
  }
  await expect(commit(server, container, { op: "CREATE", id: "one" })).rejects.toThrow();

  const lines = (await (await scrape(server, server.adminKey)).text()).split("\n").filter((line) => /^\w/.test(line));
  expect(Object.fromEntries(lines.map((line) => line.replace("tidemark_", "").split(" ")))).toMatchObject({
    commits_total: "3",
    changes_total: "3",
    conflicts_total: "1",
    'rejections_total{code="ALREADY_EXISTS"}': "1",
    commit_latency_seconds_count: "4",
    'commit_latency_seconds_bucket{le="+Inf"}': "4",
    'commit_batch_size_bucket{le="1"}': "4",
    commit_queue_depth: "0",
    sync_lag_seconds_count: "3",
    sockets: "1",
    subscriptions: "1",
    process_resident_memory_bytes: expect.stringMatching(/^\d+$/),
  });
});

test.runIf(DATABASES.includes("postgresql"))(
  "a server whose database is down is healthy but not ready, until it is back",
  async () => {
    const postgres = await startPostgres();
    onTestFinished(() => postgres.close());
    const { url } = await serve({ ...(await newStore("sqlite")), databaseUrl: postgres.url });
    const statuses = () => Promise.all(["health", "ready"].map(async (path) => (await fetch(`${url}/${path}`)).status));
    await expect.poll(statuses).toEqual([200, 200]);
    await postgres.stop();
    expect(await statuses()).toEqual([200, 503]);
    await postgres.start();
    await expect.poll(statuses).toEqual([200, 200]);
  },
);
