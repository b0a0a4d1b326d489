import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { admin, codeOf, idsOf, refusal } from "../access/fixtures.ts";
import { DATABASES } from "../support/postgres.ts";
import { runCli, tempDirectory } from "../support/process.ts";
import { startServer } from "../support/server.ts";
import {
  deployedApp,
  deployer,
  holdCatchUp,
  PUSH,
  query,
  stored,
  VERSION_1,
  VERSION_2,
  withNotes,
} from "./fixtures.ts";

const SIZE = 2500;
const note = (n: number) => ({ op: "CREATE", id: `r${n}`, set: { name: `n${n}`, labels: [], votes: n, by: "a" } });

describe.each(DATABASES)("catching up on %s", (database) => {
  test("goes on after a restart, among writes, and ends with exact indexes", async () => {
    const first = await startServer({ database });
    const app = await deployedApp(first, VERSION_1);
    const c = await app.open("team-a");
    await app.commit(c, ...Array.from({ length: SIZE }, (_, n) => note(n)));
    const { catchUp, containers } = first.services.sync;
    const runSteps = catchUp.container.bind(catchUp);
    holdCatchUp(first);
    await app.deploy(VERSION_2);
    // One step, which a clock that races ahead cuts short.
    let time = 0;
    const clock = vi.spyOn(performance, "now").mockImplementation(() => (time += 100));
    const walked = async () => (await containers.byId(c)).progress.walk.at;
    while ((await walked()) === 0) {
      let looks = 0;
      await runSteps(c, {
        get aborted() {
          return looks++ > 0;
        },
      });
    }
    clock.mockRestore();
    const reached = await walked();
    expect(reached).toBeLessThan(SIZE);

    // On each side of the walk.
    for (const n of [0, SIZE - 1]) await app.update(c, `r${n}`, { title: `moved${n}` });
    for (const n of [1, SIZE - 2]) await app.update(c, `r${n}`, { votes: -1 });
    for (const n of [2, SIZE - 3]) await app.remove(c, `r${n}`);
    for (const n of [3, SIZE - 4]) expect(await codeOf(app.update(c, "r9", { title: `n${n}` }))).toBe("ALREADY_EXISTS");
    expect(await walked()).toBe(reached);
    await first.close();

    const second = await startServer(first.settings);
    const again = admin(second);
    await vi.waitUntil(async () => !(await second.services.sync.containers.byId(c)).catchingUp, 30_000);
    expect(await stored(second, "index_entry", c)).toHaveLength(SIZE - 2);
    expect((await stored(second, "record", c)).filter(({ appVersion }) => appVersion !== 2)).toEqual([]);
    const titles = ["n0", "moved0", "n1", "n2", `moved${SIZE - 1}`, `n${SIZE - 2}`];
    expect(idsOf(await query(again, c, { filter: { field: "title", in: titles } }))).toEqual([
      "r0",
      "r1",
      `r${SIZE - 2}`,
      `r${SIZE - 1}`,
    ]);
    await second.close();
  });

  test("a write that needs a large unfinished index waits for it, and others do not", async () => {
    const server = await startServer({ database });
    const app = await deployedApp(server, withNotes({}));
    const c = await app.open("team-a");
    await app.commit(c, ...Array.from({ length: SIZE }, (_, n) => note(n)));
    const { catchUp, containers } = server.services.sync;
    const run = catchUp.container.bind(catchUp);
    let open = () => {};
    const gate = new Promise<void>((resolve) => {
      open = resolve;
    });
    vi.spyOn(catchUp, "container").mockImplementation((id) => gate.then(() => run(id)));
    const waits = vi.spyOn(catchUp, "wait");
    await app.deploy(withNotes({ indexes: [{ fields: ["name"], unique: true }] }));

    const twin = codeOf(app.create(c, "twin", { name: "n7" }));
    await vi.waitUntil(() => waits.mock.calls.length > 0, 30_000);
    expect((await app.update(c, "r7", { votes: -1 }))._version).toBe(2);
    open();
    expect(await twin).toBe("ALREADY_EXISTS");
    expect((await containers.byId(c)).catchingUp).toBeUndefined();
    await server.close();
  });

  test("an index that was dropped and comes back has no stale entry", async () => {
    const server = await startServer({ database });
    const indexed = withNotes({ indexes: [{ fields: ["n"], unique: true }] });
    const app = await deployedApp(server, indexed);
    const c = await app.open("team-a");
    await app.create(c, "a", { n: 1 });
    const release = holdCatchUp(server);
    await app.deploy(withNotes({}));
    await app.update(c, "a", { n: 2 });
    await app.deploy(indexed);
    await release();
    await app.create(c, "b", { n: 1 });
    expect(await codeOf(app.create(c, "c", { n: 2 }))).toBe("ALREADY_EXISTS");
    await server.close();
  });
});

