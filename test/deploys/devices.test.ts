import { expect, test } from "vitest";
import { defineApp } from "../../src/client/app/index.ts";
import { connect, memoryStorage } from "../../src/client/index.ts";
import { idsOf, refusal } from "../access/fixtures.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { deployedApp, holdCatchUp, query, VERSION_1, VERSION_2, withNotes } from "./fixtures.ts";

describeOnEachDatabase("deploys among the other features", (server) => {
  test("the client works through a deploy, is told to upgrade, and then sends what it kept", async () => {
    const app = await deployedApp(server, VERSION_1);
    const { token } = await app.mint({ subject: "alice" });
    const storage = memoryStorage();
    const start = async (definition) => {
      const client = connect({
        url: server.url,
        token,
        storage,
        app: defineApp(definition),
        autoStart: false,
        onError() {},
      });
      const container = await client.open("~notes");
      return { client, container, notes: container.collection("notes") };
    };
    const old = await start(VERSION_1);
    await old.notes.create({ id: "a", name: "a", labels: ["x"], votes: 0, by: "alice" });
    await old.container.sync();
    const [c] = await app.list();
    await old.notes.update("a", { name: "mine", labels: ["x", "mine"] });
    await app.deploy(VERSION_2);
    await app.update(c, "a", { tags: ["x", "theirs"] });
    await old.container.sync();
    expect(await old.notes.get("a")).toMatchObject({ name: "mine", labels: ["x", "theirs", "mine"] });

    await old.notes.update("a", { name: "kept" });
    await app.deploy({ ...VERSION_2, minVersion: 2 });
    expect((await refusal(old.container.sync())).message).toMatch(/upgrade/i);
    expect(old.container.status.pending).toBe(1);
    await old.client.close();

    const upgraded = await start({ ...VERSION_2, minVersion: 2 });
    await upgraded.container.sync();
    const expected = { title: "kept", tags: ["x", "theirs", "mine"], priority: 3 };
    expect({ device: await upgraded.notes.get("a"), server: await app.get(c, "a") }).toMatchObject({
      device: expected,
      server: expected,
    });
    await upgraded.client.close();
  });

  test("a rule that follows a relation holds through a rename of both its fields", async () => {
    const ruled = (link: string, members: string, app: object = {}) => {
      const relations = { project: { kind: "BELONGS_TO", collection: "projects", field: link } };
      const notes = { relations, rowRules: [{ allow: "OWNER", via: "project", field: members }] };
      return withNotes({}, { collections: { projects: {}, notes } }, app);
    };
    const app = await deployedApp(server, ruled("projectId", "members"));
    const c = await app.open("team-a");
    await app.commit(
      c,
      { op: "CREATE", collection: "projects", id: "p", set: { members: ["alice"] } },
      { op: "CREATE", id: "n", set: { projectId: "p" } },
    );
    const steps = [
      { collection: "notes", rename: "projectId", to: "parent" },
      { collection: "projects", rename: "members", to: "people" },
    ];
    const release = holdCatchUp(server);
    await app.deploy(ruled("parent", "people", { version: 2, migrations: { 2: steps } }));
    const [alice, bob] = [await app.userAt("alice", 1), await app.userAt("bob", 2)];
    // Until the rule's rows are rebuilt, a reader may be asked to come back, but is never shown more.
    expect(await query(bob, c).catch(({ code }) => (code === "UNAVAILABLE" ? [] : code))).toEqual([]);
    await release();
    expect({ alice: idsOf(await query(alice, c)), bob: await query(bob, c) }).toEqual({ alice: ["n"], bob: [] });
    await app.commit(c, { op: "UPDATE", collection: "projects", id: "p", set: { people: ["bob"] } });
    expect({ alice: await query(alice, c), bob: idsOf(await query(bob, c)) }).toEqual({ alice: [], bob: ["n"] });
  });
});
