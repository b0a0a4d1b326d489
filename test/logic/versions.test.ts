import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { admin, refusal } from "../access/fixtures.ts";
import { deployer } from "../deploys/fixtures.ts";
import { startServer } from "../support/server.ts";
import { callOf, userOf } from "./fixtures.ts";

const grants = [{ to: "USERS", role: "EDITOR" }];

function appAt(version: number, field: string, more = {}) {
  const add = {
    args: z.strictObject({ [field]: z.string() }),
    run: (tx, args) =>
      tx
        .collection("notes")
        .create({ ...args, madeAt: tx.caller.appVersion })
        .then(() => {}),
  };
  return { version, templates: { team: { grants, collections: { notes: {} }, mutators: { add } } }, ...more };
}

const VERSION_1 = appAt(1, "name");
const VERSION_2 = appAt(2, "title", {
  migrations: {
    2: [
      { collection: "notes", rename: "name", to: "title" },
      { mutator: "add", up: ({ name }) => ({ title: name.trim() }) },
    ],
  },
});

async function started(settings: object) {
  const server = await startServer({ logLevel: "silent", ...settings });
  onTestFinished(() => server.close());
  return server;
}

test("a call that an older version queued is migrated, and answered in that version's shape", async () => {
  const server = await started({ apps: [VERSION_2] });
  const c = await server.newContainer({ template: "team" });
  const old = await userOf(server, "ann", {}, { "x-app-version": "1" });
  expect(await old.push(c, "old", [callOf("add", { name: "a" }), callOf("add", {})])).toMatchObject([
    { results: [{ record: { data: { name: "a" } } }] },
    { error: { code: "REFUSED", message: expect.stringContaining("the step for the arguments") } },
  ]);
  const upgraded = await userOf(server, "ann", {}, { "x-app-version": "2" });
  await upgraded.push(c, "new", [callOf("add", { name: "b" }, { appVersion: 1 }), callOf("add", { title: "c" })]);
  const notes = (await upgraded.all(c, "notes")).map(({ title, madeAt }) => `${title}${madeAt}`);
  expect(notes.sort()).toEqual(["a1", "b1", "c2"]);
  const ahead = upgraded.push(c, "new", [callOf("add", {}, { appVersion: 3 })], 3);
  expect(await refusal(ahead)).toMatchObject({ code: "UNAVAILABLE", reason: "NOT_DEPLOYED" });
});

test.each([
  ["no code", []],
  ["an older version's code", [VERSION_1]],
])("a server with %s decides nothing, and says why", async (_, apps) => {
  const current = appAt(2, "name", { migrations: { 2: [] } });
  const server = await started({ apps });
  await deployer(server, server.adminKey)(current);
  const c = await admin(server).newContainer({ template: "team" });
  const calls = [callOf("add", { name: "kept" })];
  expect(await refusal((await userOf(server, "ann")).push(c, "phone", calls))).toMatchObject({
    code: "UNAVAILABLE",
    reason: "CODE_NOT_LOADED",
    message: expect.stringContaining("--app FILE"),
  });
  await server.close();
  const restarted = await started({ data: server.settings.data, apps: [current] });
  expect(await (await userOf(restarted, "ann")).push(c, "phone", calls)).toMatchObject([{ error: null, revision: 1 }]);
});

test("a mutator obeys rules that go through a relation, for what it has just written too", async () => {
  const collections = {
    projects: { rowRules: [{ allow: "OWNER" }] },
    tasks: {
      relations: { project: { kind: "BELONGS_TO", collection: "projects", field: "projectId" } },
      rowRules: [{ allow: "OWNER", via: "project", field: "owner" }],
    },
  };
  async function plan(tx, { id, isNew }) {
    if (isNew) await tx.collection("projects").create({ id });
    const task = await tx.collection("tasks").create({ projectId: id });
    await tx.collection("tasks").update(task.id, { done: true });
    return [await tx.collection("tasks").count({ where: { done: true } }), task._createdBy];
  }
  const server = await started({
    apps: [{ version: 1, templates: { team: { grants, collections, mutators: { plan } } } }],
  });
  const c = await server.newContainer({ template: "team" });
  const [ann, bob] = [await userOf(server, "ann"), await userOf(server, "bob")];
  expect((await ann.mutate(c, "plan", { id: "p", isNew: true })).value).toEqual([1, "ann"]);
  expect((await refusal(bob.mutate(c, "plan", { id: "p" }))).code).toBe("FORBIDDEN");
  expect((await bob.mutate(c, "plan", { id: "q", isNew: true })).value).toEqual([1, "bob"]);
});

test("a deploy that makes a collection mutatorsOnly closes Amplify's endpoint to users' writes too", async () => {
  const server = await started({});
  const app = admin(server);
  const c = await app.newContainer({ alias: "todos" });
  const sdl = "type Todo @model @auth(rules: [{ allow: private }]) { id: ID! }";
  const setModels = "mutation ($c: ID!, $sdl: String!) { setModels(container: $c, sdl: $sdl) { path } }";
  const { path } = await app.call(setModels, { c, sdl });
  await app.setRole(c, "USERS", null, "EDITOR");
  const { token } = await app.mint({ subject: "ann" });
  const create = async () => {
    const headers = { authorization: token, "content-type": "application/json" };
    const body = JSON.stringify({ query: "mutation { createTodo(input: {}) { id } }" });
    return (await fetch(server.url + path, { method: "POST", headers, body })).json();
  };
  expect((await create()).errors).toBeUndefined();
  const list = { aliases: ["todos"], collections: { Todo: { mutatorsOnly: true } } };
  await deployer(server, server.adminKey)({ version: 1, templates: { list } });
  expect((await create()).errors).toHaveLength(1);
  expect(await (await userOf(server, "ann")).all(c, "Todo")).toHaveLength(1);
});