const convert = {
  collection: "notes",
  convert: ["hours"],
  to: ["minutes"],
  up({ hours }) {
    if (typeof hours !== "number") throw new Error("not a number");
    return { minutes: hours * 60 };
  },
  down: ({ minutes }) => ({ hours: minutes / 60 }),
};
const converting = (step: object) => withNotes({}, {}, { version: 2, migrations: { 2: [step] } });
const at = (server, version: number) =>
  admin({ ...server, adminKey: { authorization: `Bearer ${server.adminKey}`, "x-app-version": `${version}` } });

describe("a migration that is code", () => {
  async function storeAtVersion1(records: object) {
    const server = await startServer({ apps: [withNotes({})] });
    const c = await admin(server).open("team-a");
    for (const [id, data] of Object.entries(records)) await admin(server).create(c, id, data);
    return { server, c };
  }

  test("is deployed only by loading it, and runs both ways", async () => {
    const { server, c } = await storeAtVersion1({ a: { hours: 2 } });
    expect((await refusal(deployer(server, server.adminKey)(converting(convert)))).message).toMatch(
      /migrations\[2\]\[0\] is code.*--app/,
    );
    await server.close();

    const loaded = await startServer({ ...server.settings, apps: [converting(convert)] });
    expect(await admin(loaded).get(c, "a")).toEqual({ minutes: 120 });
    const old = at(loaded, 1);
    const [, , { record }] = await old.commit(
      c,
      { op: "UPDATE", id: "a", increment: { hours: 1 } },
      { op: "CREATE", id: "b", set: { hours: 1 } },
      { op: "UPDATE", id: "b", increment: { hours: 4 } },
    );
    expect(record.data).toEqual({ hours: 5 });
    expect(await query(old, c, { filter: { field: "hours", lt: 4 } })).toEqual([{ id: "a", data: { hours: 3 } }]);
    expect(await refusal(query(old, c, { sort: [{ field: "hours" }] }))).toMatchObject({ reason: "CANNOT_MIGRATE" });
    await loaded.close();

    // An older file neither stops the server nor undoes the deploy. Without the code, nothing is decided.
    const behind = await startServer({ ...server.settings, apps: [withNotes({})] });
    const commits = [
      { sequence: 1, appVersion: 1, changes: [{ op: "UPDATE", collection: "notes", id: "a", set: { hours: 1 } }] },
    ];
    expect(await refusal(admin(behind).call(PUSH, { c, device: "d", commits }))).toMatchObject({
      code: "UNAVAILABLE",
      reason: "CODE_NOT_LOADED",
    });
    expect(await admin(behind).get(c, "a")).toEqual({ minutes: 180 });
    await behind.close();
  });

  test("carries key-value entries both ways", async () => {
    const templates = { prefs: { aliases: ["prefs"], kind: "KEY_VALUE" } };
    const wrap = {
      collection: "entries",
      convert: ["value"],
      to: ["value"],
      up: ({ value }) => ({ value: [value] }),
      down: ({ value }) => ({ value: value[0] }),
    };
    const server = await startServer({ apps: [{ version: 2, templates, migrations: { 2: [wrap] } }] });
    const old = at(server, 1);
    await old.open("prefs");
    expect(await old.call('mutation { setEntry(container: "prefs", key: "k", value: 1) { value } }')).toEqual({
      value: 1,
    });
    const read = '{ entry(container: "prefs", key: "k") { value } entries(container: "prefs") { items { value } } }';
    expect(await old.request(read)).toEqual({ entry: { value: 1 }, entries: { items: [{ value: 1 }] } });
    expect((await server.request(read)).entry).toEqual({ value: [1] });
    await server.close();
  });

  test("with no way down tells older devices to upgrade", async () => {
    const { server, c } = await storeAtVersion1({ a: { hours: 2 } });
    await server.close();
    const loaded = await startServer({ ...server.settings, apps: [converting({ ...convert, down: undefined })] });
    expect(await refusal(at(loaded, 1).page(c))).toMatchObject({ reason: "UPGRADE_REQUIRED", minVersion: 2 });
    await loaded.close();
  });

  test("that fails on one record leaves it whole, and the others usable", async () => {
    const { server, c } = await storeAtVersion1({ bad: { hours: "two" }, good: { hours: 1 } });
    await server.close();
    const loaded = await startServer({ ...server.settings, apps: [converting(convert)] });
    const client = admin(loaded);
    const isCatchingUp = async () => {
      await loaded.services.sync.catchUp.sweep();
      return (await client.call("{ deployment { catchingUp } }")).catchingUp;
    };
    expect(await isCatchingUp()).toBe(true);
    expect((await client.page(c)).items.map(({ data }) => data)).toEqual([{ hours: "two" }, { minutes: 60 }]);
    expect(await refusal(client.update(c, "bad", { n: 1 }))).toMatchObject({ reason: "CANNOT_MIGRATE" });
    await client.remove(c, "bad");
    expect(await isCatchingUp()).toBe(false);
    await loaded.close();
  });
});

