import { existsSync, readdirSync } from "node:fs";
import { Worker } from "node:worker_threads";
import { expect, onTestFinished, test, vi } from "vitest";
import { resolveSettings } from "../../src/server/settings/index.ts";
import { versionsBefore } from "../../src/server/store/history/versions.ts";
import { tombstonesByTime } from "../../src/server/store/monitoring/lists.ts";
import { openStore } from "../../src/server/store/open.ts";
import { expiredTombstones, nextWithTombstones } from "../../src/server/store/upkeep.ts";
import { newFiles } from "../files/support.ts";
import { commit, newStore, recordsOf, serve } from "../operations/stores.ts";
import { tempDirectory } from "../support/process.ts";
import { creates, newContainer } from "../sync/sync-client.ts";

async function open() {
  const store = await openStore({ data: tempDirectory() });
  onTestFinished(() => store.close());
  return store;
}

/** Every request to a worker from here on. */
function spyOnWorkers() {
  const spy = vi.spyOn(Worker.prototype, "postMessage");
  onTestFinished(() => spy.mockRestore());
  return spy;
}

const LEASE = 'INSERT INTO "job_lease" VALUES ($1, 0)';

test("a batch of pushes to several containers costs one message to the writer", async () => {
  const server = await serve(await newStore("sqlite", { pollIntervalMs: 3_600_000 }));
  const { sync, access } = server.services;
  const caller = access.systemCaller("default");
  const containers = [await server.newContainer(), await server.newContainer()];
  const pushAll = (sequence: number) =>
    Promise.all(
      ["phone", "laptop"].flatMap((device) =>
        containers.map((container) =>
          sync.commits.push(caller, container, device, [
            { sequence, changes: [{ op: "UPSERT", collection: "todos", id: "n", increment: { n: 1 } }] },
          ]),
        ),
      ),
    );
  await pushAll(1);
  const requests = spyOnWorkers();
  await pushAll(2);
  expect(requests).toHaveBeenCalledTimes(1);
  expect(await recordsOf(server, containers[1])).toEqual({ n: { n: 4 } });
});

test("a page is read by a worker, unless its caller is only a little behind", async () => {
  const server = await serve(await newStore("sqlite"));
  const api = await newContainer(server);
  const early = await api.base();
  await api.commit(creates(300));
  const late = await api.base();
  await api.create("last", {});
  const requests = spyOnWorkers();
  const pagesAsked = () => requests.mock.calls.filter((call) => JSON.stringify(call).includes("ORDER BY")).length;
  expect({ items: (await api.delta(late.cursor)).items.length, asked: pagesAsked() }).toEqual({ items: 1, asked: 0 });
  expect({ items: (await api.delta(early.cursor)).items.length, asked: pagesAsked() }).toEqual({
    items: 301,
    asked: 1,
  });
});

test("a transaction whose worker dies stores nothing, and the next gets a new worker", async () => {
  const store = await open();
  const requests = spyOnWorkers();
  const cut = store.write(async (sql) => {
    await sql.run(LEASE, ["first"]);
    await requests.mock.contexts[0].terminate();
    await sql.send(LEASE, ["second"]);
  });
  await expect(cut).rejects.toMatchObject({ code: "UNAVAILABLE" });
  await store.run(LEASE, ["third"]);
  expect(await store.all('SELECT "name" FROM "job_lease"')).toEqual([{ name: "third" }]);
});

test("short reads do not wait for a long scan, nor for other snapshots", async () => {
  const store = await open();
  const endless =
    "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1e7) SELECT count(*) FROM n";
  const order = [];
  await store.all("SELECT 1");
  const scan = store.longSnapshot((sql) => sql.all(endless)).then(() => order.push("scan"));
  await Promise.all(Array.from({ length: 30 }, () => store.snapshot((sql) => sql.models.jobLease.count())));
  order.push("short reads");
  await scan;
  expect(order).toEqual(["short reads", "scan"]);
});

test.each([
  ["record_tombstone", (tx) => nextWithTombstones(tx, "")],
  ["record_tombstone", (tx) => expiredTombstones(tx, "c", 1, { skip: 0, limit: 1 })],
  ["record_tombstone", (tx) => tombstonesByTime(tx, "c", "todos", [1, ""], 1)],
  [
    "collection=? AND id=? AND createdAt",
    (tx) => versionsBefore({ tx, container: "c", horizon: 0 }, { collection: "todos", id: "a" }, [1, 1]).next(),
  ],
])("a model call on a large table seeks by %s (%#)", async (index, call) => {
  const store = await open();
  const statements = vi.spyOn(store, "all");
  await call(store);
  expect(statements).toHaveBeenCalled();
  for (const [text, params] of [...statements.mock.calls]) {
    expect(JSON.stringify(await store.all(`EXPLAIN QUERY PLAN ${text}`, params))).toContain(index);
  }
});

test("a model call is compiled once, whatever times it is given", async () => {
  const { models } = await open();
  const { QueryCompiler } = await import("@prisma/client/runtime/query_compiler_small_bg.sqlite.mjs");
  const compile = vi.spyOn(QueryCompiler.prototype, "compile");
  onTestFinished(() => compile.mockRestore());
  for (const expiresAt of [2 ** 41, 2 ** 42, 2 ** 43])
    await models.jobLease.create({ data: { name: `${expiresAt}`, expiresAt } });
  expect(compile).toHaveBeenCalledTimes(1);
});

test("an in-memory server has records and files of its own, and leaves nothing behind", async () => {
  const store = await newStore("sqlite", { inMemory: true });
  const [server, other] = [await serve(store), await serve(store)];
  const container = await server.newContainer();
  await commit(server, container, { id: "a", set: {} });
  await (await newFiles(server)).put("a.txt", Buffer.from("content"));
  expect(await recordsOf(server, container)).toEqual({ a: {} });
  await expect(recordsOf(other, container)).rejects.toMatchObject({ code: "NOT_FOUND" });
  await server.close();
  expect({ kept: existsSync(server.services.store.directory), inData: readdirSync(store.data) }).toEqual({
    kept: false,
    inData: [],
  });
  expect(() => resolveSettings({ inMemory: true, databaseUrl: "postgres://host/db" })).toThrow(/cannot be given with/);
});
