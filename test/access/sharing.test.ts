import { expect, test } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { codeOf, idsOf, newApp, refusal } from "./fixtures.ts";

const rename = (user, c: string, alias: string | null) =>
  user.request(
    "mutation ($c: ID!, $alias: String) { updateContainer(container: $c, input: { alias: $alias }) { id } }",
    { c, alias },
  );

describeOnEachDatabase("sharing", (server) => {
  test("devices that race to open a personal alias get one container, and each user their own", async () => {
    const app = await newApp(server);
    const devices = await Promise.all(Array.from({ length: 8 }, () => app.user("alice")));
    const ids = new Set(await Promise.all(devices.map((device) => device.open("~notes"))));
    expect(ids.size).toBe(1);
    expect(await app.list()).toEqual([...ids]);
    const bob = await app.user("bob");
    expect(ids.has(await bob.open("~notes"))).toBe(false);
    expect(await bob.role([...ids][0])).toBe("NONE");
  });

  test("only the secret makes or changes an app-wide alias, and a refusal does not tell whether it is taken", async () => {
    const app = await newApp(server);
    const alice = await app.user("alice");
    const whileFree = await refusal(alice.open("board"));
    const board = await app.open("board");
    expect(whileFree.code).toBe("FORBIDDEN");
    expect(await refusal(alice.open("board"))).toEqual(whileFree);
    expect(await codeOf(rename(alice, await alice.newContainer(), "mine"))).toBe("FORBIDDEN");
    expect(await codeOf(app.visitor.open("~notes"))).toBe("FORBIDDEN");
    await app.setRole(board, "SUBJECT", "alice", "OWNER");
    expect(await alice.open("board")).toBe(board);
    expect(await codeOf(rename(alice, board, "~mine"))).toBe("FORBIDDEN");
  });

  test("a co-owner cannot take a personal container from its user", async () => {
    const app = await newApp(server);
    const [alice, bob] = [await app.user("alice"), await app.user("bob")];
    const c = await alice.open("~notes");
    await alice.setRole(c, "SUBJECT", "bob", "OWNER");
    expect(await codeOf(bob.setRole(c, "SUBJECT", "alice", "NONE"))).toBe("BAD_INPUT");
    expect(await codeOf(rename(bob, c, null))).toBe("FORBIDDEN");
    await rename(alice, c, "~diary");
    expect(await alice.open("~diary")).toBe(c);
  });

  test("the highest role that applies is the effective one", async () => {
    const app = await newApp(server);
    const c = await app.newContainer();
    const callers = [
      app.visitor,
      await app.user("carol"),
      await app.user("bob", { groups: ["staff"] }),
      await app.user("alice", { groups: ["staff"] }),
    ];
    const roles = () => Promise.all(callers.map((caller) => caller.role(c)));
    expect(await roles()).toEqual(["NONE", "NONE", "NONE", "NONE"]);
    await app.setRole(c, "USERS", null, "VIEWER");
    await app.setRole(c, "GROUP", "staff", "EDITOR");
    await app.setRole(c, "SUBJECT", "alice", "OWNER");
    await app.setRole(c, "SUBJECT", "bob", "VIEWER");
    expect(await roles()).toEqual(["NONE", "VIEWER", "EDITOR", "OWNER"]);
    await app.setRole(c, "PUBLIC", null, "EDITOR");
    await app.setRole(c, "SUBJECT", "alice", "NONE");
    expect(await roles()).toEqual(["EDITOR", "EDITOR", "EDITOR", "EDITOR"]);
    expect(await (await newApp(server)).visitor.role(c)).toBe("NONE");
  });

  test("only owners list grants", async () => {
    const app = await newApp(server);
    const [alice, bob] = [await app.user("alice"), await app.user("bob")];
    const c = await alice.newContainer();
    await alice.setRole(c, "SUBJECT", "bob", "EDITOR");
    const query = "query ($c: ID!) { container(container: $c) { grants { kind id role } } }";
    expect((await alice.call(query, { c })).grants).toEqual([
      { kind: "SUBJECT", id: "alice", role: "OWNER" },
      { kind: "SUBJECT", id: "bob", role: "EDITOR" },
    ]);
    expect(await codeOf(bob.call(query, { c }))).toBe("FORBIDDEN");
  });

  test("the last owner cannot be removed, even by two owners who leave at once", async () => {
    const app = await newApp(server);
    const [alice, bob] = [await app.user("alice"), await app.user("bob")];
    const c = await alice.newContainer();
    expect((await refusal(alice.setRole(c, "SUBJECT", "alice", "EDITOR"))).message).toContain("last owner");
    await alice.setRole(c, "SUBJECT", "bob", "OWNER");
    await Promise.allSettled([alice.setRole(c, "SUBJECT", "alice", "NONE"), bob.setRole(c, "SUBJECT", "bob", "NONE")]);
    expect([await alice.role(c), await bob.role(c)].sort()).toEqual(["NONE", "OWNER"]);
    for (const subject of ["alice", "bob"]) await app.setRole(c, "SUBJECT", subject, "NONE");
    expect([await alice.role(c), await bob.role(c), await app.role(c)]).toEqual(["NONE", "NONE", "OWNER"]);
  });

  test.each([
    ["PUBLIC", "x", "VIEWER", undefined],
    ["GROUP", null, "VIEWER", undefined],
    ["SUBJECT", "a\0", "VIEWER", undefined],
    ["USERS", null, "OWNER", ["notes"]],
    ["USERS", null, "EDITOR", []],
  ])("the grant %s %j %s %j is bad input", async (kind, id, role, collections) => {
    const app = await newApp(server);
    expect(await codeOf(app.setRole(await app.newContainer(), kind, id, role, collections))).toBe("BAD_INPUT");
  });

  test("containers and containersChanged follow sharing", async () => {
    const app = await newApp(server);
    const bob = await app.user("bob", { groups: ["staff"] });
    const events = bob.subscribe("subscription { containersChanged { container kind } }");
    const first = events.next();
    await expect.poll(() => server.services.sync.waiters.all.size).toBe(1);
    await app.newContainer();
    const c = await app.newContainer();
    await app.setRole(c, "GROUP", "staff", "VIEWER");
    expect(await first).toEqual({ container: c, kind: "CREATED" });
    await app.setRole(c, "SUBJECT", "bob", "VIEWER");
    await app.setRole(c, "GROUP", "staff", "NONE");
    expect(await bob.list()).toEqual([c]);
    await app.setRole(c, "SUBJECT", "bob", "NONE");
    expect(await bob.list()).toEqual([]);
    const kinds = [await events.next(), await events.next(), await events.next()].map(({ kind }) => kind);
    expect(kinds).toEqual(["SETTINGS", "SETTINGS", "REMOVED"]);
    await events.close();
  });

  test("a list of containers pages through several grants with none doubled or missed", async () => {
    const app = await newApp(server);
    const bob = await app.user("bob", { groups: ["a", "b"] });
    const ids = [await bob.newContainer()];
    for (const groups of [["a"], ["a", "b"], [], ["b"], ["a", "b"]]) {
      const c = await app.newContainer();
      for (const group of groups) await app.setRole(c, "GROUP", group, "VIEWER");
      if (groups.length > 0) ids.push(c);
    }
    const seen = [];
    for (let page = { hasMore: true, cursor: null }; page.hasMore; seen.push(...page.items.map(({ id }) => id))) {
      page = await bob.call(
        "query ($after: String) { containers(first: 2, after: $after) { items { id } cursor hasMore } }",
        { after: page.cursor },
      );
    }
    expect(seen).toEqual(ids.sort());
  });

  test("a grant for some collections leaves the others closed", async () => {
    const app = await newApp(server);
    const c = await app.newContainer();
    await app.commit(c, { op: "CREATE", id: "open" }, { op: "CREATE", collection: "private", id: "closed" });
    await app.setRole(c, "PUBLIC", null, "EDITOR", ["notes"]);
    const { visitor } = app;
    await visitor.create(c, "mine");
    const page = await visitor.page(c);
    expect(idsOf(page.items)).toEqual(["mine", "open"]);
    expect(await visitor.get(c, "closed", "private")).toBeUndefined();
    expect(await visitor.call("query ($c: ID!) { container(container: $c) { collections { name } } }", { c })).toEqual({
      collections: [{ name: "notes" }],
    });
    const writeOther = () => codeOf(visitor.commit(c, { op: "UPSERT", collection: "private", id: "closed" }));
    expect(await writeOther()).toBe("FORBIDDEN");

    await app.setRole(c, "PUBLIC", null, "VIEWER");
    expect((await refusal(visitor.page(c, page.cursor))).reason).toBe("ACCESS_CHANGED");
    expect([await visitor.get(c, "closed", "private"), await writeOther()]).toEqual([{}, "FORBIDDEN"]);
    await app.setRole(c, "PUBLIC", null, "NONE");
    expect(await visitor.role(c)).toBe("NONE");
  });

  test("a device id belongs to the user who first used it, whichever token they hold", async () => {
    const app = await newApp(server);
    const c = await app.newContainer();
    await app.setRole(c, "USERS", null, "EDITOR");
    const push = async (subject: string) =>
      (await app.user(subject)).call(
        `mutation ($c: ID!) { push(container: $c, deviceId: "phone", commits: [
          { sequence: 1, changes: [{ op: CREATE, collection: "notes", id: "n" }] }
        ]) { revision } }`,
        { c },
      );
    expect([await push("alice"), await push("alice")]).toEqual([[{ revision: 1 }], [{ revision: 1 }]]);
    expect(await codeOf(push("bob"))).toBe("FORBIDDEN");
  });
});
