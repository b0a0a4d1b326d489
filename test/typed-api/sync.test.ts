import { createClient } from "graphql-sse";
import { describe, expect, onTestFinished, test } from "vitest";
import { VERSION_1, VERSION_2 } from "../deploys/fixtures.ts";
import { DATABASES } from "../support/postgres.ts";
import { describeOnEachDatabase, startServer } from "../support/server.ts";
import { createIssue, typedApp } from "./fixtures.ts";

const SYNC = `query ($cursor: String, $filter: IssueFilter, $limit: Int) {
  syncIssues(container: "team-a", cursor: $cursor, filter: $filter, limit: $limit) {
    items { title } deleted evicted cursor hasMore
  }
}`;
const CHANGES = "{ issues { title } comments { text issue { title } } deleted { issues comments } cursor }";

describeOnEachDatabase("an app's typed sync", (server) => {
  test("a collection syncs in pages, and then by what changed, was deleted or left the filter", async () => {
    const { ana, c } = await typedApp(server);
    for (const title of ["a", "b", "c"]) await createIssue(ana, { title }, title);
    await ana.run('mutation { createScrap(container: "team-a", id: "a", input: {}) { id } }');
    const filter = { status: { eq: "open" } };
    const first = await ana.run(SYNC, { filter, limit: 2 });
    expect(first).toMatchObject({ items: [{ title: "a" }, { title: "b" }], hasMore: true });
    const last = await ana.run(SYNC, { filter, cursor: first.cursor });
    expect(last).toMatchObject({ items: [{ title: "c" }], hasMore: false });
    const whole = await ana.run(SYNC);
    expect(whole.items).toHaveLength(3);

    await ana.run(`mutation {
      a: updateIssue(id: "${c}/a", set: { title: "A" }) { id }
      b: updateIssue(id: "${c}/b", set: { status: done }) { id }
      c: deleteIssue(id: "${c}/c") { id }
      d: deleteScrap(id: "${c}/a") { id }
    }`);
    expect(await ana.run(SYNC, { filter, cursor: last.cursor })).toMatchObject({
      items: [{ title: "A" }],
      evicted: [`${c}/b`],
      deleted: [`${c}/c`],
    });
    expect(await ana.run(SYNC, { cursor: whole.cursor })).toMatchObject({
      items: [{ title: "A" }, { title: "b" }],
      evicted: [],
      deleted: [`${c}/c`],
    });
    expect((await ana.fail(SYNC, { cursor: last.cursor })).extensions.code).toBe("CURSOR_EXPIRED");
  });

  test("a container's subscription goes on from its sync with no gap", async () => {
    const { as, ana, c } = await typedApp(server);
    const { id } = await createIssue(ana, { title: "a" });
    const ben = await as("ben");
    const { cursor, issues } = await ben.run(`{ syncWorkspace(container: "team-a") ${CHANGES} }`);
    expect(issues).toEqual([{ title: "a" }]);
    await ana.run(
      `mutation { createComment(container: "${c}", id: "k", input: { issueId: "${id}", text: "hi" }) { id } }`,
    );
    const next = ben.overSocket(
      `subscription { workspaceChanges(container: "team-a", cursor: "${cursor}") ${CHANGES} }`,
    );
    expect(await next()).toMatchObject({ issues: [], comments: [{ text: "hi", issue: { title: "a" } }] });
    await ana.run(`mutation { deleteIssue(id: "${id}") { id } }`);
    expect(await next()).toMatchObject({ issues: [], deleted: { issues: [id], comments: [`${c}/k`] } });
  });

  test("a stream of events can start from now, within a scope, and shows no other user's rows", async () => {
    const { as, ana } = await typedApp(server);
    await createIssue(ana, { title: "before", votes: 5 });
    const { endpoint, headers } = await as("ben");
    const stream = createClient({ url: endpoint, headers, retryAttempts: 0 });
    onTestFinished(() => stream.dispose());
    const events = stream.iterate({
      query: `subscription {
        workspaceChanges(container: "team-a", fromNow: true, scope: { issues: { votes: { gt: 1 } }, drafts: {} }) {
          issues { title } drafts { text }
        }
      }`,
    });
    const next = async () => (await events.next()).value.data.workspaceChanges;
    expect(await next()).toEqual({ issues: [], drafts: [] });
    await createIssue(ana, { title: "unwanted" });
    await ana.run('mutation { createDraft(container: "team-a", input: { text: "mine" }) { id } }');
    await createIssue(ana, { title: "after", votes: 2 });
    expect(await next()).toEqual({ issues: [{ title: "after" }], drafts: [] });
  });

  test("a browser gets GraphiQL, whose first tabs run", async () => {
    const { ana } = await typedApp(server);
    const page = await (await fetch(ana.endpoint, { headers: { accept: "text/html" } })).text();
    const options = /data-options="([^"]*)"/.exec(page)[1].replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));
    const [open, list, follow] = JSON.parse(options).examples;
    expect(await ana.run(open)).toMatchObject({ role: "OWNER" });
    expect(await ana.run(list)).toMatchObject({ hasMore: false });
    expect(await ana.overSocket(follow)()).toHaveProperty("cursor");
    const script = new URL(/<script src="([^"]*)"/.exec(page)[1], ana.endpoint);
    expect((await fetch(script)).status).toBe(200);
  });
});

describe.each(DATABASES)("a deploy on %s", (database) => {
  test("reaches every server and its open sockets, and a running subscription keeps its version", async () => {
    const one = await startServer({ database });
    onTestFinished(() => one.close());
    const other = database === "sqlite" ? one : await startServer({ databaseUrl: one.settings.databaseUrl });
    onTestFinished(() => other.close());
    const { app, as, ana } = await typedApp(one, VERSION_1);
    const ben = await as("ben", {}, other);
    const create = (input: string) => `mutation { createNote(container: "team-a", input: { ${input} }) { id } }`;
    await ana.run(create('name: "old", labels: [], votes: 0, by: "ana"'));
    const next = ben.overSocket('subscription { teamChanges(container: "team-a") { notes { name } } }');
    expect(await next()).toEqual({ notes: [{ name: "old" }] });

    await app.deploy(VERSION_2);
    const list = '{ listNotes(container: "team-a") { items { title priority } } }';
    await expect.poll(() => ben.raw(list)).toEqual({ data: { listNotes: { items: [{ title: "old", priority: 3 }] } } });
    await ben.overSocket(create('title: "new", tags: [], votes: 0, by: "ben", priority: 1'))();
    const names: string[] = [];
    while (!names.includes("new")) names.push(...(await next()).notes.map(({ name }) => name));
    expect(names.filter((name) => name !== "old")).toEqual(["new"]);
  });
});
