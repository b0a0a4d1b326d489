import { expect, test } from "vitest";
import { checkStore } from "../../src/server/features/backup/check.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { containerApi, newContainer } from "../sync/sync-client.ts";
import { admin, newApp, refusal } from "./fixtures.ts";

const LARGE = "x".repeat(50_000);
const addOne = [{ op: "UPDATE", id: "doc", increment: { views: 1 } }];

describeOnEachDatabase("what is kept beside live data", (server) => {
  const outcomesIn = async ({ id }) =>
    (await server.services.store.all('SELECT "outcome" FROM "outcome" WHERE "container" = $1', [id]))
      .map(({ outcome }) => outcome)
      .join();

  async function userWithQuota(maxUserBytes, syncSettings = {}) {
    const app = await newApp(server);
    await admin(server).updateApp({ limits: { maxUserBytes } }, app.id);
    const user = await app.user("alice");
    const api = containerApi(user, await user.open("~notes"));
    await api.settings(syncSettings);
    return { api, retained: async () => (await app.call("{ app { usage { retainedBytes } } }")).usage.retainedBytes };
  }

  async function untilRefused(step) {
    for (let turn = 0; turn < 50; turn++) await step(turn);
  }

  test("outcomes do not copy a large record, and a replay reads it from the store", async () => {
    const api = await newContainer(server);
    await api.create("doc", { text: LARGE, views: 0 });
    const commits = [...Array(20).fill(addOne), [{ op: "CREATE", id: "doc" }]];
    const first = await api.push("phone", 1, commits);
    expect(first[0].results[0].record).toMatchObject({ _version: 2, data: { text: LARGE, views: 1 } });
    expect((await outcomesIn(api)).length).toBeLessThan(10_000);
    const replay = await api.push("phone", 1, commits);
    expect(replay.slice(-2)).toEqual(first.slice(-2));
    expect(replay[0].results[0].record).toMatchObject({ _version: 2, data: { text: LARGE, views: 20 } });
  });

  test("a large value that wins many conflicts is not copied, and what lost is kept", async () => {
    const api = await newContainer(server);
    await api.create("doc", { text: "first" });
    await api.update("doc", { text: LARGE });
    const commits = Array.from({ length: 20 }, (_, n) => [
      { op: "UPDATE", id: "doc", _version: 1, set: { text: `${n}` } },
    ]);
    const first = await api.push("phone", 1, commits);
    expect(first[7].results[0].conflicts).toMatchObject([{ field: "text", kept: LARGE, lost: "7" }]);
    expect((await outcomesIn(api)).length).toBeLessThan(10_000);
    expect(await api.push("phone", 1, commits)).toEqual(first);
  });

  test("a replay does not show what was written after the record was hidden from the caller", async () => {
    const app = await newApp(server);
    const c = await app.open("shared");
    await app.setRole(c, "USERS", null, "EDITOR");
    await app.setRules(c, [{ allow: "OWNER" }], "todos");
    const alice = containerApi(await app.user("alice"), c);
    await alice.create("doc", { text: LARGE, views: 0 });
    await alice.push("phone", 1, [addOne]);
    await containerApi(app, c).update("doc", { owner: "bob", text: "secret" });
    expect((await alice.push("phone", 1, [addOne]))[0].results[0].record.data).toEqual({});
  });

  test("a record's text leaves the outcomes when its tombstone is purged, and replays still apply nothing", async () => {
    const api = await newContainer(server);
    const commits = [
      [
        { op: "CREATE", id: "gone", set: { text: "diagnosis" } },
        { op: "CREATE", id: "stays", set: { text: "list" } },
      ],
      [{ op: "CREATE", id: "gone" }],
      ...Array(60).fill([{ op: "UPDATE", id: "gone", increment: { n: 1 } }]),
    ];
    await api.push("phone", 1, commits);
    await api.remove("gone");
    expect(await outcomesIn(api)).toContain("diagnosis");
    await api.settings({ tombstoneTtlSeconds: 0 });
    await expect.poll(() => outcomesIn(api), { timeout: 20_000 }).not.toContain("diagnosis");
    const [created, rejected] = await api.push("phone", 1, commits);
    expect(created.results.map(({ record }) => record.data)).toEqual([{}, { text: "list" }]);
    expect(rejected.error).toMatchObject({ code: "ALREADY_EXISTS", record: { data: {} } });
  });

  test("tombstones fill a quota, a full user can still delete, and their purge makes room", async () => {
    const { api, retained } = await userWithQuota(5000);
    const text = "x".repeat(1000);
    await api.create("last", { text });
    const churn = untilRefused(async (turn) => {
      await api.create(`${turn}`, { text });
      await api.remove(`${turn}`);
    });
    expect(await refusal(churn)).toMatchObject({
      limit: "maxUserBytes",
      message: expect.stringContaining("tombstoneTtlSeconds"),
    });
    expect((await api.push("phone", 1, [[{ op: "DELETE", id: "last" }]]))[0].error).toBeNull();
    await api.settings({ tombstoneTtlSeconds: 0 });
    await expect.poll(retained, { timeout: 20_000 }).toBeLessThan(500);
    await api.create("again", { text });
  });

  test("history fills a quota, a full user can still delete, and its expiry makes room", async () => {
    const { api, retained } = await userWithQuota(5000, { historyTtlSeconds: 3600 });
    await api.create("doc", { text: "x".repeat(1000), views: 0 });
    expect((await refusal(untilRefused(() => api.commit(addOne)))).limit).toBe("maxUserBytes");
    await api.remove("doc");
    await api.settings({ historyTtlSeconds: 0 });
    await server.services.history.purge();
    expect(await retained()).toBeLessThan(1200);
    await api.create("doc", { text: "again" });
    expect(await retained()).toBe(0);
  });

  test("the outcomes of rejected commits fill a quota too, and dropped ones are uncounted", async () => {
    const { api, retained } = await userWithQuota(2000);
    await api.create("first", {});
    await api.push("phone", 1, Array(30).fill(addOne));
    expect((await refusal(api.create("second", {}))).limit).toBe("maxUserBytes");
    await api.push("phone", 31, [addOne]);
    expect(await retained()).toBeLessThan(500);
    await api.create("second", {});
  });

  test("the counts agree with the rows after all of this", async () => {
    expect((await checkStore(server.settings)).problems).toEqual([]);
  });
});

describeOnEachDatabase(
  "a full account's pushes",
  (server) => {
    test("stop adding outcomes under new device ids, are still replayed, and go on when there is room", async () => {
      const app = await newApp(server);
      const limitTo = (maxUserBytes) => admin(server).updateApp({ limits: { maxUserBytes } }, app.id);
      await limitTo(1000);
      const user = await app.user("alice");
      const api = containerApi(user, await user.open("~notes"));
      const commits = Array(10).fill(addOne);
      const first = await api.push("device 0", 1, commits);
      let device = 1;
      const pushUntilRefused = async () => {
        for (; device < 50; device++) await api.push(`device ${device}`, 1, commits);
      };
      expect(await refusal(pushUntilRefused())).toMatchObject({ code: "RATE_LIMITED", limit: "maxUserBytes" });
      expect((await app.call("{ app { usage { retainedBytes } } }")).usage.retainedBytes).toBeLessThan(22_000);
      expect(await api.push("device 0", 1, commits)).toEqual(first);
      await limitTo(1_000_000);
      expect(await api.push(`device ${device}`, 1, commits)).toHaveLength(10);
    });
  },
  { maxCommitBytes: 10_000 },
);
