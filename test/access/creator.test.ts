import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { connect, memoryStorage } from "../../src/client/index.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { newApp } from "./fixtures.ts";

const FIND = `query ($c: ID!, $filter: Filter) {
  records(container: $c, collection: "notes", filter: $filter) { items { id data _createdBy } } }`;

describeOnEachDatabase("who created a record", (server) => {
  async function setUp() {
    const app = await newApp(server);
    const c = await app.newContainer();
    await app.setRole(c, "USERS", null, "EDITOR");
    const [alice, bob] = await Promise.all([app.user('al"ice'), app.user("bob")]);
    const creators = async (filter?: object) =>
      Object.fromEntries((await app.call(FIND, { c, filter })).items.map(({ id, _createdBy }) => [id, _createdBy]));
    return { app, c, alice, bob, creators };
  }

  async function device(token: string, c: string, storage = memoryStorage()) {
    const client = connect({ url: server.url, token, storage, autoStart: false });
    onTestFinished(() => client.close());
    return { client, container: await client.open(c) };
  }

  test("stays through others' edits, starts anew with the record, and is null for the app itself", async () => {
    const { app, c, alice, bob, creators } = await setUp();
    await Promise.all([alice.create(c, "edited"), alice.create(c, "revived"), app.create(c, "own")]);
    await bob.update(c, "edited", { n: 1 });
    await bob.remove(c, "revived");
    await bob.create(c, "revived");
    const expected = { edited: 'al"ice', revived: "bob", own: null };
    expect(await creators()).toEqual(expected);
    const page = await bob.call("query ($c: ID!) { baseSync(container: $c) { items { id _createdBy } } }", { c });
    expect(Object.fromEntries(page.items.map(({ id, _createdBy }) => [id, _createdBy]))).toEqual(expected);
  });

  test("can be filtered on, through an index too", async () => {
    const { app, c, alice, bob, creators } = await setUp();
    await Promise.all([alice.create(c, "a"), bob.create(c, "b"), app.create(c, "own")]);
    for (const indexes of [[], [{ fields: ["_createdBy"] }]]) {
      await app.setRules(c, [], "notes", { indexes });
      expect(await creators({ field: "_createdBy", eq: "bob" })).toEqual({ b: "bob" });
      expect(await creators({ field: "_createdBy", exists: false })).toEqual({ own: null });
    }
  });

  test("is not changed by a data field of the same name, which works as any other", async () => {
    const { c, bob, creators } = await setUp();
    await bob.create(c, "b", { _createdBy: "carol" });
    expect(await bob.get(c, "b")).toEqual({ _createdBy: "carol" });
    expect(await creators({ field: "_createdBy", eq: "carol" })).toEqual({ b: "bob" });
  });

  test("is in each version of the history", async () => {
    const { app, c, alice, bob } = await setUp();
    await app.call(
      "mutation ($c: ID!) { updateSyncSettings(container: $c, input: { historyTtlSeconds: 60 }) { id } }",
      { c },
    );
    await alice.create(c, "a");
    await bob.remove(c, "a");
    await bob.create(c, "a");
    const query = `query ($c: ID!) { history(container: $c, collection: "notes", id: "a") { items { _createdBy } } }`;
    const { items } = await bob.call(query, { c });
    expect(items.map(({ _createdBy }) => _createdBy)).toEqual(["bob", 'al"ice', 'al"ice']);
  });

  test("is on a device before the record is sent, and after a restart", async () => {
    const { c, alice, bob } = await setUp();
    await alice.create(c, "hers");
    const storage = memoryStorage();
    const first = await device(bob.token, c, storage);
    await first.container.pull();
    expect((await first.container.collection("notes").create({ id: "his" }))._createdBy).toBe("bob");
    await first.client.close();
    const notes = (await device(bob.token, c, storage)).container.collection("notes");
    expect((await notes.get("hers"))._createdBy).toBe('al"ice');
    expect((await notes.find({ where: { _createdBy: "bob" } })).map(({ id }) => id)).toEqual(["his"]);
  });

  test("is not stored as data when an item is passed back or copied, unless the app assigns to it", async () => {
    const { c, alice, bob } = await setUp();
    await alice.create(c, "a", { n: 1 });
    const { container } = await device(bob.token, c);
    await container.pull();
    const strict = container.collection("notes", { schema: z.strictObject({ n: z.number() }) });
    const item = await strict.get("a");
    await strict.update("a", { ...item, n: 2 });
    const { id: _, _version, _createdAt, _lastChangedAt, ...fields } = item;
    await strict.create({ id: "copy", ...fields });
    const others = container.collection("others");
    await others.update("o", Object.assign(await others.create({ id: "o" }), { _createdBy: "mine" }));
    await container.sync();
    expect({ a: await bob.get(c, "a"), copy: await bob.get(c, "copy"), o: await bob.get(c, "o", "others") }).toEqual({
      a: { n: 2 },
      copy: { n: 1 },
      o: { _createdBy: "mine" },
    });
  });
});
