import { expect, test, vi } from "vitest";
import { admin } from "../access/fixtures.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { appClient, createIssue, TRACKER, typedApp } from "./fixtures.ts";

const NATIVE = 'query ($c: ID!, $id: ID!) { record(container: $c, collection: "issues", id: $id) { data } }';
const LIST = `query ($filter: IssueFilter, $sort: [IssueSort!], $first: Int, $after: String) {
  listIssues(container: "team-a", filter: $filter, sort: $sort, first: $first, after: $after) {
    items { _recordId } cursor hasMore count
  }
}`;

describeOnEachDatabase("an app's typed records", (server) => {
  test("each kind of value comes back as it was given, and is stored as the client would store it", async () => {
    const { app, ana, c } = await typedApp(server);
    const input = {
      title: 'A "quoted"\n\u0000 title',
      status: "in_progress",
      tags: ["a"],
      note: null,
      due: "2031-02-03T04:05:06.789Z",
      size: "9007199254740993",
      icon: "AAEC",
      place: { city: "Oslo", zip_code: "0150" },
      steps: [{ idField: "s1", done: true, at: "2031-01-01T00:00:00.000Z" }],
      grid: [[1, 2 ** 40], []],
    };
    const { id } = await createIssue(ana, input, "i1");
    const fields = "title status votes tags note due size icon place { city zip_code } steps { idField done at } grid";
    expect(await ana.run(`{ getIssue(id: "${id}") { id _recordId _version _misfits ${fields} } }`)).toEqual({
      ...input,
      ...{ id: `${c}/i1`, _recordId: "i1", _version: 1, _misfits: [], votes: 0 },
    });
    expect((await app.call(NATIVE, { c, id: "i1" })).data).toEqual({
      ...input,
      status: "in-progress",
      votes: 0,
      due: { $date: input.due },
      size: { $int: input.size },
      icon: { $bytes: "AAEC" },
      place: { city: "Oslo", "zip-code": "0150" },
      steps: [{ id: "s1", done: true, at: { $date: "2031-01-01T00:00:00.000Z" } }],
    });
  });

  test("a bad value is refused with its cause", async () => {
    const { ana } = await typedApp(server);
    const refusal = async (fields: string) =>
      (await ana.fail(`mutation { createIssue(container: "team-a", input: { ${fields} }) { id } }`)).message;
    expect(await refusal('title: ""')).toMatch(/title/);
    expect(await refusal('title: "a", due: "2031-02-30T00:00:00Z"')).toMatch(/DateTime must be a string with a time/);
    expect(await refusal('title: "a", size: 9223372036854775808')).toMatch(/64-bit/);
    expect(await refusal('title: "a", icon: "%"')).toMatch(/base64/);
    expect(await refusal('title: "a", grid: [[1.5]]')).toMatch(/whole number/);
    expect((await ana.fail('{ getIssue(id: "i1") { id } }')).message).toMatch(/Give `container` too/);
    expect((await ana.fail(LIST, { filter: { votes: { gt: null } } })).message).toMatch(/null for "gt"/);
  });

  test("an update sets, removes, increments, merges and tells of conflicts; a delete leaves no fields", async () => {
    const { app, ana, c } = await typedApp(server);
    const { id } = await createIssue(ana, { title: "a", tags: ["x"], note: "n", size: 5, icon: "AA==" }, "i1");
    const update = (args: string) =>
      `mutation { updateIssue(id: "${id}", ${args}) { title tags _version _conflicts { field kept lost } } }`;
    await ana.run(update('set: { title: "b", tags: ["x", "y"], note: null, icon: null }, increment: { size: 2 }'));
    expect((await app.call(NATIVE, { c, id: "i1" })).data).toEqual({
      ...{ title: "b", status: "open", votes: 0, tags: ["x", "y"] },
      ...{ note: null, size: { $int: "7" } },
    });
    const merged = await ana.run(update('_version: 1, set: { title: "c", tags: ["z"] }, base: { tags: ["x"] }'));
    expect({ title: merged.title, tags: merged.tags.sort() }).toEqual({ title: "b", tags: ["y", "z"] });
    expect(merged._conflicts).toContainEqual({ field: "title", kept: "b", lost: "c" });
    await ana.run(update("unset: [note]"));
    expect((await app.call(NATIVE, { c, id: "i1" })).data).not.toHaveProperty("note");
    expect((await ana.fail(update("set: { title: null }"))).message).toMatch(/title/);

    const remove = (status: string) =>
      `mutation { deleteIssue(id: "${id}", condition: { status: { eq: ${status} } }) { id title _data _deleted } }`;
    expect((await ana.fail(remove("done"))).extensions.code).toBe("CONDITION_FAILED");
    expect(await ana.run(remove("open"))).toEqual({ id, title: "", _data: {}, _deleted: true });
    expect(await ana.run(`{ getIssue(id: "${id}") { id } }`)).toBeNull();
  });

  test("lists filter, sort and page", async () => {
    const { ana, c } = await typedApp(server);
    await createIssue(ana, { title: "apple", votes: 3, tags: ["x"], due: "2031-01-01T00:00:00Z", note: null }, "a");
    await createIssue(ana, { title: "pear", votes: 1, status: "in_progress", place: { city: "Oslo" }, note: "n" }, "b");
    await createIssue(ana, { title: "plum", votes: 2, size: "9007199254740993", place: { city: "Bern" } }, "c");
    const ids = async (variables) => (await ana.run(LIST, variables)).items.map(({ _recordId }) => _recordId).join("");
    for (const [filter, expected] of [
      [{}, "abc"],
      [{ title: { beginsWith: "p" }, votes: { ge: 2 } }, "c"],
      [{ status: { in: ["in_progress", "done"] } }, "b"],
      [{ tags: { contains: "x" } }, "a"],
      [{ due: { between: ["2030-01-01T00:00:00Z", "2032-01-01T00:00:00Z"] } }, "a"],
      [{ size: { gt: "9007199254740992" } }, "c"],
      [{ place: { or: [{ city: { eq: "Oslo" } }, { city: { eq: "Rome" } }] } }, "b"],
      [{ note: { eq: null } }, "ac"],
      [{ note: { ne: null } }, "b"],
      [{ not: { id: { in: [`${c}/a`, "b"] } }, _version: { eq: 1 } }, "c"],
    ]) {
      expect(await ids({ filter }), JSON.stringify(filter)).toBe(expected);
    }
    expect(await ids({ sort: [{ field: "place_city", direction: "DESC" }] })).toBe("bca");
    const sort = [{ field: "votes" }];
    const page = await ana.run(LIST, { sort, first: 2 });
    expect(page).toMatchObject({ items: [{ _recordId: "b" }, { _recordId: "c" }], hasMore: true, count: 3 });
    expect(await ids({ sort, after: page.cursor })).toBe("a");
  });

  test("a reference is given and shown as the id of its record, and a page's relations are read together", async () => {
    const { ana, c } = await typedApp(server);
    const comment = `mutation ($issueId: ID!, $text: String!) {
      createComment(container: "team-a", input: { issueId: $issueId, text: $text }) { issueId _data issue { id } }
    }`;
    for (const title of ["a", "b", "c"]) {
      const { id } = await createIssue(ana, { title }, title);
      expect(await ana.run(comment, { issueId: id, text: "first" })).toEqual({
        issueId: id,
        _data: { issueId: title, text: "first" },
        issue: { id },
      });
      await ana.run(comment, { issueId: title, text: `on ${title}` });
    }
    const related = vi.spyOn(server.services.query.queries, "related");
    const { items } = await ana.run(`{ listIssues(container: "${c}") { items {
      comments(filter: { text: { beginsWith: "on" } }, sort: [{ field: text }], first: 5) { count items { text issue { title } } }
    } } }`);
    expect(items.map(({ comments }) => comments)).toEqual(
      ["a", "b", "c"].map((title) => ({ count: 1, items: [{ text: `on ${title}`, issue: { title } }] })),
    );
    expect(related).toHaveBeenCalledTimes(2);
    related.mockRestore();
    const { id: elsewhere } = await ana.run('mutation { openContainer(alias: "~notes") { id } }');
    expect((await ana.fail(comment, { issueId: `${elsewhere}/a`, text: "" })).message).toMatch(/another container/);
  });

  test("a collection with no schema is written and read as JSON", async () => {
    const { ana } = await typedApp(server);
    const { id } = await ana.run('mutation { createScrap(container: "team-a", input: { n: 1, old: true }) { id } }');
    const update = `mutation { updateScrap(id: "${id}", increment: { n: 2 }, unset: ["old"], set: { to: null }) { _data } }`;
    expect(await ana.run(update)).toEqual({ _data: { n: 3, to: null } });
  });

  test("a record from before its schema is shown, and names the fields that do not fit", async () => {
    const workspace = { ...TRACKER.templates.workspace, collections: { issues: {} } };
    const loose = { ...TRACKER, templates: { workspace } };
    const { app, ana } = await typedApp(server, loose);
    const old = '{ votes: "many", place: { city: 7 }, note: "kept" }';
    const { id } = await ana.run(`mutation { createIssue(container: "team-a", input: ${old}) { id } }`);
    await app.deploy(TRACKER);
    expect(await ana.run(`{ getIssue(id: "${id}") { title votes note place { city } _misfits } }`)).toEqual({
      ...{ title: "", votes: 0, note: "kept", place: { city: "" } },
      _misfits: ["title", "votes", "place"],
    });
  });

  test("roles and row rules hold", async () => {
    const { as, ana, c } = await typedApp(server);
    const draft = await ana.run(
      'mutation { createDraft(container: "team-a", input: { text: "mine" }) { id owner _createdBy } }',
    );
    expect(draft).toMatchObject({ owner: "ana", _createdBy: "ana" });
    const mine = `{ listDrafts(container: "${c}", filter: { _createdBy: { eq: "ana" } }) { count } }`;
    expect(await ana.run(mine)).toEqual({ count: 1 });
    const ben = await as("ben");
    expect(await ben.run(`{ getDraft(id: "${draft.id}") { text } }`)).toBeNull();
    expect(await ben.run(`{ listDrafts(container: "${c}") { count items { id } } }`)).toEqual({ count: 0, items: [] });
    expect(await ben.run(`{ syncDrafts(container: "${c}") { items { id } } }`)).toEqual({ items: [] });
    expect(await ben.run(`{ syncWorkspace(container: "${c}") { drafts { id } } }`)).toEqual({ drafts: [] });
    const edit = await ben.fail(`mutation { updateDraft(id: "${draft.id}", set: { text: "his" }) { text } }`);
    expect(edit.extensions.code).toBe("NOT_FOUND");

    const viewer = await as("cy", { containers: [{ container: c, role: "VIEWER" }] });
    const create = `mutation { createIssue(container: "${c}", input: { title: "t" }) { id } }`;
    expect((await viewer.fail(create)).extensions.code).toBe("FORBIDDEN");
    expect((await ana.fail("mutation { createContainer(template: archive) { id } }")).extensions.code).toBe(
      "FORBIDDEN",
    );
  });

  test("quotas and the limit on an operation's cost hold", async () => {
    const { app, ana } = await typedApp(server);
    await admin(server).updateApp({ limits: { maxUserBytes: 1000 } }, app.id);
    await ana.run('mutation { openContainer(alias: "~notes") { id } }');
    const large = `mutation { createIssue(container: "~notes", input: { title: "${"x".repeat(5000)}" }) { id } }`;
    expect((await ana.fail(large)).extensions.code).toBe("LIMIT_EXCEEDED");
    const wide =
      '{ listIssues(container: "team-a", first: 10000) { items { comments(first: 10000) { items { id } } } } }';
    expect((await ana.fail(wide)).message).toMatch(/The operation costs/);
  });

  test("containers are made from templates, and an operation takes only those of its own", async () => {
    const { ana, owner, c } = await typedApp(server);
    const box = await owner.run('mutation { createContainer(template: archive, title: "Old") { id template title } }');
    expect(box).toMatchObject({ template: "archive", title: "Old" });
    for (const query of [
      `{ listIssues(container: "${box.id}") { count } }`,
      `{ syncWorkspace(container: "${box.id}") { cursor } }`,
      `mutation { createIssue(container: "${box.id}", input: { title: "t" }) { id } }`,
    ]) {
      expect((await owner.fail(query)).extensions.reason).toBe("WRONG_TEMPLATE");
    }
    expect(await ana.run("{ containers { items { id alias template role } } }")).toEqual({
      items: [{ id: c, alias: "team-a", template: "workspace", role: "EDITOR" }],
    });
    expect(await ana.run(`{ container(container: "${box.id}") { id } }`)).toBeNull();
  });

  test("another app's credentials and containers are refused", async () => {
    const [one, other] = [await typedApp(server), await typedApp(server)];
    const stranger = appClient(server.url, one.app.id, (await other.app.mint({ subject: "ana" })).token);
    const response = await stranger.post('mutation { openContainer(alias: "team-b") { id } }');
    expect(response.status).toBe(403);
    expect((await response.json()).errors[0].extensions.reason).toBe("WRONG_APP");
    await expect(stranger.overSocket("{ __typename }")()).rejects.toThrow(/WRONG_APP/);

    const operator = appClient(server.url, one.app.id, server.adminKey);
    const count = (container: string) => `{ listIssues(container: "${container}") { count } }`;
    expect(await operator.run(count(one.c))).toEqual({ count: 0 });
    expect((await operator.fail(count(other.c))).message).toMatch(/belongs to another app/);
    expect((await operator.fail(count("team-a"))).message).toMatch(/use the secret or a token/);
    expect((await operator.fail('mutation { openContainer(alias: "x") { id } }')).extensions.code).toBe("FORBIDDEN");
    expect((await fetch(`${one.ana.endpoint}?query={__typename}`)).status).toBe(401);
    expect((await appClient(server.url, "nobody", server.adminKey).post("{ __typename }")).status).toBe(404);
  });
});
