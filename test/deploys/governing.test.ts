import { expect, test } from "vitest";
import { z } from "zod";
import { CHANGES, codeOf, idsOf, refusal } from "../access/fixtures.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { deployedApp, holdCatchUp, query, stored, withNotes } from "./fixtures.ts";

const DESCRIBE = `query ($c: ID!) { container(container: $c) {
  template kind appVersion syncSettings { badging historyTtlSeconds } collections { name mergeRules { field rule } }
} }`;
const rename = (client, c: string, alias: string | null) =>
  client.call(
    "mutation ($c: ID!, $alias: String) { updateContainer(container: $c, input: { alias: $alias }) { template } }",
    { c, alias },
  );
const setSync = (client, c: string, input: object) =>
  client.call(
    "mutation ($c: ID!, $input: SyncSettingsInput!) { updateSyncSettings(container: $c, input: $input) { id } }",
    { c, input },
  );

const TITLED = { schema: z.object({ title: z.string() }), mergeRules: {} };

describeOnEachDatabase("a template", (server) => {
  test("governs containers by alias and by name, those from before it too, and no others", async () => {
    const app = await deployedApp(server);
    const alice = await app.user("alice");
    const early = await alice.open("~notes");
    await alice.create(early, "old", { anything: true });
    await app.deploy(withNotes({ ...TITLED, mergeRules: { title: "CLIENT" } }, { syncSettings: { badging: false } }));

    const bob = await app.user("bob");
    const governed = [
      [alice, early],
      [bob, await bob.open("~notes")],
      [bob, await bob.newContainer({ template: "team" })],
      [bob, await app.open("team-red")],
    ];
    for (const [user, c] of governed) {
      expect(await user.call(DESCRIBE, { c })).toMatchObject({
        template: "team",
        appVersion: 1,
        syncSettings: { badging: false },
        collections: [{ name: "notes", mergeRules: [{ field: "title", rule: "CLIENT" }] }],
      });
      expect((await refusal(user.create(c, "n", { title: 5 }))).message).toMatch(/"title" must be string/);
      await user.create(c, "n", { title: "fine" });
      expect((await stored(server, "container_config", c))[0].config).not.toContain("CLIENT");
    }
    expect(await alice.get(early, "old")).toEqual({ anything: true });

    const free = await bob.open("~other");
    await bob.create(free, "n", { title: 5 });
    await bob.setRules(free, [{ allow: "OWNER" }]);
    expect(await bob.call(DESCRIBE, { c: free })).toMatchObject({ template: null, appVersion: null });
  });

  test("cannot be loosened by an owner, nor by the secret, in any way but a deploy", async () => {
    const app = await deployedApp(server, withNotes(TITLED, { syncSettings: { historyTtlSeconds: 60 } }));
    const alice = await app.user("alice");
    const c = await alice.open("~notes");
    for (const owner of [alice, app]) {
      const attempts = [
        () => owner.setRules(c, [], "notes", { schema: null }),
        () => owner.setRules(c, [], "other"),
        () => setSync(owner, c, { historyTtlSeconds: 0 }),
        () => owner.newContainer({ template: "team", syncSettings: { historyTtlSeconds: 0 } }),
        () =>
          owner.call('mutation ($c: ID!) { setModels(container: $c, sdl: "type A @model { id: ID! }") { path } }', {
            c,
          }),
      ];
      for (const attempt of attempts)
        expect(await refusal(attempt())).toMatchObject({ code: "FORBIDDEN", reason: "GOVERNED" });
    }
    expect((await refusal(alice.commit(c, { op: "CREATE", collection: "ntoes", set: {} }))).message).toMatch(
      /no collection "ntoes"/,
    );

    await setSync(alice, c, { badging: false });
    await alice.setRole(c, "SUBJECT", "bob", "VIEWER");
    expect(await rename(alice, c, "~elsewhere")).toEqual({ template: "team" });
    expect(await rename(alice, c, null)).toEqual({ template: "team" });
    expect(await codeOf(alice.create(c, "n", { title: 5 }))).toBe("BAD_INPUT");
    expect((await alice.call(DESCRIBE, { c })).syncSettings).toEqual({ badging: false, historyTtlSeconds: 60 });
  });

  test("takes an existing container under its alias only from the app's secret", async () => {
    const app = await deployedApp(server, withNotes({ indexes: [{ fields: ["n"], unique: true }] }));
    const alice = await app.user("alice");
    const c = await alice.newContainer();
    await alice.create(c, "a", { n: 1 });
    expect(await codeOf(rename(alice, c, "~notes"))).toBe("FORBIDDEN");
    expect(await rename(app, c, "team-blue")).toEqual({ template: "team" });
    expect(await codeOf(alice.create(c, "b", { n: 1 }))).toBe("ALREADY_EXISTS");
    expect(idsOf(await query(alice, c, { filter: { field: "n", eq: 1 } }))).toEqual(["a"]);
  });

  test("sets the kind, the first grants and who may create one", async () => {
    const app = await deployedApp(server, {
      version: 1,
      templates: {
        prefs: { aliases: ["~prefs"], kind: "KEY_VALUE" },
        staff: { creators: { groups: ["staff"] }, grants: [{ to: { group: "audit" }, role: "VIEWER" }] },
        closed: { aliases: ["~closed"], creators: "APP" },
        poll: { creators: "PUBLIC", grants: [{ to: "PUBLIC", role: "EDITOR" }] },
        lost: { creators: "PUBLIC" },
      },
    });
    const [alice, boss] = [await app.user("alice"), await app.user("boss", { groups: ["staff"] })];
    expect((await alice.call(DESCRIBE, { c: await alice.open("~prefs") })).kind).toBe("KEY_VALUE");
    expect(await codeOf(alice.newContainer({ template: "prefs", kind: "FILES" }))).toBe("BAD_INPUT");
    expect(await codeOf(alice.newContainer({ template: "staff" }))).toBe("FORBIDDEN");
    expect(await codeOf(alice.open("~closed"))).toBe("FORBIDDEN");
    expect(await codeOf(alice.newContainer({ alias: "~closed", template: "poll" }))).toBe("BAD_INPUT");
    expect((await refusal(alice.newContainer({ template: "constructor" }))).message).toMatch(/no template.*"prefs"/);

    const c = await boss.newContainer({ template: "staff" });
    const auditor = await app.user("carol", { groups: ["audit"] });
    expect({ boss: await boss.role(c), auditor: await auditor.role(c), alice: await alice.role(c) }).toEqual({
      boss: "OWNER",
      auditor: "VIEWER",
      alice: "NONE",
    });
    expect(await auditor.list()).toEqual([c]);
    expect(await app.visitor.role(await app.visitor.newContainer({ template: "poll" }))).toBe("EDITOR");
    for (const template of ["staff", "lost"])
      expect(await codeOf(app.visitor.newContainer({ template }))).toBe("FORBIDDEN");
  });

  test("holds dates, bigints and bytes to their types, and fills in defaults", async () => {
    const schema = z.object({
      due: z.date(),
      views: z.bigint(),
      icon: z.instanceof(Uint8Array),
      done: z.boolean().default(false),
    });
    const app = await deployedApp(server, withNotes({ schema }));
    const c = await app.open("team-a");
    const good = {
      due: { $date: "2026-01-02T03:04:05.678Z" },
      views: { $int: "9007199254740993" },
      icon: { $bytes: "AQI=" },
    };
    expect((await app.create(c, "a", good)).data).toEqual({ ...good, done: false });
    for (const field of Object.keys(good)) {
      expect((await refusal(app.create(c, "b", { ...good, [field]: "text" }))).field).toBe(field);
    }
  });

  test("enforces its relations", async () => {
    const relations = { replies: { kind: "HAS_MANY", collection: "replies", field: "noteId", onDelete: "CASCADE" } };
    const app = await deployedApp(server, withNotes({}, { collections: { notes: {}, replies: {} } }));
    const c = await app.open("team-a");
    await app.commit(
      c,
      { op: "CREATE", id: "n" },
      { op: "CREATE", collection: "replies", id: "r", set: { noteId: "n" } },
    );
    const release = holdCatchUp(server);
    await app.deploy(withNotes({}, { collections: { notes: { relations }, replies: {} } }));
    await app.remove(c, "n");
    expect(await app.get(c, "r", "replies")).toBeUndefined();
    await release();
  });

  test("takes rights away from cursors and subscriptions at the deploy, and tells watchers", async () => {
    const app = await deployedApp(server, withNotes({}));
    const [c, alice] = [await app.open("team-a"), await app.user("alice")];
    await app.commit(c, ...["alice", "bob"].map((owner) => ({ op: "CREATE", id: owner, set: { owner } })));
    const changes = alice.subscribe(CHANGES, { c });
    const { cursor } = await changes.next();
    const notices = alice.subscribe(
      "subscription ($c: ID!) { containerChanged(positions: [{ container: $c, revision: 0 }]) { kind } }",
      { c },
    );
    await notices.next();

    const release = holdCatchUp(server);
    await app.deploy(withNotes({ rowRules: [{ allow: "OWNER" }] }));
    expect(await refusal(changes.next())).toMatchObject({ code: "CURSOR_EXPIRED", reason: "ACCESS_CHANGED" });
    expect(await notices.next()).toEqual({ kind: "SETTINGS" });
    expect(await codeOf(alice.page(c, cursor))).toBe("CURSOR_EXPIRED");
    await alice.create(c, "later");
    const meanwhile = await alice.page(c);
    expect(idsOf(meanwhile.items)).toEqual(["alice", "later"]);

    await release();
    expect(await stored(server, "record_reader", c)).toHaveLength(3);
    expect(idsOf((await alice.page(c)).items)).toEqual(["alice", "later"]);
    await app.deploy(withNotes({ rowRules: [{ allow: "OWNER" }], indexes: [{ fields: ["n"] }] }));
    expect((await alice.page(c, meanwhile.cursor)).items).toEqual([]);
    await Promise.all([changes.close(), notices.close()]);
  });

  test("that is removed leaves a container its data and its own rules", async () => {
    const app = await deployedApp(server);
    const c = await app.open("team-a");
    await app.setRules(c, [], "notes", { indexes: [{ fields: ["own"], unique: true }] });
    await app.create(c, "a", { own: 1 });
    await app.deploy(withNotes({ indexes: [{ fields: ["n"] }] }));
    await app.create(c, "b", { own: 2 });
    await app.caughtUp();
    await app.deploy({ version: 1, templates: {} });
    expect(await codeOf(app.create(c, "c", { own: 2 }))).toBe("ALREADY_EXISTS");
    await app.caughtUp();
    expect(await stored(server, "index_entry", c)).toHaveLength(2);
    await app.setRules(c, [], "notes", { indexes: [] });
    await app.create(c, "c", { own: 2 });
    expect(await stored(server, "index_entry", c)).toEqual([]);
  });

  test("sends what an override held back, once a deploy lifts it", async () => {
    const app = await deployedApp(
      server,
      withNotes({}, { syncSettings: { overrides: [{ collection: "notes", enabled: false }] } }),
    );
    const c = await app.open("team-a");
    await app.create(c, "a");
    const { items, cursor } = await app.page(c);
    expect(items).toEqual([]);
    await app.deploy(withNotes({}));
    expect(await codeOf(app.page(c, cursor))).toBe("CURSOR_EXPIRED");
    expect(idsOf((await app.page(c)).items)).toEqual(["a"]);
  });
});

