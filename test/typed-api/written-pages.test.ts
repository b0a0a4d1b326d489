// A plain selection is written without GraphQL's executor. A directive takes the ordinary way, which must give the same.
import { expect, test, vi } from "vitest";
import { JsonList } from "../../src/server/features/models/json-list.ts";
import { serveModels } from "../amplify/support/endpoint.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { typedApp } from "./fixtures.ts";

const COMMIT = "mutation ($c: ID!, $changes: [Change!]!) { commit(container: $c, changes: $changes) { revision } }";
const ORDINARY = "@include(if: true)";
const SIZE = 900;
/** A page of these is long enough for the next to be read ahead. */
const textAt = (n: number) => `"${n}" \\ é \u0000 \ud83d ${"x".repeat(n === 700 ? 5000 : 300)}`;

/** Each list's items over all pages, as text, so that the order of fields counts too. */
async function walk(client, query: string, between = async () => {}) {
  const lists: Record<string, string[]> = {};
  let from = null;
  for (let isDone = false; !isDone; await between()) {
    const { cursor, hasMore = cursor !== null, ...page } = await client.run(query, { from });
    for (const [name, items] of Object.entries(page)) {
      lists[name] = [...(lists[name] ?? []), ...items.map((item) => JSON.stringify(item))];
    }
    [from, isDone] = [cursor, !hasMore];
  }
  return lists;
}

async function walkBothWays(client, query: (directive: string) => string) {
  const add = vi.spyOn(JsonList.prototype, "add");
  const ordinary = await walk(client, query(ORDINARY));
  expect(add).not.toHaveBeenCalled();
  expect(await walk(client, query(""))).toEqual(ordinary);
  expect(add).toHaveBeenCalled();
  add.mockRestore();
  return ordinary;
}

describeOnEachDatabase("written sync pages", (server) => {
  test("an app's are those that GraphQL would give, and hold what changed since they were read ahead", async () => {
    const { app, as, ana, owner, c } = await typedApp(server);
    const changes = Array.from({ length: SIZE }, (_, n) => [
      {
        ...{ op: "CREATE", collection: "issues", id: `i"${n}` },
        set: { title: textAt(n), status: "in-progress", size: { $int: `${n}` }, steps: [{ id: "s", done: n > 9 }] },
      },
      { op: "CREATE", collection: "comments", set: { issueId: `i"${n + 1}`, text: "t" } },
      { op: "CREATE", collection: "drafts", set: { text: "d", owner: n % 2 ? "ana" : "ben" } },
    ]).flat();
    await app.call(COMMIT, { c, changes });
    await app.call(COMMIT, { c, changes: [{ op: "DELETE", collection: "issues", id: 'i"0' }] });
    const issue = `__typename id ... on Issue { title steps { done } } status size due tags place { city }
      steps { __typename idField } _recordId _container _version _createdAt _createdBy _lastChangedAt _misfits`;
    const issues = (directive: string) => `query ($from: String) {
      syncIssues(container: "team-a", cursor: $from, limit: 250) { items { ${issue} _deleted ${directive} } deleted cursor hasMore }
    }`;
    expect((await walkBothWays(ana, issues)).items).toHaveLength(SIZE - 1);
    const everything = (
      directive: string,
    ) => `query ($from: String) { syncWorkspace(container: "team-a", cursor: $from) {
      issues { ${issue} } comments { issueId } drafts { owner ${directive} } cursor hasMore
    } }`;
    expect((await walkBothWays(await as("ben"), everything)).drafts).toEqual(Array(SIZE / 2).fill('{"owner":"ben"}'));
    expect((await walkBothWays(owner, everything)).drafts).toHaveLength(SIZE);

    let pages = 0;
    const { items, deleted } = await walk(ana, issues(""), async () => {
      if (++pages === 1) await app.call(COMMIT, { c, changes: [{ op: "DELETE", collection: "issues", id: 'i"300' }] });
    });
    expect({ count: items.length, deleted }).toEqual({ count: SIZE - 2, deleted: [JSON.stringify(`${c}/i"300`)] });
  });

  test("Amplify's are those that GraphQL would give, and hold what changed since they were read ahead", async () => {
    const api = await serveModels(
      server,
      `type Note @model @auth(rules: [{ allow: public }]) { text: String! stars: Int place: Place }
       type Place { city: String! zip: String }`,
    );
    const at = "2031-01-01T00:00:00.000Z";
    const note = (n: number) => ({ text: textAt(n), stars: n, place: { city: "Oslo" }, createdAt: at, updatedAt: at });
    await api.commit(
      ...Array.from({ length: SIZE }, (_, n) => ({ op: "CREATE", collection: "Note", id: `n${n}`, set: note(n) })),
      { op: "CREATE", collection: "Other", set: {} },
    );
    await api.commit(
      { op: "UPDATE", collection: "Note", id: "n1", set: { stars: "many" } },
      { op: "DELETE", collection: "Note", id: "n2" },
    );
    const later = Array.from({ length: 200 }, () => ({ op: "CREATE", collection: "Note", set: note(0) }));
    await api.commit(...later);
    const notes = (directive: string) => `query ($from: String) { syncNotes(nextToken: $from, limit: 250) {
      items { __typename id text stars place { zip city } createdAt updatedAt _version _lastChangedAt _deleted ${directive} }
      cursor: nextToken
    } }`;
    expect((await walkBothWays(api, notes)).items).toHaveLength(SIZE + later.length);

    let pages = 0;
    const { items } = await walk(api, notes(""), async () => {
      if (++pages === 1) await api.commit({ op: "DELETE", collection: "Note", id: "n300" });
    });
    expect(items.map((item) => JSON.parse(item)).filter(({ id }) => id === "n300")).toMatchObject([{ _deleted: true }]);
  });
});
