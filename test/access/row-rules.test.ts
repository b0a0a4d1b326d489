import { expect, test } from "vitest";
import { MAX_FORMER_READERS } from "../../src/server/access/former-readers.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { codeOf, idsOf, newApp, refusal } from "./fixtures.ts";

const OWNER = { allow: "OWNER" };
const EDITORS = { allow: "OWNER", field: "editors", actions: ["READ", "UPDATE"] };

describeOnEachDatabase("row rules", (server) => {
  async function setUp(rules: object[], more = {}) {
    const app = await newApp(server);
    const c = await app.newContainer();
    await app.setRole(c, "PUBLIC", null, "EDITOR");
    await app.setRules(c, rules, "notes", more);
    const [alice, bob, carol] = await Promise.all([
      app.user("alice"),
      app.user("bob", { groups: ["staff"] }),
      app.user("carol"),
    ]);
    return { app, c, alice, bob, carol };
  }

  test("an owner rule fills in the owner and keeps each user to their own records", async () => {
    const { app, c, alice, bob } = await setUp([OWNER]);
    expect((await alice.create(c, "a", { text: "mine" })).data).toEqual({ text: "mine", owner: "alice" });
    await bob.commit(c, { op: "UPSERT", id: "b" });
    expect(await codeOf(bob.create(c, "forged", { owner: "alice" }))).toBe("FORBIDDEN");
    expect(await codeOf(app.visitor.create(c, "v"))).toBe("FORBIDDEN");
    const seen = await Promise.all(
      [alice, bob, app.visitor, app].map(async (caller) => idsOf((await caller.page(c)).items)),
    );
    expect(seen).toEqual([["a"], ["b"], [], ["a", "b"]]);
    expect(await bob.get(c, "a")).toBeUndefined();
  });

  test("each rule allows only its actions", async () => {
    const { app, c, alice, bob, carol } = await setUp([
      { allow: "PUBLIC", actions: ["READ"] },
      { allow: "USERS", actions: ["CREATE"] },
      { allow: "OWNER", actions: ["UPDATE"] },
      { allow: "GROUPS", groups: ["staff"], actions: ["DELETE"] },
    ]);
    await alice.create(c, "a");
    await alice.update(c, "a", { n: 1 });
    expect(await app.visitor.get(c, "a")).toEqual({ owner: "alice", n: 1 });
    const refused = [
      app.visitor.create(c, "v"),
      carol.update(c, "a", { n: 2 }),
      bob.update(c, "a", { n: 2 }),
      alice.remove(c, "a"),
    ];
    expect(await Promise.all(refused.map(codeOf))).toEqual(Array(4).fill("FORBIDDEN"));
    await bob.remove(c, "a");
    expect(await alice.get(c, "a")).toBeUndefined();
  });

  test("a field can hold several owners, or groups", async () => {
    const { app, c, alice, bob, carol } = await setUp([
      { allow: "OWNER", field: "owners" },
      { allow: "GROUPS", field: "teams" },
    ]);
    await app.create(c, "listed", { owners: ["alice", 7, null, "carol"] });
    await app.create(c, "team", { teams: "staff" });
    await app.create(c, "mixed up", { owners: "staff", teams: ["alice"] });
    await app.create(c, "nested", { owners: [["alice"], { alice: "alice" }] });
    const seen = await Promise.all([alice, bob, carol].map(async (user) => idsOf((await user.page(c)).items)));
    expect(seen).toEqual([["listed"], ["team"], ["listed"]]);
  });

  test("a row rule gives nothing beyond the caller's role, and does not bind an owner", async () => {
    const { app, c, alice, bob } = await setUp([OWNER]);
    await alice.create(c, "a");
    await app.setRole(c, "PUBLIC", null, "VIEWER");
    await app.setRole(c, "SUBJECT", "bob", "OWNER");
    expect(await codeOf(alice.update(c, "a", { n: 1 }))).toBe("FORBIDDEN");
    expect((await bob.update(c, "a", { n: 2 })).data).toEqual({ owner: "alice", n: 2 });
  });

  test("an editor cannot make itself the owner, or remove the owner", async () => {
    const { c, alice, bob } = await setUp([OWNER, EDITORS]);
    await alice.create(c, "a", { editors: ["bob"] });
    await bob.update(c, "a", { text: "edited", owner: "alice", editors: ["bob", "carol"] });
    expect(await codeOf(bob.update(c, "a", { owner: "bob" }))).toBe("FORBIDDEN");
    expect(await codeOf(bob.commit(c, { op: "UPDATE", id: "a", unset: ["owner"] }))).toBe("FORBIDDEN");
    expect(await codeOf(bob.commit(c, { op: "DELETE", id: "a" }, { op: "CREATE", id: "a" }))).toBe("FORBIDDEN");
  });

  test("a user of another app with the same name owns nothing here", async () => {
    const { app, c, alice } = await setUp([OWNER]);
    await alice.create(c, "a");
    const other = await newApp(server);
    await app.setRole(c, "APP", other.id, "EDITOR");
    const namesake = await other.user("alice", { containers: [{ container: c, role: "EDITOR" }] });
    expect((await namesake.page(c)).items).toEqual([]);
  });

  test("a write to a hidden record fails exactly as it does on a missing one", async () => {
    const { c, alice, bob } = await setUp([OWNER], { conflictStrategy: "REJECT" });
    const probes = [
      { op: "UPDATE", set: { n: 1 } },
      { op: "UPDATE", set: { n: 1 }, _version: 9 },
      { op: "UPDATE", condition: { field: "pin", eq: 1234 } },
      { op: "DELETE" },
    ];
    const probe = () => Promise.all(probes.map((change) => refusal(bob.commit(c, { id: "a", ...change }))));
    const whileMissing = await probe();
    expect(whileMissing.map(({ code }) => code)).toEqual(Array(4).fill("NOT_FOUND"));
    await alice.create(c, "a", { pin: 1234 });
    expect(await probe()).toEqual(whileMissing);
    await alice.remove(c, "a");
    expect(await probe()).toEqual(whileMissing);
  });

  test.each(["AUTO_MERGE", "REJECT", "CLIENT_WINS"])(
    "under %s no answer to a writer who cannot read shows the record",
    async (conflictStrategy) => {
      const { c, alice, bob } = await setUp([OWNER, { allow: "USERS", actions: ["UPDATE", "DELETE"] }], {
        conflictStrategy,
      });
      const changes = [
        { op: "CREATE" },
        { op: "UPDATE", set: { text: "x" }, _version: 1 },
        { op: "UPDATE", increment: { text: 1 } },
        { op: "UPDATE", set: { owner: "bob" } },
        { op: "UPSERT", set: { n: 1 }, _version: 1 },
        { op: "UPDATE", condition: { field: "text", beginsWith: "z" } },
        { op: "DELETE", _version: 1 },
      ];
      const results = "results { record { data } conflicts { kept lost } }";
      const answers = [];
      for (const [at, change] of [...changes, ...changes].entries()) {
        for (const via of ["commit", "push"]) {
          const id = `${via}${at}`;
          await alice.create(c, id, { text: "old" });
          await alice.update(c, id, { text: "classified" });
          if (at >= changes.length) await alice.remove(c, id);
          const field =
            via === "commit"
              ? `commit(container: $c, changes: $changes) { ${results} }`
              : `push(container: $c, deviceId: "${id}", commits: [{ sequence: 1, changes: $changes }]) { error { message record { data } } ${results} }`;
          answers.push(
            await bob.raw(`mutation ($c: ID!, $changes: [Change!]!) { ${field} }`, {
              c,
              changes: [{ collection: "notes", id, ...change }],
            }),
          );
        }
      }
      expect(answers.filter(({ data }) => data).length).toBeGreaterThan(changes.length);
      expect(JSON.stringify([answers, await bob.page(c)])).not.toContain("classified");
    },
  );

  test("a condition on a hidden record is refused alike, true or false", async () => {
    const { c, alice, bob } = await setUp([OWNER, { allow: "USERS", actions: ["UPDATE"] }]);
    await alice.create(c, "a", { pin: 1 });
    const guess = (eq: number) => refusal(bob.commit(c, { op: "UPDATE", id: "a", condition: { field: "pin", eq } }));
    expect((await guess(1)).code).toBe("FORBIDDEN");
    expect(await guess(1)).toEqual(await guess(2));
  });

  test.each([[[]], [[{ fields: ["n"] }]]])(
    "queries with the indexes %j count, page and follow only readable records",
    async (indexes) => {
      const relations = [{ name: "parent", kind: "BELONGS_TO", collection: "notes", field: "parent" }];
      const { c, alice, bob } = await setUp([OWNER], { indexes, relations });
      await alice.commit(c, ...[1, 3, 5].map((n) => ({ op: "CREATE", id: `hidden${n}`, set: { n } })));
      await bob.commit(c, ...[2, 4].map((n) => ({ op: "CREATE", id: `b${n}`, set: { n, parent: "hidden1" } })));
      const answer = await bob.request(
        `query ($c: ID!) {
        records(container: $c, collection: "notes", sort: { field: "n" }, skip: 1, first: 1) {
          items { id related(name: "parent") { items { id } count } } count hasMore
        }
        aggregate(container: $c, collection: "notes", field: "n") { count sum }
        container(container: $c) { collections { count } }
      }`,
        { c },
      );
      expect(answer).toEqual({
        records: { items: [{ id: "b4", related: { items: [], count: 0 } }], count: 2, hasMore: false },
        aggregate: [{ count: 2, sum: 6 }],
        container: { collections: [{ count: 2 }] },
      });
    },
  );

  test("old records shared with a user who has already synced arrive", async () => {
    const { app, c, alice, bob, carol } = await setUp([OWNER, EDITORS]);
    await alice.create(c, "old");
    await alice.create(c, "older");
    const [bobs, carols] = [await bob.page(c), await carol.page(c)];
    await alice.update(c, "old", { editors: ["bob"] });
    expect(idsOf((await bob.page(c, bobs.cursor)).items)).toEqual(["old"]);

    await app.setRole(c, "SUBJECT", "carol", "OWNER");
    expect(await refusal(carol.page(c, carols.cursor))).toMatchObject({
      code: "CURSOR_EXPIRED",
      reason: "ACCESS_CHANGED",
    });
    expect(idsOf((await carol.page(c)).items)).toEqual(["old", "older"]);
  });

  test("invariant 5: losing a record evicts it, and it is never named to one who could not read it", async () => {
    const { c, alice, bob, carol } = await setUp([OWNER]);
    for (const id of ["given", "given and deleted", "deleted"]) await alice.create(c, id);
    const [alices, carols] = [await alice.page(c), await carol.page(c)];
    for (const id of ["given", "given and deleted"]) await alice.update(c, id, { owner: "bob" });
    await bob.update(c, "given", { n: 1 });
    await bob.remove(c, "given and deleted");
    await alice.remove(c, "deleted");

    const delta = await alice.page(c, alices.cursor);
    expect([idsOf(delta.items), idsOf(delta.evicted)]).toEqual([["deleted"], ["given", "given and deleted"]]);
    expect(await carol.page(c, carols.cursor)).toMatchObject({ items: [], evicted: [] });
    await bob.update(c, "given", { n: 2 });
    expect(await alice.page(c, delta.cursor)).toMatchObject({ items: [], evicted: [] });
  });

  test("a cursor outlives changes that do not touch what its holder can read", async () => {
    const { app, c, alice } = await setUp([OWNER]);
    const { cursor } = await alice.page(c);
    await app.setRole(c, "SUBJECT", "bob", "OWNER");
    await app.setRole(c, "PUBLIC", null, "VIEWER");
    await app.setRules(c, [OWNER, { allow: "GROUPS", groups: ["staff"] }], "notes", { conflictStrategy: "REJECT" });
    const renewed = await app.user("alice", { groups: ["unrelated"] });
    expect((await renewed.page(c, cursor)).hasMore).toBe(false);
  });

  test("a rule that is removed and put back expires the cursors that missed what happened between", async () => {
    const { app, c, alice } = await setUp([OWNER]);
    await alice.create(c, "a");
    const { cursor } = await alice.page(c);
    await app.setRules(c, []);
    await app.update(c, "a", { owner: "bob" });
    await app.setRules(c, [OWNER]);
    expect((await refusal(alice.page(c, cursor))).reason).toBe("ACCESS_CHANGED");
  });

  test("a record that changes hands endlessly stays small, and a cursor from before is told to start over", async () => {
    const { app, c, alice } = await setUp([OWNER]);
    await alice.create(c, "a");
    const { cursor } = await alice.page(c);
    const handOvers = Array.from({ length: 2 * MAX_FORMER_READERS }, (_, at) => ({
      op: "UPDATE",
      id: "a",
      set: { owner: `u${at}` },
    }));
    // Each in a commit of its own, since nobody is a reader by a state in the middle of one.
    const commits = handOvers.map((change, at) => ({
      sequence: at + 1,
      changes: [{ collection: "notes", ...change }],
    }));
    const push =
      'mutation ($c: ID!, $commits: [DeviceCommit!]!) { push(container: $c, deviceId: "d", commits: $commits) { sequence } }';
    for (let at = 0; at < commits.length; at += 100) await app.call(push, { c, commits: commits.slice(at, at + 100) });
    const [row] = await server.services.store.all('SELECT "formerReaders" FROM record WHERE container = $1', [c]);
    expect(JSON.parse(row.formerReaders).lost).toHaveLength(MAX_FORMER_READERS);
    expect((await refusal(alice.page(c, cursor))).reason).toBe("ACCESS_CHANGED");
    expect((await alice.page(c)).items).toEqual([]);
  });

  test("a first sync looks only at what the user can read, also for records older than the rule", async () => {
    const { app, c, alice } = await setUp([]);
    const records = Array.from({ length: 600 }, (_, at) => ({
      op: "CREATE",
      id: `r${at}`,
      set: { owner: at % 200 ? "bob" : "alice" },
    }));
    await app.commit(c, ...records, { op: "CREATE", collection: "open", id: "all" });
    await app.setRules(c, [OWNER]);
    await app.commit(
      c,
      { op: "UPDATE", id: "r1", set: { owner: "alice" } },
      { op: "DELETE", id: "r0" },
      { op: "UPDATE", id: "r200", set: { n: 1 } },
    );
    expect(idsOf((await alice.page(c)).items)).toEqual(["all", "r1", "r200", "r400"]);

    const { access, store, sync } = server.services;
    const opened = await sync.containers.open(await access.authenticate({ authorization: alice.token }), c, "VIEWER");
    const candidates = (scope) =>
      access.stages.narrowing({ ...opened, scope })(store, 0, opened.container.position, 1000);
    expect(await candidates(null)).toHaveLength(4);
    expect(await candidates([{ collection: "notes" }])).toHaveLength(3);
  });

  test("a record with a crowd of readers reaches each of them, at the cost of one index row", async () => {
    const { app, c, alice, bob } = await setUp([OWNER]);
    const crowd = Array.from({ length: 20_000 }, (_, at) => `u${at}`);
    await app.create(c, "a", { owner: [...crowd, "alice"] });
    const { items, cursor } = await alice.page(c);
    expect([idsOf(items), (await bob.page(c)).items]).toEqual([["a"], []]);
    const indexed = () => server.services.store.all("SELECT position FROM record_reader WHERE container = $1", [c]);
    expect(await indexed()).toEqual([{ position: 1 }]);
    await app.update(c, "a", { owner: "bob" });
    expect(await indexed()).toEqual([{ position: 2 }]);
    expect((await refusal(alice.page(c, cursor))).reason).toBe("ACCESS_CHANGED");
  });

  test("a rule can name a claim, in Amplify's paired form too", async () => {
    const { app, c, alice } = await setUp([
      { allow: "OWNER", claim: "sub::username" },
      { allow: "GROUPS", claim: "org.teams", field: "team", actions: ["READ"] },
    ]);
    const dana = await app.user("id-1", { claims: { username: "dana", org: { teams: ["red"] } } });
    expect((await dana.create(c, "made")).data.owner).toBe("id-1::dana");
    expect((await alice.create(c, "other")).data.owner).toBe("alice");
    for (const [id, set] of Object.entries({
      byName: { owner: "dana" },
      bySub: { owner: "id-1" },
      byTeam: { team: "red" },
    })) {
      await app.create(c, id, set);
    }
    expect(idsOf((await dana.page(c)).items)).toEqual(["byName", "bySub", "byTeam", "made"]);
    const lookalike = await app.user("id-2", { claims: { username: "id-1::dana" } });
    expect((await lookalike.page(c)).items).toEqual([]);
  });

  test.each([
    [{ allow: "GROUPS" }, "groups or a field"],
    [{ allow: "GROUPS", groups: ["a"], field: "b" }, "groups or a field"],
    [{ allow: "USERS", field: "owner" }, "takes no field"],
    [{ allow: "OWNER", groups: ["a"] }, "takes no groups"],
    [{ allow: "OWNER", field: "_version" }, "reserved"],
    [{ allow: "OWNER", actions: [] }, "empty"],
  ])("the rule %j is refused with its cause", async (rule, cause) => {
    const app = await newApp(server);
    const error = await refusal(app.setRules(await app.newContainer(), [rule]));
    expect(error).toMatchObject({ code: "BAD_INPUT", message: expect.stringContaining(cause) });
  });
});
