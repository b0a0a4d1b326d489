import { join } from "node:path";
import BetterSqlite from "better-sqlite3";
import pg from "pg";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { startDatabaseRelay } from "../faults/database-relay.mjs";
import { DATABASES } from "../support/postgres.ts";
import { commit, newStore, recordsOf, serve } from "./stores.ts";

async function readiness(server) {
  const response = await fetch(`${server.url}/ready`);
  const { errors, ...body } = await response.json();
  return { code: response.status, ...body, ...(errors && { message: errors[0].message }) };
}

/** Notes when a promise has settled. */
function watched<Result>(promise: Promise<Result>) {
  const state = { settled: false, outcome: promise.catch((error) => error) };
  void state.outcome.then(() => Object.assign(state, { settled: true }));
  return state;
}

async function connectTo(url: string) {
  const client = new pg.Client(url);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

test("on SQLite, reads and deliveries go on while the writer is kept waiting, and /ready says that it is", async () => {
  const store = await newStore("sqlite", { databaseTimeoutSeconds: 0.2 });
  const server = await serve(store);
  const container = await server.newContainer();
  await commit(server, container, { id: "before", set: {} });
  const intruder = new BetterSqlite(join(store.data, "tidemark.db"));
  onTestFinished(() => void intruder.close());
  intruder.exec("BEGIN IMMEDIATE");

  const write = watched(commit(server, container, { id: "held", set: {} }));
  await expect.poll(() => readiness(server)).toEqual({ code: 503, message: "Writes are stalled." });
  const changes = server.subscribe(`subscription { changes(container: "${container}") { items { id } } }`);
  onTestFinished(() => changes.close());
  expect(await changes.next()).toEqual({ items: [{ id: "before" }] });
  expect({ records: await recordsOf(server, container), settled: write.settled }).toEqual({
    records: { before: {} },
    settled: false,
  });

  intruder.exec("ROLLBACK");
  expect(await changes.next()).toEqual({ items: [{ id: "held" }] });
  expect(await readiness(server)).toEqual({ code: 200, status: "ready" });
});

describe.runIf(DATABASES.includes("postgresql"))("on PostgreSQL", () => {
  async function behindRelay(settings) {
    const store = await newStore("postgresql", settings);
    const relay = await startDatabaseRelay(store.databaseUrl);
    onTestFinished(() => relay.close());
    return { relay, server: await serve({ ...store, databaseUrl: relay.url }) };
  }

  test("a stuck connection holds up only its own container, is logged, and is given up", async () => {
    const { relay, server } = await behindRelay({ databaseTimeoutSeconds: 3 });
    const warn = vi.spyOn(server.services.logger, "warn");
    const [stuck, other] = [await server.newContainer(), await server.newContainer()];
    const trap = relay.stickAt("never-stored");
    const lost = watched(commit(server, stuck, { id: "lost", set: { text: "never-stored" } }));
    await expect.poll(() => trap.struck).toBe(true);
    const behind = commit(server, stuck, { id: "behind", set: {} });

    await commit(server, other, { id: "beside", set: {} });
    expect(lost.settled).toBe(false);
    await expect.poll(() => readiness(server)).toEqual({ code: 200, status: "degraded", stalledWrites: 1 });
    expect(await lost.outcome).toMatchObject({
      code: "UNAVAILABLE",
      message: expect.stringMatching(/Nothing was changed/),
    });
    await behind;
    expect(await recordsOf(server, stuck)).toEqual({ behind: {} });
    expect(await readiness(server)).toEqual({ code: 200, status: "ready" });
    expect(warn.mock.calls).toMatchObject([
      [{ containers: [stuck] }, expect.stringMatching(/stalled/)],
      [{ containers: [stuck] }, expect.stringMatching(/failed a write/)],
    ]);
  });

  test("a server whose lanes are all stuck is not ready, and recovers by itself", async () => {
    const { relay, server } = await behindRelay({ databaseTimeoutSeconds: 3 });
    const containers = await Promise.all(
      Array.from({ length: server.services.store.writers }, () => server.newContainer()),
    );
    for (const container of containers) {
      const trap = relay.stickAt("never-stored");
      watched(commit(server, container, { id: "lost", set: { text: "never-stored" } }));
      await expect.poll(() => trap.struck, { interval: 2 }).toBe(true);
    }
    await expect.poll(() => readiness(server)).toEqual({ code: 503, message: "Writes are stalled." });
    await expect.poll(() => readiness(server)).toEqual({ code: 200, status: "ready" });
  });

  async function withLockedContainers(settings) {
    const store = await newStore("postgresql", settings);
    const server = await serve(store);
    const [free, ...locked] = await Promise.all(Array.from({ length: 9 }, () => server.newContainer()));
    const intruder = await connectTo(store.databaseUrl);
    await intruder.query("BEGIN");
    await intruder.query("SELECT 1 FROM container WHERE id = ANY($1) FOR UPDATE", [locked]);
    return { server, free, locked, intruder };
  }

  test("more locked containers than lanes hold up no other, and their writes keep their order", async () => {
    const { server, free, locked, intruder } = await withLockedContainers({});
    const { sync, access } = server.services;
    const caller = access.systemCaller("default");
    const write = (container) => sync.commits.commit(caller, container, [{ op: "CREATE", collection: "c", set: {} }]);
    const writes = [];
    for (let round = 1; round <= 3; round++) {
      writes.push(...locked.map((container) => watched(write(container))));
      await expect.poll(() => sync.commits.queueDepth).toBe(writes.length);
      await write(free);
    }
    expect(writes.filter(({ settled }) => settled)).toEqual([]);

    await intruder.query("ROLLBACK");
    const revisions = await Promise.all(writes.map(async ({ outcome }) => (await outcome).revision));
    expect(revisions).toEqual([1, 2, 3].flatMap((revision) => locked.map(() => revision)));
  });

  test("a write does not wait for a lock beyond the time limit", async () => {
    const { server, locked } = await withLockedContainers({ databaseTimeoutSeconds: 1.5 });
    const writes = locked.map((container) => commit(server, container, { id: "a", set: {} }).catch(({ code }) => code));
    expect(await Promise.all(writes)).toEqual(locked.map(() => "UNAVAILABLE"));
  });

  test("a database that has become read-only makes the server not ready", async () => {
    const store = await newStore("postgresql");
    const server = await serve(store);
    const operator = await connectTo(store.databaseUrl);
    const reconfigure = async (readOnly) => {
      await operator.query(`ALTER DATABASE ${operator.database} SET default_transaction_read_only = ${readOnly}`);
      await operator.query(`SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity
        WHERE datname = current_database() AND pid <> pg_backend_pid()`);
    };
    await reconfigure("on");
    await expect.poll(() => readiness(server)).toEqual({ code: 503, message: "The database is read-only." });
    await reconfigure("off");
    await expect.poll(() => readiness(server)).toEqual({ code: 200, status: "ready" });
  });
});
