import { describe, expect, it } from "vitest";
import { DATABASES, newDatabaseUrl } from "../support/postgres.ts";
import { spawnServer } from "../support/process.ts";
import { apiClient, startServer } from "../support/server.ts";
import { Copy, containerApi, ids, newContainer } from "./sync-client.ts";

describe.each(DATABASES)("a server on %s", (database) => {
  it("that is killed under write load has every acknowledged write, once (invariants 1 and 3)", async () => {
    const databaseUrl = database === "postgresql" ? await newDatabaseUrl() : undefined;
    let server = await spawnServer({ databaseUrl });
    const id = await apiClient(server.url, server.adminKey).newContainer();
    const connect = () => containerApi(apiClient(server.url, server.adminKey), id);
    const { cursor } = await connect().base();
    const acknowledged = Array(16).fill(0);
    const total = () => acknowledged.reduce((sum, count) => sum + count);
    const pushNext = async (api, device) => {
      const sequence = acknowledged[device] + 1;
      const changes = [
        { op: "CREATE", id: `${device}-${sequence}` },
        { op: "UPSERT", id: "counter", increment: { n: 1 } },
      ];
      const [outcome] = await api.push(`device${device}`, sequence, [changes]);
      expect(outcome.error).toBeNull();
      acknowledged[device] = sequence;
    };

    for (const target of [200, 500]) {
      const api = connect();
      const writers = Promise.allSettled(
        acknowledged.map(async (_, device) => {
          for (;;) await pushNext(api, device);
        }),
      );
      await expect.poll(total, { interval: 5 }).toBeGreaterThan(target);
      await server.stop("SIGKILL");
      for (const { reason } of await writers) expect(reason).toBeInstanceOf(TypeError);
      server = await server.restart();
      const { records } = await new Copy(connect()).catchUp();
      const expected = acknowledged.flatMap((count, device) =>
        Array.from({ length: count }, (_, n) => `${device}-${n + 1}`),
      );
      expect(expected.filter((key) => !records.has(key))).toEqual([]);
      expect(records.get("counter").n).toBe(records.size - 1);
    }

    await Promise.all(acknowledged.map((_, device) => pushNext(connect(), device)));
    const { items } = await connect().delta(cursor, { limit: 10_000 });
    expect([items.length - 1, items.find((item) => item.id === "counter").data.n]).toEqual([total(), total()]);
  }, 120_000);

  it("commits with the settings that wait for the disk (invariant 1)", async () => {
    const server = await startServer({ database });
    const settings = await server.services.store.write((sql) =>
      sql.all(
        database === "sqlite" ? "SELECT * FROM pragma_synchronous, pragma_journal_mode" : "SHOW synchronous_commit",
      ),
    );
    await server.close();
    expect(settings).toEqual([
      database === "sqlite" ? { synchronous: 2, journal_mode: "wal" } : { synchronous_commit: "on" },
    ]);
  });

  it("keeps its cursors good across restarts", async () => {
    let server = await startServer({ database });
    const { id } = await newContainer(server);
    const cursors = [];
    for (const name of "abc") {
      await containerApi(server, id).create(name, {});
      cursors.push((await containerApi(server, id).base()).cursor);
      await server.close();
      server = await startServer(server.settings);
    }
    const pages = await Promise.all(cursors.map((cursor) => containerApi(server, id).delta(cursor)));
    await server.close();
    expect(pages.map(({ items }) => ids(items))).toEqual([["b", "c"], ["c"], []]);
  });
});

describe.runIf(DATABASES.includes("postgresql"))("two servers on one PostgreSQL", () => {
  it("commit in the order of their revisions, so that a reader between them misses neither (invariant 2)", async () => {
    const first = await startServer({ database: "postgresql" });
    const second = await startServer(first.settings);
    const { id } = await newContainer(first);
    let release;
    first.services.commitStages.push({
      persist: () =>
        new Promise((resolve) => {
          release = resolve;
        }),
    });
    const early = containerApi(first, id).commit([{ op: "CREATE", id: "early" }]);
    await expect.poll(() => release).toBeDefined();
    const late = containerApi(second, id).commit([{ op: "CREATE", id: "late" }]);
    const blocked = "SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()";
    await expect.poll(() => second.services.store.all(blocked)).toHaveLength(1);

    const reader = await new Copy(containerApi(second, id)).catchUp();
    expect(reader.records.size).toBe(0);
    release();
    expect([(await early).revision, (await late).revision]).toEqual([1, 2]);
    expect([...(await reader.catchUp()).records.keys()]).toEqual(["early", "late"]);
    await Promise.all([first.close(), second.close()]);
  });

  it("find each other's writes and containers by polling when every wake-up is lost (invariant 7)", async () => {
    const first = await startServer({ database: "postgresql", pollIntervalMs: 50 });
    const second = await startServer(first.settings);
    first.services.bus.publish = () => {};
    const api = await newContainer(first);
    const catalog = second.subscribe("subscription { containersChanged { container kind } }");
    const live = containerApi(second, api.id).changes();
    await live.next();
    await api.create("a", {});
    expect(ids((await live.next()).items)).toEqual(["a"]);
    let heard = false;
    const event = catalog.next().finally(() => {
      heard = true;
    });
    while (!heard) await first.newContainer();
    expect((await event).kind).toBe("CREATED");
    await Promise.all([live.close(), catalog.close()]);
    await Promise.all([first.close(), second.close()]);
  });
});
