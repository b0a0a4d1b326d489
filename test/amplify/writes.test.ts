import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { describeOnEachDatabase, startServer } from "../support/server.ts";
import { serveModels } from "./support/endpoint.ts";

const ROW =
  "id title rating status tags meta day place { street geo { lat lon } } owner createdAt updatedAt _version _deleted _lastChangedAt";
const write = (verb) => `mutation ($input: ${verb}PostInput!, $condition: ModelPostConditionInput) {
  ${verb.toLowerCase()}Post(input: $input, condition: $condition) { ${ROW} } }`;
const [CREATE, UPDATE, DELETE] = ["Create", "Update", "Delete"].map(write);
const GET = `query ($id: ID!) { getPost(id: $id) { ${ROW} } }`;

describeOnEachDatabase("writes through the typed endpoint", (server) => {
  async function withPost(fields = {}, settings = {}) {
    const api = await serveModels(server, undefined, settings);
    const post = await api.run(CREATE, { input: { id: "p", title: "One", ...fields } });
    return { api, post, update: (input, condition?) => api.raw(UPDATE, { input: { id: "p", ...input }, condition }) };
  }

  test("a create fills in the id, defaults and timestamps, and native clients see the same record", async () => {
    const api = await serveModels(server);
    const input = {
      title: "One",
      tags: ["a", null],
      meta: '{"n":[1]}',
      place: { street: "High", geo: { lat: 1.5, lon: 2 } },
    };
    const post = await api.run(CREATE, { input });
    expect(post).toMatchObject({ ...input, rating: 3, status: null, owner: null, _version: 1, _deleted: null });
    expect(post.id).toMatch(/^[\da-f-]{36}$/);
    expect(post.updatedAt).toBe(post.createdAt);
    expect(post._lastChangedAt).toBeGreaterThan(2 ** 32);
    expect(await api.records("Post")).toMatchObject([
      { id: post.id, data: { ...input, meta: { n: [1] } }, _version: 1 },
    ]);
  });

  test.each([
    '{ "spaced": 1 }',
    '{"big":12345678901234567890}',
    '"text"',
    "null",
    "1.0",
    '{"$int":"x"}',
    `${"[".repeat(99)}${"]".repeat(99)}`,
  ])("AWSJSON comes back exactly: %s", async (meta) => {
    const { api } = await withPost({ meta });
    expect((await api.run(GET, { id: "p" })).meta).toBe(meta);
  });

  test("values that break the model are refused with their cause", async () => {
    const { api, update } = await withPost();
    expect((await update({ day: "03/02/2031" })).errors[0].message).toContain("AWSDate must be a date");
    expect((await update({ day: "2031-02-30" })).errors[0].message).toContain("2031-02-30");
    expect((await update({ meta: "{" })).errors[0].message).toContain("AWSJSON");
    expect((await update({ title: null })).errors[0]).toMatchObject({
      message: expect.stringContaining("Post.title is required"),
      data: { title: "One" },
    });
    expect((await api.fail('mutation { createPost(input: { title: "x", day: "soon" }) { id } }')).message).toContain(
      "AWSDate",
    );
    expect((await api.fail(CREATE, { input: { id: "a\0", title: "x" } })).message).toContain("NUL");
    expect(await api.records("Post")).toMatchObject([{ _version: 1 }]);
  });

  test("an update keeps absent fields and clears null ones; one that changes nothing raises no version", async () => {
    const { update } = await withPost({ status: "LIVE", tags: ["a"] });
    expect((await update({ _version: 1, status: null })).data.updatePost).toMatchObject({
      title: "One",
      status: null,
      tags: ["a"],
      _version: 2,
    });
    expect((await update({ _version: 2, title: "One" })).data.updatePost._version).toBe(2);
  });

  test("a stale or missing _version still applies the fields sent, and doubles no list", async () => {
    const { update } = await withPost({ tags: ["a"], status: "LIVE" });
    await update({ _version: 1, tags: ["a", "b"], rating: 5, title: "Two" });
    const stale = await update({ _version: 1, tags: ["a", "c"], title: "Three", status: null });
    expect(stale.data.updatePost).toMatchObject({
      tags: ["a", "c"],
      rating: 5,
      title: "Three",
      status: null,
      _version: 3,
    });
    expect((await update({ title: "Four" })).data.updatePost).toMatchObject({ title: "Four", _version: 4 });
    expect((await update({ _version: 99, title: "Five" })).data.updatePost).toMatchObject({
      title: "Five",
      _version: 5,
    });
  });

  test("a field's merge rule decides a stale write, beside fields that have none", async () => {
    const { api, update } = await withPost();
    await api.configure("Post", {
      mergeRules: [
        { field: "rating", rule: "MAX" },
        { field: "status", rule: "SERVER" },
      ],
    });
    await update({ _version: 1, rating: 9, status: "LIVE", title: "Two" });
    const stale = await update({ _version: 1, rating: 5, status: "DRAFT", title: "Three" });
    expect(stale.data.updatePost).toMatchObject({ rating: 9, status: "LIVE", title: "Three", _version: 3 });
  });

  test.each([
    [3600, ["a", "b", "c"]],
    [0, ["a", "c"]],
  ])("with %i seconds of history, the rule LIST gives %j", async (historyTtlSeconds, tags) => {
    const { api, update } = await withPost({ tags: ["a"] }, { historyTtlSeconds });
    await api.configure("Post", { mergeRules: [{ field: "tags", rule: "LIST" }] });
    await update({ _version: 1, tags: ["a", "b"] });
    expect((await update({ _version: 1, tags: ["a", "c"] })).data.updatePost).toMatchObject({ tags, _version: 3 });
  });

  test("under REJECT a stale write gets ConflictUnhandled with the current row beside the message", async () => {
    const { update } = await withPost({}, { conflictStrategy: "REJECT" });
    await update({ _version: 1, title: "Two" });
    expect(await update({ _version: 1, title: "Three" })).toMatchObject({
      data: { updatePost: null },
      errors: [{ errorType: "ConflictUnhandled", path: ["updatePost"], data: { id: "p", title: "Two", _version: 2 } }],
    });
  });

  test("a delete wins in either order, and its tombstone keeps the row's fields", async () => {
    const { api, update } = await withPost();
    await update({ _version: 1, title: "Two" });
    const tombstone = { id: "p", title: "Two", _deleted: true, _version: 3 };
    expect(await api.run(DELETE, { input: { id: "p", _version: 1 } })).toMatchObject(tombstone);
    expect(await api.run(DELETE, { input: { id: "p" } })).toMatchObject(tombstone);
    expect((await update({ _version: 2, title: "Late" })).data.updatePost).toMatchObject(tombstone);
    expect(await api.run(GET, { id: "p" })).toMatchObject(tombstone);
    expect(await api.run(GET, { id: "unknown" })).toBeNull();
    expect(await api.run(CREATE, { input: { id: "p", title: "Again" } })).toMatchObject({
      _deleted: null,
      _version: 4,
    });
  });

  test("a condition is checked on the current row, which comes back when it fails", async () => {
    const { api, update } = await withPost({ rating: 4 });
    const failed = await update({ title: "No" }, { and: [{ rating: { gt: 4 } }] });
    expect(failed.errors[0]).toMatchObject({
      errorType: "ConditionalCheckFailedException",
      data: { title: "One", _version: 1 },
    });
    expect((await api.fail(DELETE, { input: { id: "p" }, condition: { status: { ne: null } } })).errorType).toBe(
      "ConditionalCheckFailedException",
    );
    expect((await update({ title: "Yes" }, { rating: { in: [4] }, status: { eq: null } })).data.updatePost.title).toBe(
      "Yes",
    );
    expect((await api.fail(UPDATE, { input: { id: "unknown", title: "x" } })).errorType).toBe(
      "ConditionalCheckFailedException",
    );
  });

  test("of writers that race with one condition, one succeeds", async () => {
    const { update } = await withPost({ rating: 0 });
    const answers = await Promise.all([1, 2, 3, 4, 5].map((rating) => update({ rating }, { rating: { eq: 0 } })));
    expect(answers.filter(({ errors }) => !errors)).toHaveLength(1);
  });

  test("a repeated create gets the stored row, and a different one is refused with it", async () => {
    const { api, post } = await withPost({ meta: '{"a":1}' });
    expect(await api.run(CREATE, { input: { id: "p", title: "One", meta: '{"a":1}' } })).toEqual(post);
    const refused = await api.fail(CREATE, { input: { id: "p", title: "One" } });
    expect(refused).toMatchObject({ errorType: "ConditionalCheckFailedException", data: { title: "One" } });
  });

  test("a row that comes with an error names its parent", async () => {
    const api = await serveModels(server);
    await api.run('mutation { createComment(input: { id: "c", body: "Hi", postID: "p" }) { id } }');
    const { data } = await api.fail(
      'mutation { deleteComment(input: { id: "c" }, condition: { body: { eq: "" } }) { id } }',
    );
    expect(data).toMatchObject({ postID: "p", post: { id: "p" } });
  });

  test("a native update moves updatedAt on", async () => {
    const api = await serveModels(server);
    const old = "2020-01-01T00:00:00.000Z";
    await api.commit({
      op: "CREATE",
      collection: "Post",
      id: "p",
      set: { title: "One", createdAt: old, updatedAt: old },
    });
    expect(await api.run(GET, { id: "p" })).toMatchObject({ createdAt: old, updatedAt: old });
    await api.commit({ op: "UPDATE", collection: "Post", id: "p", set: { title: "Two" } });
    const post = await api.run(GET, { id: "p" });
    expect(post).toMatchObject({ createdAt: old, updatedAt: new Date(post._lastChangedAt).toISOString() });
  });

  test("a composite key is the record's id, for native writers too", async () => {
    const api = await serveModels(server);
    await api.run('mutation { createOrder(input: { shop: "a#b", year: 2031, number: "7" }) { shop } }');
    expect(await api.records("Order")).toMatchObject([
      { id: "a\\#b#2031#7", data: { shop: "a#b", year: 2031, number: "7" } },
    ]);
    await api.commit({ op: "CREATE", collection: "Order", id: "s#2032#1", set: { total: 5 } });
    expect(await api.run('{ getOrder(shop: "s", year: 2032, number: "1") { year total } }')).toEqual({
      year: 2032,
      total: 5,
    });
    await expect(api.commit({ op: "CREATE", collection: "Order", id: "plain", set: {} })).rejects.toThrow(
      "shop#year#number",
    );
    await expect(api.commit({ op: "UPDATE", collection: "Order", id: "s#2032#1", set: { year: 1 } })).rejects.toThrow(
      "cannot change",
    );
  });

  test("fields may be called id beside another key, or like members of every object", async () => {
    const api = await serveModels(
      server,
      "type A @model @auth(rules: [{ allow: public }]) { sku: ID! @primaryKey id: ID constructor: String toString: Int }",
    );
    await api.run('mutation { createA(input: { sku: "k", id: "other" }) { sku } }');
    const listed = await api.run(
      '{ listAS(filter: { id: { eq: "other" } }) { items { sku id constructor toString } } }',
    );
    expect(listed.items).toEqual([{ sku: "k", id: "other", constructor: null, toString: null }]);
  });
});

test("slow hooks see typed writes once, and their refusal comes with the current row", async () => {
  const titles = [];
  async function beforeWrite({ data }) {
    titles.push(data.title);
    await sleep(5);
    if (data.title === "Rude") throw new Error("Be kind.");
  }
  const server = await startServer({ hooks: { beforeWrite } });
  onTestFinished(() => server.close());
  const api = await serveModels(server);
  const { id } = await api.run(CREATE, { input: { title: "One" } });
  await api.run(UPDATE, { input: { id, title: "Two" } });
  const refused = await api.fail(UPDATE, { input: { id, title: "Rude" } });
  expect(refused).toMatchObject({
    errorType: "Refused",
    message: expect.stringContaining("Be kind."),
    data: { title: "Two" },
  });
  expect(titles).toEqual(["One", "Two", "Rude"]);
});
