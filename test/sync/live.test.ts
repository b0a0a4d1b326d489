import { expect, it, onTestFinished } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { Copy, creates, ids, newContainer } from "./sync-client.ts";

const EVENT = "{ container kind revision }";

function closedAfter(subscription) {
  onTestFinished(subscription.close);
  return subscription;
}

describeOnEachDatabase("the changes subscription (invariant 7)", (server) => {
  it("begins with a base sync, then brings writes, evictions and the device's last sequence", async () => {
    const api = await newContainer(server);
    await api.create("a", { done: false });
    const scope = [{ collection: "todos", filter: { field: "done", eq: false } }];
    const live = closedAfter(api.changes({ scope, deviceId: "phone" }));
    expect(await live.next()).toMatchObject({ items: [{ id: "a" }], hasMore: false, revision: 1, lastSequence: 0 });
    await api.create("unseen", { done: true });
    await api.push("phone", 1, [[{ op: "UPDATE", id: "a", set: { done: true } }]]);
    const page = await live.next();
    expect(page).toMatchObject({ items: [], evicted: [{ id: "a" }], revision: 3, lastSequence: 1 });
    await api.create("b", { done: false });
    expect(ids((await api.delta(page.cursor, { scope })).items)).toEqual(["b"]);
  });

  it("has no gap for subscribers that join among concurrent writers, and shows no commit in half", async () => {
    const api = await newContainer(server);
    await api.commit(creates(2, () => ({ n: 0 })));
    const { cursor } = await api.base();
    const both = ["r0", "r1"].map((id) => ({ op: "UPDATE", id, increment: { n: 1 } }));
    const writers = Array.from({ length: 6 }, async (_, writer) => {
      for (let n = 0; n < 20; n++) await api.commit([...both, { op: "CREATE", id: `${writer}-${n}` }]);
    });
    const readers = [cursor, cursor, undefined, undefined].map(async (from) => {
      const live = closedAfter(api.changes({ cursor: from }));
      const copy = new Copy(api);
      for (let last = 0; last < 121; last = copy.revision) {
        copy.apply(await live.next());
        expect(copy.revision).toBeGreaterThan(last);
        if (copy.revision > 1)
          expect([copy.records.get("r1").n, copy.records.size]).toEqual([copy.revision - 1, copy.revision + 1]);
      }
    });
    await Promise.all([...writers, ...readers]);
  });

  it("gives a slow subscriber one larger page, and is not upset by doubled wake-ups", async () => {
    const api = await newContainer(server);
    const { sync, access } = server.services;
    const pages = sync.pages.follow(
      access.systemCaller("default"),
      api.id,
      {},
      server.services.budgets.startJob("default"),
    );
    await pages.next();
    for (let n = 0; n < 30; n++) await api.create(`r${n}`, {});
    expect((await pages.next()).value.records).toHaveLength(30);
    const next = pages.next();
    sync.feed.wake(api.id);
    sync.feed.wake(api.id);
    await api.create("last", {});
    expect(ids((await next).value.records)).toEqual(["last"]);
    await pages.return();
  });

  it("brings every write to each of an audience too large to wake at once", async () => {
    const api = await newContainer(server);
    const { sync, access } = server.services;
    const readers = Array.from({ length: 300 }, async () => {
      const seen = [];
      for await (const page of sync.pages.follow(
        access.systemCaller("default"),
        api.id,
        {},
        server.services.budgets.startJob("default"),
      )) {
        if (seen.push(...ids(page.records)) >= 40) return seen;
      }
    });
    await expect.poll(() => sync.feed.watcherCount(api.id)).toBe(300);
    for (const change of creates(40)) await api.change(change);
    expect(await Promise.all(readers)).toEqual(Array(300).fill(ids(creates(40))));
    expect(sync.feed.watcherCount(api.id)).toBe(0);
  });

  it("ends with NOT_FOUND when the container is deleted", async () => {
    const api = await newContainer(server);
    const live = closedAfter(api.changes());
    await live.next();
    await server.request(`mutation { deleteContainer(container: "${api.id}") }`);
    await expect(live.next()).rejects.toMatchObject({ code: "NOT_FOUND" });
  });
});