test.runIf(DATABASES.includes("postgresql"))(
  "a deploy holds on another server at once, and wakes its subscribers",
  async () => {
    const one = await startServer({ database: "postgresql" });
    const two = await startServer({ databaseUrl: one.settings.databaseUrl });
    const app = await deployedApp(one, VERSION_1);
    const c = await app.open("team-a");
    const old = await app.userAt("alice", 1, two);
    await old.commit(c, note(1));
    const changes = old.subscribe("subscription ($c: ID!) { changes(container: $c) { cursor } }", { c });
    await changes.next();
    const told = new Promise((resolve) => two.services.deployments.onChange(resolve));

    await app.deploy(VERSION_2);
    await old.commit(c, note(2));
    expect((await query(app, c)).map(({ data }) => data.title)).toEqual(["n1", "n2"]);
    expect(await told).toBe(app.id);
    await changes.next();
    await app.caughtUp();
    await app.deploy({ ...VERSION_2, minVersion: 2 });
    expect(await refusal(changes.next())).toMatchObject({ reason: "UPGRADE_REQUIRED" });
    await changes.close();
    await Promise.all([one.close(), two.close()]);
  },
);

test("a backup from the middle of a migration is sound, and goes on where it is restored", async () => {
  const server = await startServer();
  const app = await deployedApp(server, VERSION_1);
  const c = await app.open("team-a");
  await app.commit(c, note(1), note(2));
  holdCatchUp(server);
  await app.deploy(VERSION_2);
  await app.update(c, "r1", { priority: 1 });
  const [file, data] = [join(tempDirectory(), "backup.tar"), tempDirectory()];
  expect(await runCli(["backup", file, "--data", server.settings.data])).toMatchObject({ code: 0 });
  await server.close();
  expect(await runCli(["restore", file, "--data", data])).toMatchObject({ code: 0 });

  const restored = await startServer({ data });
  expect(await query(admin(restored), c)).toMatchObject([
    { data: { title: "n1", priority: 1 } },
    { data: { title: "n2", priority: 3 } },
  ]);
  await vi.waitUntil(
    async () =>
      (await stored(restored, "index_entry", c)).length === 2 &&
      !(await restored.services.sync.containers.byId(c)).catchingUp,
    30_000,
  );
  await restored.close();
});
