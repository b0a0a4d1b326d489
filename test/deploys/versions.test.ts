import { expect, test } from "vitest";
import { z } from "zod";
import { actor, CHANGES, codeOf, idsOf, refusal } from "../access/fixtures.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { deployedApp, holdCatchUp, PUSH, query, stored, VERSION_1, VERSION_2, withNotes } from "./fixtures.ts";

const NOTE = { name: "a", labels: ["x"], votes: 1, by: "alice" };
const update = (id: string, parts: object) => ({ op: "UPDATE", collection: "notes", id, ...parts });
const push = (client, c: string, commits: object[], first = 1) =>
  client.call(PUSH, {
    c,
    device: "phone",
    commits: commits.map((commit, at) => ({ sequence: first + at, ...commit })),
  });

describeOnEachDatabase("an app's versions", (server) => {
  test.each(["before", "after"])(
    "a device that was offline through a deploy gets its edits in, %s records are rewritten",
    async (when) => {
      const app = await deployedApp(server, VERSION_1);
      const c = await app.open("team-a");
      const [old, fresh] = [await app.userAt("alice", 1), await app.userAt("bob", 2)];
      await old.create(c, "a", NOTE);
      await old.create(c, "b", { ...NOTE, name: "b" });
      const { cursor } = await old.page(c);
      await app.update(c, "b", { name: "theirs" });

      const release = holdCatchUp(server);
      await app.deploy(VERSION_2);
      if (when === "after") await release();
      await fresh.update(c, "a", { tags: ["x", "theirs"], priority: 1 });
      const queue = [
        {
          changes: [
            update("a", {
              _version: 1,
              set: { name: "mine", labels: ["x", "mine"] },
              base: { name: "a", labels: ["x"] },
            }),
          ],
        },
        { changes: [update("a", { increment: { votes: 2 } })] },
        { changes: [update("b", { _version: 1, set: { name: "lost" }, base: { name: "b" } })] },
        { changes: [{ op: "CREATE", collection: "notes", id: "c", set: { ...NOTE, name: "c" } }] },
        {
          changes: [
            update("c", {
              lists: { labels: { splices: [{ at: 1, insert: ["y"] }] } },
              condition: { field: "name", eq: "c" },
            }),
          ],
        },
      ];
      const outcomes = await push(old, c, queue);
      expect(outcomes.map(({ error }) => error)).toEqual(queue.map(() => null));
      expect(outcomes[2].results[0]).toMatchObject({
        record: { data: { name: "theirs" } },
        conflicts: [{ field: "name", kept: "theirs", lost: "lost" }],
      });
      expect(await push(old, c, queue)).toEqual(outcomes);

      const expected = [
        { id: "a", data: { title: "mine", tags: ["x", "theirs", "mine"], votes: 3, by: "alice", priority: 1 } },
        { id: "b", data: { title: "theirs", tags: ["x"], votes: 1, by: "alice", priority: 3 } },
        { id: "c", data: { title: "c", tags: ["x", "y"], votes: 1, by: "alice", priority: 3 } },
      ];
      expect(await query(fresh, c)).toEqual(expected);
      const delta = await old.page(c, cursor);
      expect(Object.fromEntries(delta.items.map(({ id, data }) => [id, data.name]))).toEqual({
        a: "mine",
        b: "theirs",
        c: "c",
      });

      await release();
      expect(await query(fresh, c)).toEqual(expected);
      expect((await old.page(c, delta.cursor)).items).toEqual([]);
      const rows = await stored(server, "record", c);
      expect(rows.map(({ appVersion, data }) => [appVersion, "title" in JSON.parse(data)])).toEqual(
        rows.map(() => [2, true]),
      );
      const { bytes } = await server.services.sync.containers.byId(c);
      expect(bytes).toBe(rows.reduce((sum, { data }) => sum + data.length, 0));
    },
  );

  test("a device that upgrades sends its older commits as they are, and syncs anew", async () => {
    const app = await deployedApp(server, VERSION_1);
    const c = await app.open("team-a");
    const [old, upgraded] = [await app.userAt("alice", 1), await app.userAt("alice", 2)];
    const first = { changes: [{ op: "CREATE", collection: "notes", id: "a", set: NOTE }], appVersion: 1 };
    await push(old, c, [first]);
    const { cursor } = await old.page(c);
    expect(await refusal(upgraded.page(c))).toMatchObject({ code: "UNAVAILABLE", reason: "NOT_DEPLOYED" });

    await app.deploy({ ...VERSION_2, minVersion: 2 });
    const rest = [
      { changes: [update("a", { set: { name: "b" } })], appVersion: 1 },
      { changes: [update("a", { set: { priority: 9 } })] },
    ];
    for (const attempt of [() => push(old, c, [first, rest[0]]), () => old.page(c, cursor), () => old.get(c, "a")]) {
      expect(await refusal(attempt())).toMatchObject({
        code: "SYNC_DISABLED",
        reason: "UPGRADE_REQUIRED",
        minVersion: 2,
      });
    }
    expect(await old.call("query ($c: ID!) { container(container: $c) { minAppVersion } }", { c })).toEqual({
      minAppVersion: 2,
    });

    const outcomes = await push(upgraded, c, [first, ...rest]);
    expect(outcomes.map(({ results }) => results[0].record.data)).toMatchObject([
      { title: "a" },
      { title: "b" },
      { title: "b", priority: 9 },
    ]);
    expect(await codeOf(upgraded.page(c, cursor))).toBe("CURSOR_EXPIRED");
    expect((await refusal((await app.userAt("alice", "1.2.0")).page(c))).message).toMatch(/x-app-version must be/);
  });

  test("queries, scopes, history and uniqueness are right at each version, before and after the rewrite", async () => {
    const app = await deployedApp(server, VERSION_1);
    const c = await app.open("team-a");
    const [old, fresh] = [await app.userAt("alice", 1), await app.userAt("bob", 2)];
    for (const name of ["a", "b", "c"]) await old.create(c, name, { ...NOTE, name });
    await old.update(c, "a", { name: "z" });
    const release = holdCatchUp(server);
    await app.deploy(VERSION_2);

    for (const step of [async () => {}, release]) {
      await step();
      for (const [client, field] of [
        [old, "name"],
        [fresh, "title"],
        [app, "title"],
      ]) {
        const found = await query(client, c, { filter: { field, gt: "b" }, sort: [{ field, direction: "DESC" }] });
        expect(found.map(({ data }) => data[field])).toEqual(["z", "c"]);
        const scope = [{ collection: "notes", filter: { field, eq: "b" } }];
        expect((await client.page(c, undefined, { scope })).items).toMatchObject([{ data: { [field]: "b" } }]);
        const groups = await client.call(
          `{ aggregate(container: "${c}", collection: "notes", groupBy: ["${field}"]) { group } }`,
        );
        expect(groups).toContainEqual({ group: { [field]: "z" } });
        const history = await client.call(
          `{ history(container: "${c}", collection: "notes", id: "a") { items { data } } }`,
        );
        expect(history.items.map(({ data }) => data[field])).toEqual(["z", "a"]);
      }
      expect(await codeOf(old.create(c, "twin", { ...NOTE, name: "b" }))).toBe("ALREADY_EXISTS");
    }
    const restored = await old.call(
      `mutation { restoreRecord(container: "${c}", collection: "notes", id: "a", version: 1) { record { data } } }`,
    );
    expect(restored.record.data).toMatchObject({ name: "a" });
    expect(
      await old.call(
        `mutation { deleteRecords(container: "${c}", collection: "notes", filter: { field: "name", eq: "b" }) }`,
      ),
    ).toBe(1);
  });

  test("a row rule on a renamed field holds before the rewrite", async () => {
    const app = await deployedApp(server, withNotes({ rowRules: [{ allow: "OWNER", field: "by" }] }));
    const c = await app.open("team-a");
    await app.create(c, "hers", { by: "alice", author: "bob" });
    const release = holdCatchUp(server);
    const migrations = { 2: [{ collection: "notes", rename: "by", to: "author" }] };
    await app.deploy(withNotes({ rowRules: [{ allow: "OWNER", field: "author" }] }, {}, { version: 2, migrations }));
    const [alice, bob] = [await app.userAt("alice", 1), await app.userAt("bob", 2)];
    for (const step of [async () => {}, release]) {
      await step();
      expect({ page: idsOf((await alice.page(c)).items), query: idsOf(await query(alice, c)) }).toEqual({
        page: ["hers"],
        query: ["hers"],
      });
      expect({ page: (await bob.page(c)).items, query: await query(bob, c), one: await bob.get(c, "hers") }).toEqual({
        page: [],
        query: [],
        one: undefined,
      });
      expect(await codeOf(bob.update(c, "hers", { n: 1 }))).toBe("NOT_FOUND");
    }
  });

  test("subscribers of two versions each get their own, and an old one lives through the deploy", async () => {
    const app = await deployedApp(server, VERSION_1);
    const c = await app.open("team-a");
    const old = (await app.userAt("alice", 1)).subscribe(CHANGES, { c });
    await old.next();
    await app.deploy(VERSION_2);
    const writer = await app.userAt("bob", 2);
    const fresh = writer.subscribe(CHANGES, { c });
    await fresh.next();
    await writer.create(c, "a", { title: "t", tags: [], votes: 0, by: "bob", priority: 1 });
    expect((await old.next()).items).toMatchObject([{ data: { name: "t", labels: [] } }]);
    expect((await fresh.next()).items).toMatchObject([{ data: { title: "t", tags: [] } }]);
    await Promise.all([old.close(), fresh.close()]);
  });

  test("an idle container is still migrated by a deploy that also rewords its alias", async () => {
    const app = await deployedApp(server);
    const c = await app.open("team-a");
    await app.create(c, "a", { name: "a" });
    await app.deploy(withNotes({}));
    await app.caughtUp();
    const migrations = { 2: [{ collection: "notes", rename: "name", to: "title" }] };
    await app.deploy(withNotes({}, { aliases: ["team*"] }, { version: 2, migrations }));
    expect(await app.get(c, "a")).toEqual({ title: "a" });
  });

  test("old rows read with their defaults, and those from before the template count as its first version's", async () => {
    const app = await deployedApp(server);
    const c = await app.open("team-a");
    await app.create(c, "a", { name: "a" });
    const { cursor } = await app.page(c);
    const release = holdCatchUp(server);
    const done = z.boolean().default(false);
    await app.deploy(withNotes({ schema: z.object({ name: z.string(), done }) }));
    expect(await codeOf(app.page(c, cursor))).toBe("CURSOR_EXPIRED");
    expect(await query(app, c, { filter: { field: "done", eq: false } })).toEqual([
      { id: "a", data: { name: "a", done: false } },
    ]);

    const migrations = { 2: [{ collection: "notes", rename: "name", to: "title" }] };
    const second = withNotes({ schema: z.object({ title: z.string(), done }) }, {}, { version: 2, migrations });
    await app.deploy(second);
    const forgetful = { ...second, minVersion: 2, migrations: {} };
    expect((await refusal(app.deploy(forgetful))).message).toMatch(/migrations\[2\] is missing, and stored records/);
    for (const step of [async () => {}, release, () => app.deploy(forgetful)]) {
      await step();
      expect((await actor(server, app.secret).page(c)).items).toMatchObject([{ data: { title: "a", done: false } }]);
    }
  });
});