describeOnEachDatabase("a deploy", (server) => {
  test("is repeatable, needs confirmation for a risk, and changes nothing when it is refused", async () => {
    const app = await deployedApp(server);
    const first = withNotes({ rowRules: [{ allow: "OWNER" }] }, { grants: [] });
    expect(await app.deploy(first, { dryRun: true })).toMatchObject({ applied: false, generation: 0 });
    expect(await app.call("{ deployment { version } }")).toBeNull();
    expect(await app.deploy(first, {})).toMatchObject({ applied: true, generation: 1 });
    expect(await app.deploy(first, { expectedGeneration: 0 })).toMatchObject({ applied: false, differences: [] });

    const opened = withNotes({}, { grants: [] });
    expect(await refusal(app.deploy(opened, {}))).toMatchObject({ code: "REFUSED", reason: "UNCONFIRMED" });
    expect(await codeOf(app.deploy(opened, { confirmed: true, expectedGeneration: 0 }))).toBe("CONFLICT");
    const tooMany = withNotes({ indexes: Array.from({ length: 200 }, (_, n) => ({ fields: [`f${n}`] })) });
    expect(await refusal(app.deploy(tooMany))).toMatchObject({
      limit: "maxIndexes",
      place: "templates.team.collections.notes",
    });
    expect(await codeOf(app.deploy({ ...opened, name: (await deployedApp(server)).id }))).toBe("NOT_FOUND");
    expect(await app.call("{ deployment { generation } }")).toEqual({ generation: 1 });
  });

  test("asks before it shortens history", async () => {
    const keeping = (historyTtlSeconds?: number) => withNotes({}, { syncSettings: { historyTtlSeconds } });
    const app = await deployedApp(server, keeping(60));
    const asks = async (seconds?: number) => (await app.deploy(keeping(seconds), { dryRun: true })).needsConfirmation;
    expect({ longer: await asks(90), shorter: await asks(30), none: await asks() }).toEqual({
      longer: false,
      shorter: true,
      none: true,
    });
  });

  test("of several at once takes them one at a time", async () => {
    const app = await deployedApp(server);
    const results = await Promise.all(
      ["a", "b", "c"].map((field) => app.deploy(withNotes({ indexes: [{ fields: [field] }] }))),
    );
    expect(results.map(({ generation }) => generation).sort()).toEqual([1, 2, 3]);
  });

  test("goes with its app", async () => {
    const app = await deployedApp(server, withNotes({}));
    await app.create(await app.open("team-a"), "a");
    await server.request("mutation ($id: ID!) { deleteApp(id: $id) }", { id: app.id });
    expect(await server.services.deployments.latest(app.id)).toBeUndefined();
    expect(server.services.deployments.get(app.id)).toBeUndefined();
  });
});
