import { expect, test } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { codeOf, refusal } from "./fixtures.ts";
import { belongsTo, newTeam } from "./teams.ts";

const NOTHING = { sent: [], evicted: [] };

describeOnEachDatabase("a row rule that follows a relation", (server) => {
  test("lets a project's members, and nobody else, read its issues and their comments", async () => {
    const { c, bob, eve } = await newTeam(server);
    const query = `query ($c: ID!) {
      issue: record(container: $c, collection: "issues", id: "i") { id }
      comments: records(container: $c, collection: "comments") { items { id } count }
      baseSync(container: $c) { items { id } }
    }`;
    expect(await bob.request(query, { c })).toEqual({
      issue: { id: "i" },
      comments: { items: [{ id: "k" }], count: 1 },
      baseSync: { items: [{ id: "p" }, { id: "i" }, { id: "k" }] },
    });
    expect(await eve.request(query, { c })).toEqual({
      issue: null,
      comments: { items: [], count: 0 },
      baseSync: { items: [{ id: "other" }] },
    });
  });

  test("lets only members create, change and delete there", async () => {
    const { bob, eve } = await newTeam(server);
    expect({
      issue: await codeOf(eve.add("issues", "j", { projectId: "p" })),
      nowhere: await codeOf(eve.add("issues", "j", { projectId: "\0" })),
      comment: await codeOf(eve.add("comments", "l", { issueId: "i" })),
      edit: await codeOf(eve.edit("issues", "i", { n: 1 })),
      drop: await codeOf(eve.drop("issues", "i")),
    }).toEqual({
      issue: "FORBIDDEN",
      nowhere: "FORBIDDEN",
      comment: "FORBIDDEN",
      edit: "NOT_FOUND",
      drop: "NOT_FOUND",
    });
    await bob.edit("issues", "i", { n: 1 });
    await bob.drop("issues", "i");
    expect(await bob.ids("issues")).toEqual([]);
  });

  test("delivers to a new member and evicts from an old one, and sends the others only the project", async () => {
    const { c, ann, bob, eve } = await newTeam(server);
    const stamps =
      'query ($c: ID!) { record(container: $c, collection: "issues", id: "i") { _version _lastChangedAt } }';
    const before = await ann.call(stamps, { c });
    await ann.edit("projects", "p", { members: ["ann", "eve"] });
    expect({ ann: await ann.news(), bob: await bob.news(), eve: await eve.news() }).toEqual({
      ann: { sent: ["p"], evicted: [] },
      bob: { sent: [], evicted: ["i", "k", "p"] },
      eve: { sent: ["i", "k", "p"], evicted: [] },
    });
    expect(await ann.call(stamps, { c })).toEqual(before);
  });

  test("tells a subscriber at once", async () => {
    const { c, ann, bob } = await newTeam(server);
    const changes = bob.subscribe("subscription ($c: ID!) { changes(container: $c) { evicted { id } } }", { c });
    await changes.next();
    await ann.edit("projects", "p", { members: ["ann"] });
    expect((await changes.next()).evicted.map(({ id }) => id).sort()).toEqual(["i", "k", "p"]);
  });

  test("takes an issue's comments along when it moves, but only to where the writer could create it", async () => {
    const { ann, bob, eve } = await newTeam(server);
    expect((await refusal(ann.edit("issues", "i", { projectId: "other" }))).message).toContain("create it there");
    await eve.edit("projects", "other", { members: ["eve", "ann"] });
    await ann.edit("issues", "i", { projectId: "other" });
    expect({ bob: await bob.news(), eve: await eve.news() }).toEqual({
      bob: { sent: [], evicted: ["i", "k"] },
      eve: { sent: ["i", "k", "other"], evicted: [] },
    });
  });

  test("evicts what a deleted project leaves behind, and lets no stranger take it over by the project's id", async () => {
    const { ann, bob, eve } = await newTeam(server);
    await ann.drop("projects", "p");
    expect({ bob: await bob.news(), eve: await eve.news() }).toEqual({
      bob: { sent: ["-p"], evicted: ["i", "k"] },
      eve: NOTHING,
    });
    expect(await codeOf(eve.add("projects", "p", { members: ["eve"] }))).toBe("FORBIDDEN");
    await ann.add("projects", "p", { members: ["ann", "bob"] });
    await ann.drop("issues", "i");
    expect(await codeOf(eve.add("issues", "i", { projectId: "other" }))).toBe("FORBIDDEN");
    await bob.add("issues", "i", { projectId: "p" });
    expect(await bob.ids("comments")).toEqual(["k"]);
  });

  test("names nothing to one who was a member only in the middle of a commit", async () => {
    const { c, ann, eve } = await newTeam(server);
    const members = (...names: string[]) => ({
      op: "UPDATE",
      collection: "projects",
      id: "p",
      set: { members: names },
    });
    const create = { op: "CREATE", collection: "issues", id: "j", set: { projectId: "p" } };
    await ann.commit(c, members("ann", "bob", "eve"), create, members("ann", "bob"));
    expect({ news: await eve.news(), issues: await eve.ids("issues") }).toEqual({ news: NOTHING, issues: [] });
  });

  test("shows of the history only the versions from the caller's present projects", async () => {
    const { app, c, ann, bob, eve } = await newTeam(server);
    await app.call(
      "mutation ($c: ID!) { updateSyncSettings(container: $c, input: { historyTtlSeconds: 60 }) { id } }",
      { c },
    );
    const versions = async (user) => {
      const query = 'query ($c: ID!) { history(container: $c, collection: "issues", id: "i") { items { _version } } }';
      return (await user.call(query, { c })).items.map(({ _version }) => _version);
    };
    await eve.edit("projects", "other", { members: ["eve", "ann"] });
    await ann.edit("issues", "i", { projectId: "other" });
    await ann.drop("issues", "i");
    expect({ ann: await versions(ann), bob: await versions(bob), eve: await versions(eve) }).toEqual({
      ann: [3, 2, 1],
      bob: [],
      eve: [3, 2],
    });
    await eve.edit("projects", "other", { members: ["eve"] });
    expect(await versions(ann)).toEqual([]);
  });

  test("holds for records that were there before it, and forgets nothing while it is gone", async () => {
    const { app, c, ann, bob, eve } = await newTeam(server);
    await app.setRules(c, [], "comments");
    await app.setRules(c, [], "issues");
    await eve.add("issues", "j", { projectId: "p" });
    await ann.edit("projects", "p", { members: ["ann", "eve"] });
    await app.setRules(c, [{ allow: "OWNER", via: "project", field: "members" }], "issues");
    expect({ bob: await bob.ids("issues"), eve: await eve.ids("issues") }).toEqual({ bob: [], eve: ["i", "j"] });
    await ann.edit("projects", "p", { members: ["ann"] });
    expect(await eve.ids("issues")).toEqual([]);
  });

  test("is refused if it leads nowhere, and keeps its relation from being removed", async () => {
    const { app, c } = await newTeam(server);
    const rule = { allow: "OWNER", via: "project.team", field: "members" };
    expect((await refusal(app.setRules(c, [rule], "issues"))).message).toContain("BELONGS_TO");
    expect((await refusal(app.setRules(c, [], "issues", { relations: [] }))).message).toContain('"issue.project"');
    expect((await refusal(app.setRules(c, [{ allow: "USERS", via: "project" }], "issues"))).message).toContain(
      "needs a field",
    );
  });

  test("refuses a list of members that is too large to inherit", async () => {
    const { ann } = await newTeam(server);
    const members = ["ann", ...Array.from({ length: 4000 }, (_, at) => `a-rather-long-name-${at}`)];
    expect((await refusal(ann.edit("projects", "p", { members }))).limit).toBe("maxInheritedBytes");
  });
});

