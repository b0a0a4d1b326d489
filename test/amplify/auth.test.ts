import { expect, test } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { serveModels, typedClient } from "./support/endpoint.ts";

const NOTE = "id text owner editors _deleted";
const create = (input) => `mutation { createNote(input: ${input}) { ${NOTE} } }`;
const update = (input) => `mutation { updateNote(input: ${input}) { ${NOTE} } }`;
const sync = (lastSync = 0) => `{ syncNotes(lastSync: ${lastSync}) { items { ${NOTE} } startedAt } }`;
const COMMIT =
  "mutation ($container: ID!, $changes: [Change!]!) { commit(container: $container, changes: $changes) { revision } }";

describeOnEachDatabase("@auth", (server) => {
  const natively = ({ container, apiKey }, change) =>
    server.as({ "x-api-key": apiKey }).request(COMMIT, { container, changes: [change] });

  test("an owner's rows are hidden from others, who get Unauthorized and no data", async () => {
    const api = await serveModels(server);
    const [alice, bob] = await Promise.all([api.as("alice"), api.as("bob")]);
    expect(await alice.run(create('{ id: "n", text: "secret" }'))).toMatchObject({ owner: "alice" });
    expect((await bob.run(sync())).items).toEqual([]);
    expect((await bob.run("{ listNotes { items { id } } }")).items).toEqual([]);
    expect(await bob.run('{ getNote(id: "n") { text } }')).toBeNull();
    for (const attempt of [
      update('{ id: "n", text: "mine" }'),
      update('{ id: "missing", text: "mine" }'),
      'mutation { deleteNote(input: { id: "n" }) { text } }',
      'mutation { createNote(input: { id: "n", text: "x" }, condition: { text: { eq: "secret" } }) { text } }',
      create('{ text: "forged", owner: "alice" }'),
    ]) {
      expect([attempt, await bob.fail(attempt)]).toMatchObject([attempt, { errorType: "Unauthorized", data: null }]);
    }
    expect(JSON.stringify(await bob.fail(create('{ id: "n", text: "secret" }')))).not.toContain("secret");
    expect((await api.fail(sync())).errorType).toBe("Unauthorized");
    expect((await api.fail(create('{ text: "anonymous" }'))).errorType).toBe("Unauthorized");
  });

  test("an owner is stored as SUB::USERNAME, shown as the username, and matched by either", async () => {
    const api = await serveModels(server);
    const alice = await api.as("sub-1", { claims: { username: "alice" } });
    expect((await alice.run(create('{ id: "pair", text: "" }'))).owner).toBe("alice");
    await alice.run(update('{ id: "pair", text: "edited", owner: "alice" }'));
    expect((await api.records("Note"))[0].data.owner).toBe("sub-1::alice");
    await api.commit(
      ...["alice", "sub-1", "sub-2::alice"].map((owner) => ({
        op: "CREATE",
        collection: "Note",
        id: owner,
        set: { text: "", owner },
      })),
    );
    expect((await alice.run(sync())).items.map(({ id }) => id)).toEqual(["pair", "alice", "sub-1"]);
    expect((await alice.run('{ listNotes(filter: { owner: { eq: "alice" } }) { items { id } } }')).items).toEqual([
      { id: "alice" },
      { id: "pair" },
    ]);
  });

  test("editors and groups get only their operations", async () => {
    const api = await serveModels(server);
    const [alice, bob, admin] = await Promise.all([
      api.as("alice"),
      api.as("bob"),
      api.as("root", { groups: ["admins"] }),
    ]);
    await alice.run(create('{ id: "n", text: "", editors: ["bob"] }'));
    expect((await bob.run(update('{ id: "n", text: "edited" }'))).text).toBe("edited");
    expect((await bob.fail(update('{ id: "n", owner: "bob" }'))).errorType).toBe("Unauthorized");
    expect((await bob.fail('mutation { deleteNote(input: { id: "n" }) { id } }')).errorType).toBe("Unauthorized");
    expect((await admin.fail(update('{ id: "n", text: "no" }'))).errorType).toBe("Unauthorized");
    expect(await admin.run('mutation { deleteNote(input: { id: "n" }) { _deleted } }')).toEqual({ _deleted: true });
    expect((await alice.run(sync())).items).toMatchObject([{ id: "n", _deleted: true }]);
  });

  test("a row that a user may no longer read comes as a deletion without its fields, in deltas and full syncs", async () => {
    const api = await serveModels(server);
    const [alice, bob, carol] = await Promise.all(["alice", "bob", "carol"].map((name) => api.as(name)));
    await alice.run(create('{ id: "n", text: "shared", editors: ["bob"] }'));
    const { startedAt } = await bob.run(sync());
    await alice.run(update('{ id: "n", text: "private now", editors: [] }'));
    for (const lastSync of [startedAt, 0]) {
      expect((await bob.run(sync(lastSync))).items).toEqual([
        { id: "n", text: "", owner: null, editors: null, _deleted: true },
      ]);
      expect((await carol.run(sync(lastSync))).items).toEqual([]);
    }
  });

  test("an owner's full sync pages through its own rows and tombstones among many others'", async () => {
    const api = await serveModels(server);
    const notes = Array.from({ length: 3000 }, (_, n) => ({
      collection: "Note",
      id: `n${n}`,
      owner: n % 100 ? "bob" : "alice",
    }));
    await api.commit(...notes.map(({ owner, ...key }) => ({ op: "CREATE", ...key, set: { text: "", owner } })));
    await api.commit(...notes.slice(0, 1500).map(({ owner, ...key }) => ({ op: "DELETE", ...key })));
    const alice = await api.as("alice");
    const items = [];
    let page = { nextToken: null };
    do {
      page = await alice.run(
        "query ($nextToken: String) { syncNotes(limit: 7, nextToken: $nextToken) { items { id _deleted } nextToken } }",
        page,
      );
      items.push(...page.items);
    } while (page.nextToken);
    expect(items.map(({ id }) => id).sort()).toEqual(
      notes
        .filter(({ owner }) => owner === "alice")
        .map(({ id }) => id)
        .sort(),
    );
    expect(items.filter(({ _deleted }) => _deleted)).toHaveLength(15);
  });

  test("private, dynamic groups, list owners and custom claims", async () => {
    const api = await serveModels(
      server,
      `type Memo @model @auth(rules: [{ allow: private }]) { id: ID! }
       type Plan @model @auth(rules: [{ allow: groups, groupsField: "teams" }]) { teams: [String] }
       type Doc @model @auth(rules: [{ allow: owner, ownerField: "authors", identityClaim: "email" }]) { authors: [String] }`,
    );
    const [red, blue] = await Promise.all([
      api.as("r", { groups: ["red"], claims: { email: "r@example.com" } }),
      api.as("b", { groups: ["blue"] }),
    ]);
    await red.run('mutation { createMemo(input: {}) { id } createPlan(input: { teams: ["red"] }) { id } }');
    expect(await red.run("mutation { createDoc(input: {}) { authors } }")).toEqual({ authors: ["r@example.com"] });
    const counts = async (client) => {
      const { data } = await client.raw(
        "{ listMemos { items { id } } listPlans { items { id } } listDocs { items { id } } }",
      );
      return Object.values(data).map((page) => page?.items.length ?? "refused");
    };
    expect([await counts(red), await counts(blue), await counts(api)]).toEqual([
      [1, 1, 1],
      [1, 0, "refused"],
      ["refused", "refused", "refused"],
    ]);
  });

  test("a writer that may not read gets back only what it wrote, and relations hide what it may not read", async () => {
    const api = await serveModels(
      server,
      `type Form @model @auth(rules: [{ allow: public, operations: [create, update] }]) { a: String b: String }
       type Receipt @model @auth(rules: [{ allow: public }]) { formID: ID form: Form @hasOne(fields: ["formID"]) }`,
    );
    expect(await api.run('mutation { createForm(input: { id: "f", a: "first" }) { a } }')).toEqual({ a: "first" });
    expect(await api.run('mutation { updateForm(input: { id: "f", b: "second" }) { a b } }')).toEqual({
      a: null,
      b: "second",
    });
    expect(await api.run('mutation { createReceipt(input: { formID: "f" }) { form { a } } }')).toEqual({ form: null });
  });

  test("a model without @auth is closed until the schema or the caller opens it", async () => {
    const sdl = "type Open @model @auth(rules: [{ allow: public }]) { id: ID! }\ntype Bare @model { id: ID! }";
    const api = await serveModels(server, sdl);
    const reachable = async () => !(await api.raw("mutation { createBare(input: {}) { id } }")).errors;
    expect([api.warnings, await reachable()]).toEqual([[expect.stringContaining("Bare (line 2) has no @auth")], false]);
    await expect(natively(api, { op: "CREATE", collection: "Bare", set: {} })).rejects.toMatchObject({
      code: "FORBIDDEN",
    });
    expect([(await api.push(sdl, true)).warnings, await reachable()]).toEqual([[], true]);
    await api.push(sdl);
    expect(await reachable()).toBe(false);
    await api.push(`input AMPLIFY { globalAuthRule: AuthRule = { allow: public } }\n${sdl}`);
    expect(await reachable()).toBe(true);
  });

  test("the API key gets nothing through the native API that the schema does not give it", async () => {
    const model = (name, options = "") => `type ${name} @model${options} @auth(rules: [{ allow: public }]) { id: ID! }`;
    const api = await serveModels(server, model("Kept") + model("Dropped") + model("ReadOnly", "(mutations: null)"));
    await natively(api, { op: "CREATE", collection: "Dropped", set: {} });
    await api.push(model("Kept") + model("ReadOnly", "(mutations: null)"));
    for (const collection of ["Dropped", "ReadOnly", "other"]) {
      await expect(natively(api, { op: "CREATE", collection, set: {} })).rejects.toMatchObject({ code: "FORBIDDEN" });
    }
    expect(await api.records("Dropped")).toHaveLength(1);
    const push =
      'mutation ($container: ID!) { setModels(container: $container, sdl: "type A @model { id: ID! }") { path } }';
    await expect(server.as({ "x-api-key": api.apiKey }).request(push, api)).rejects.toMatchObject({
      code: "FORBIDDEN",
    });
  });

  test("a missing or wrong credential, or another app's key, gets 401", async () => {
    const api = await serveModels(server);
    const { createApp } = await server.request('mutation { createApp(name: "other") { key } }');
    for (const headers of [{}, { "x-api-key": "wrong" }, { authorization: "a.b.c" }, { "x-api-key": createApp.key }]) {
      const response = await typedClient(api.endpoint, headers).post("{ __typename }");
      expect([response.status, (await response.json()).errors[0].errorType]).toEqual([401, "UnauthorizedException"]);
    }
  });
});