describeOnEachDatabase("notices", (server) => {
  const awaitChanges = async (positions, seconds) =>
    (
      await server.request(
        `query ($positions: [Position!]!) { awaitChanges(positions: $positions, timeoutSeconds: ${seconds}) ${EVENT} }`,
        { positions },
      )
    ).awaitChanges;
  const waiting = (count) => expect.poll(() => server.services.sync.waiters.all.size).toBe(count);

  it("answer a long poll at once, at a write, or with nothing at the timeout", async () => {
    const [ahead, quiet] = [await newContainer(server), await newContainer(server)];
    await ahead.create("a", {});
    const positions = [ahead, quiet].map(({ id }) => ({ container: id, revision: 0 }));
    expect(await awaitChanges(positions, 30)).toEqual([{ container: ahead.id, kind: "CHANGED", revision: 1 }]);
    positions[0].revision = 1;
    expect(await awaitChanges(positions, 0)).toEqual([]);
    const poll = awaitChanges(positions, 30);
    await waiting(1);
    await quiet.create("a", {});
    expect(await poll).toEqual([{ container: quiet.id, kind: "CHANGED", revision: 1 }]);
    await waiting(0);
    await expect(awaitChanges([{ container: "nowhere" }], 1)).rejects.toMatchObject({ code: "NOT_FOUND" });
    await expect(awaitChanges(positions, 1e6)).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
  });

  it("follow many containers in one subscription, and keep silent while sync is off", async () => {
    const [one, two] = [await newContainer(server), await newContainer(server)];
    await one.create("a", {});
    const positions = [one, two].map(({ id }) => ({ container: id, revision: 0 }));
    const live = server.subscribe(
      `subscription ($positions: [Position!]!) { containerChanged(positions: $positions) ${EVENT} }`,
      { positions },
    );
    expect(await live.next()).toEqual({ container: one.id, kind: "CHANGED", revision: 1 });
    await one.settings({ enabled: false });
    await one.create("b", {});
    await two.create("a", {});
    expect(await live.next()).toEqual({ container: two.id, kind: "CHANGED", revision: 1 });
    await one.settings({ enabled: true });
    expect(await live.next()).toEqual({ container: one.id, kind: "CHANGED", revision: 2 });
    await server.request(`mutation { deleteContainer(container: "${two.id}") }`);
    expect(await live.next()).toMatchObject({ container: two.id, kind: "REMOVED" });
    await live.close();
    await waiting(0);
  });

  it("tell of containers that are created, reconfigured and deleted", async () => {
    const live = closedAfter(server.subscribe(`subscription { containersChanged ${EVENT} }`));
    // The subscription has no first event to say that it is ready, so containers are made until one is heard of.
    let heard = false;
    const first = live.next().finally(() => {
      heard = true;
    });
    while (!heard) await server.newContainer();
    expect(await first).toMatchObject({ kind: "CREATED", revision: 0 });
    const api = await newContainer(server);
    await api.create("a", {});
    await api.settings({ badging: false });
    await server.request(`mutation { deleteContainer(container: "${api.id}") }`);
    const kinds = [];
    while (kinds.length < 3) {
      const { container, kind } = await live.next();
      if (container === api.id) kinds.push(kind);
    }
    expect(kinds).toEqual(["CREATED", "SETTINGS", "REMOVED"]);
  });
});

describeOnEachDatabase("a badge", (server) => {
  it("is in progress until the device has been sent the target", async () => {
    const api = await newContainer(server);
    await api.commit([...creates(2), { op: "CREATE", collection: "notes", id: "n" }]);
    expect(await api.badge("phone")).toBe("SYNC_IN_PROGRESS");
    const copy = await new Copy(api, { deviceId: "phone" }).catchUp();
    await api.update("r0", { n: 9 });
    const targets = [
      undefined,
      { collection: "todos" },
      { collection: "todos", id: "r0" },
      { collection: "todos", id: "r1" },
      { collection: "notes" },
    ];
    const badges = () => Promise.all(targets.map((target) => api.badge("phone", target)));
    expect(await badges()).toEqual([...Array(3).fill("SYNC_IN_PROGRESS"), ...Array(2).fill("SYNC_COMPLETE")]);
    await copy.catchUp();
    await server.services.sync.devices.save();
    expect(await badges()).toEqual(Array(5).fill("SYNC_COMPLETE"));
  });

  it("fails under a rejected edit until that is retried or dismissed", async () => {
    const api = await newContainer(server);
    const missing = (id) => [{ op: "UPDATE", id, set: { n: 1 } }];
    await api.push("phone", 1, [missing("a"), missing("b")]);
    const badge = (id) => api.badge("phone", { collection: "todos", id });
    expect([await api.badge("phone"), await badge("a"), await badge("c"), await api.badge("tablet")]).toEqual([
      ...["SYNC_FAILED", "SYNC_FAILED", "SYNC_COMPLETE", "SYNC_COMPLETE"],
    ]);
    await api.push("phone", 3, [[{ op: "CREATE", id: "a" }]]);
    await api.base({ deviceId: "phone" });
    expect([await badge("a"), await badge("b")]).toEqual(["SYNC_COMPLETE", "SYNC_FAILED"]);
    await server.request(`mutation { dismissRejections(container: "${api.id}", deviceId: "phone", sequences: [2]) }`);
    expect(await api.badge("phone")).toBe("SYNC_COMPLETE");
  });

  it("is sent as it changes", async () => {
    const api = await newContainer(server);
    const live = closedAfter(
      server.subscribe(`subscription { badgeChanged(container: "${api.id}", deviceId: "phone") }`),
    );
    expect(await live.next()).toBe("SYNC_COMPLETE");
    await api.create("a", {});
    expect(await live.next()).toBe("SYNC_IN_PROGRESS");
    await api.base({ deviceId: "phone" });
    expect(await live.next()).toBe("SYNC_COMPLETE");
    await api.push("phone", 1, [[{ op: "CREATE", id: "a" }]]);
    expect(await live.next()).toBe("SYNC_FAILED");
  });

  it("is null, with no bookkeeping, while badging is off", async () => {
    const api = await newContainer(server, { syncSettings: { badging: false } });
    await api.base({ deviceId: "reader" });
    await api.push("phone", 1, [[{ op: "DELETE", id: "missing" }]]);
    expect(await api.badge("phone")).toBeNull();
    const { store, sync } = server.services;
    await sync.devices.save();
    expect(await store.all('SELECT "id" FROM "device" WHERE "container" = $1', [api.id])).toEqual([{ id: "phone" }]);
    expect(await store.all('SELECT 1 FROM "rejection" WHERE "container" = $1', [api.id])).toEqual([]);
  });
});