describeOnEachDatabase("a cascade", (server) => {
  test("is refused over another's comment, unless the relation is allowed by the parent", async () => {
    const { app, c, ann, bob } = await newTeam(server, { onDelete: "CASCADE" });
    expect(await codeOf(ann.drop("issues", "i"))).toBe("FORBIDDEN");
    const comments = { name: "comments", kind: "HAS_MANY", collection: "comments", field: "issueId" };
    await app.setRules(c, undefined, "issues", {
      relations: [belongsTo("project", "projects"), { ...comments, onDelete: "CASCADE", allowedByParent: true }],
    });
    expect(await codeOf(ann.drop("comments", "k"))).toBe("FORBIDDEN");
    await ann.drop("issues", "i");
    expect(await bob.news()).toEqual({ sent: ["-i", "-k"], evicted: [] });
  });

  test("that is allowed by the parent goes through several levels, and names nothing to strangers", async () => {
    const { ann, bob, eve } = await newTeam(server, { onDelete: "CASCADE", allowedByParent: true });
    expect(await codeOf(bob.drop("projects", "p"))).toBe("FORBIDDEN");
    await ann.drop("projects", "p");
    expect({ bob: await bob.news(), eve: await eve.news() }).toEqual({
      bob: { sent: ["-i", "-k", "-p"], evicted: [] },
      eve: NOTHING,
    });
  });

  test("that unsets is allowed by the parent too", async () => {
    const { app, c, ann } = await newTeam(server, { onDelete: "UNSET", allowedByParent: true });
    await ann.drop("issues", "i");
    expect(await app.get(c, "k", "comments")).toEqual({ owner: "bob" });
  });
});
