import * as v from "valibot";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { reactive, ref as vueRef } from "vue";
import { z } from "zod";
import { openFiles } from "../../src/client/files/index.ts";
import { memoryStorage } from "../../src/client/index.ts";
import { startServer } from "../support/server.ts";
import { device, intercepting, loneDevice, shown, stored } from "./devices.ts";

let server;
const hookEvents = [];
beforeAll(async () => {
  const resolveConflict = ({ change }) => {
    hookEvents.push(change);
    return "merge" as const;
  };
  server = await startServer({ hooks: { resolveConflict } });
});
afterAll(() => server.close());

const RULES = [
  { field: "tags", rule: "SET" },
  { field: "votes", rule: "SUM" },
  { field: "list", rule: "LIST" },
  { field: "best", rule: "MAX" },
];
const JAM = { title: "Jam", done: false, tags: ["x"], votes: 1 };
const LONG_LIST = Array.from({ length: 100 }, (_, n) => `item number ${n}`);

async function syncAll(...devices) {
  for (const { container } of devices) await container.sync();
}

async function tokenOf(subject: string) {
  const query = "mutation ($subject: ID!) { createToken(input: { subject: $subject }) { token } }";
  return (await server.request(query, { subject })).createToken.token;
}

/** Two users' devices that both hold record "1", and the admin's. `options` are for `b`. */
async function team({ settings = {}, record = JAM as object, ...options } = {} as any) {
  const ref = await server.newContainer();
  await server.request(
    "mutation ($ref: ID!) { setRole(container: $ref, principal: { kind: USERS }, role: EDITOR) { id } }",
    { ref },
  );
  const admin = await device(server, ref);
  await admin.todos.configure({ mergeRules: RULES, ...settings });
  const a = await device(server, ref, { token: await tokenOf("ann") });
  const token = await tokenOf("bob");
  const b = await device(server, ref, { token, ...options });
  await a.todos.create({ id: "1", ...record });
  await syncAll(a, b);
  const onServer = async () => (await stored(server, ref))[1];
  return { ref, admin, a, b, onServer, reopen: () => device(server, ref, { token, ...options }) };
}

const sides = ({ container }) =>
  container.conflicts().map(({ field, mine, theirs, winner }) => ({ field, mine, theirs, winner }));

describe("an item that is passed back", () => {
  test.each([
    ["another device", async ({ a }) => a],
    ["this device", async ({ b }) => b],
    ["another tab", ({ reopen }) => reopen()],
  ])("keeps what %s wrote after it was read", async (_, writerOf) => {
    const world = await team({ storage: memoryStorage() });
    const { b, onServer } = world;
    const form = JSON.parse(JSON.stringify(await b.todos.get("1")));
    const writer = await writerOf(world);
    await writer.todos.editList("1", "tags", { insert: ["urgent"] });
    await writer.todos.increment("1", { votes: 5 });
    await writer.todos.update("1", { done: true });
    await syncAll(writer, b);
    await b.todos.update("1", { ...form, title: "Marmalade", votes: form.votes + 1, tags: [...form.tags, "sweet"] });
    await syncAll(b);
    expect(await onServer()).toEqual({ title: "Marmalade", done: true, tags: ["x", "urgent", "sweet"], votes: 7 });
    expect(sides(b)).toEqual([]);
  });

  test.each([
    ["an unsent write's result", (todos) => todos.update("1", { title: "Draft" })],
    ["a live query", (todos) => new Promise((resolve) => todos.observe({}, ({ items }) => resolve(items[0])))],
    ["the server", (todos) => todos.get("1", { mode: "network-only" })],
  ])("is compared with what was read, if it came from %s", async (_, read) => {
    const { a, b, onServer } = await team();
    const form: any = await read(b.todos);
    await a.todos.update("1", { done: true, votes: 6 });
    await syncAll(a, b);
    await b.todos.upsert("1", { ...form, title: "Marmalade" });
    await syncAll(b);
    expect(await onServer()).toEqual({ ...JAM, title: "Marmalade", done: true, votes: 6 });
    expect(sides(b)).toEqual([]);
  });

  test.each([
    ["another device", "a", "theirs"],
    ["this device", "b", "mine"],
  ])("reports a field that %s changed too", async (_, name, winner) => {
    const world = await team();
    const { b, onServer } = world;
    const form = await b.todos.get("1");
    await world[name].todos.update("1", { title: "theirs" });
    await syncAll(world[name], b);
    await b.todos.update("1", { ...form, title: "mine" });
    await syncAll(b);
    expect(sides(b)).toEqual([{ field: "title", mine: "mine", theirs: "theirs", winner }]);
    expect((await onServer()).title).toBe(winner);
  });

  test.each(["whole", "as the base"])("can be saved again and again, %s, and counts once", async (how) => {
    const { b, onServer } = await team();
    const form = await b.todos.get("1");
    for (const title of ["J", "Ja", "Jar"]) {
      if (how === "whole") await b.todos.update("1", { ...form, title, votes: 5 });
      else await b.todos.update("1", { title, votes: 5 }, { base: form });
    }
    await syncAll(b);
    expect({ record: await onServer(), conflicts: sides(b) }).toEqual({
      record: { ...JAM, title: "Jar", votes: 5 },
      conflicts: [],
    });
  });

  test("sets nothing back, and reports each difference, once the device has forgotten what was read", async () => {
    const { a, b, reopen, onServer } = await team({ storage: memoryStorage() });
    const form = await b.todos.get("1");
    await a.todos.update("1", { done: true, votes: 6 });
    await syncAll(a, b);
    await b.client.close();
    const later = await reopen();
    await later.todos.update("1", { ...form, title: "Marmalade" });
    await syncAll(later);
    expect(await onServer()).toEqual({ ...JAM, title: "Marmalade", done: true, votes: 6 });
    expect(sides(later)).toEqual([
      { field: "title", mine: "Marmalade", theirs: "Jam", winner: "mine" },
      { field: "done", mine: false, theirs: true, winner: "theirs" },
      { field: "votes", mine: 1, theirs: 6, winner: "theirs" },
    ]);
  });

  test("needs no memory if the form gives its base", async () => {
    const { a, b, reopen, onServer } = await team({ storage: memoryStorage() });
    const base = await b.todos.get("1");
    await a.todos.update("1", { title: "theirs", done: true, votes: 6 });
    await syncAll(a, b);
    const later = await reopen();
    await later.todos.update("1", { title: "mine", done: false, votes: 2 }, { base });
    await syncAll(later);
    expect(await onServer()).toEqual({ ...JAM, title: "theirs", done: true, votes: 7 });
    expect(sides(later)).toEqual([{ field: "title", mine: "mine", theirs: "theirs", winner: "theirs" }]);
  });

  test("gives resolveConflict the base of every field that it writes", async () => {
    const text = "long ".repeat(100);
    const { a, b } = await team({ settings: { conflictStrategy: "CUSTOM" }, record: { ...JAM, text } });
    const form = await b.todos.get("1");
    await a.todos.update("1", { title: "theirs" });
    await syncAll(a, b);
    await b.todos.update("1", { ...form, title: "mine", done: true, text: "", votes: undefined, note: "new" });
    await syncAll(b);
    expect(hookEvents.at(-1).base).toEqual({ title: "Jam", done: false, text, votes: 1, note: null });
  });

  test("never stores its included records, however it is saved", async () => {
    const { container } = await loneDevice();
    const todos = container.collection<any>("todos", {
      relations: [
        { name: "notes", kind: "HAS_MANY", collection: "notes", field: "of" },
        { name: "list", kind: "BELONGS_TO", collection: "lists", field: "listId" },
      ],
    });
    await todos.create({ id: "1" });
    await container.collection("notes").create({ of: "1", text: "private" });
    const item = await todos.get("1", { include: { notes: true, list: true } });
    await todos.update("1", { ...item, done: true });
    await todos.update("1", { notes: item.notes });
    await todos.create({ ...item, id: "copy" });
    await container.transaction((tx) => tx.collection("todos").upsert("1", structuredClone(item)));
    await container.collection("archive").create({ ...item, list: undefined });
    expect(await shown(todos)).toEqual({ 1: { done: true }, copy: {} });
    expect(await shown(container.collection("archive"))).toEqual({ 1: {} });
  });
});

describe("a conflict", () => {
  test("says whose value was kept under each rule, and tells a removed field from null", async () => {
    const { a, b } = await team({ record: { best: 0, gone: 0, empty: 0 } });
    await a.todos.update("1", { best: 1, gone: undefined, empty: null });
    await b.todos.update("1", { best: 2, gone: 2, empty: 2 });
    await syncAll(a, b);
    expect(sides(b)).toStrictEqual([
      { field: "best", mine: 2, theirs: 1, winner: "mine" },
      { field: "gone", mine: 2, theirs: undefined, winner: "theirs" },
      { field: "empty", mine: 2, theirs: null, winner: "theirs" },
    ]);
  });

  test.each(["push", "pull"])(
    "with their deletion, met first in a %s, is retried as the whole record after a restart",
    async (first) => {
      const { a, b, reopen, onServer } = await team({ storage: memoryStorage() });
      await b.todos.update("1", { done: true });
      await b.todos.increment("1", { votes: 2 });
      await a.todos.delete("1");
      await syncAll(a);
      await b.container[first]();
      await syncAll(b);
      await b.container.host.journal.compact();
      const later = await reopen();
      const [conflict, increment] = later.container.conflicts();
      expect(conflict).toMatchObject({ deleted: "theirs", mine: true, kept: undefined, record: { title: "Jam" } });
      expect(increment.mine).toBe(3);
      await conflict.retry();
      await syncAll(later);
      expect({ record: await onServer(), conflicts: sides(later) }).toEqual({
        record: { ...JAM, done: true, votes: 3 },
        conflicts: [],
      });
      expect(await later.container.saveSnapshot()).toContain('"deletedRecords":[]');
    },
  );

  test("with this device's deletion is retried as the whole record, with what the other wrote", async () => {
    const { a, b, onServer } = await team();
    await a.todos.update("1", { title: "Marmalade", done: true });
    await b.todos.delete("1");
    await syncAll(a, b);
    const [conflict] = b.container.conflicts();
    expect(conflict).toMatchObject({ deleted: "mine", winner: "mine", mine: undefined, theirs: "Marmalade" });
    await conflict.retry();
    await syncAll(b);
    expect(await onServer()).toEqual({ ...JAM, title: "Marmalade", done: true });
  });

  test("with a deletion writes only its field if someone has brought the record back", async () => {
    const { a, b, onServer } = await team();
    await b.todos.update("1", { done: true });
    await a.todos.delete("1");
    await syncAll(a, b);
    await a.todos.create({ id: "1", title: "Another" });
    await syncAll(a, b);
    await b.container.conflicts()[0].retry();
    await syncAll(b);
    expect(await onServer()).toEqual({ title: "Another", done: true });
  });

  test("that REJECT makes a rejection is retried as the whole record too", async () => {
    const { a, b, onServer } = await team({ settings: { conflictStrategy: "REJECT" } });
    await b.todos.update("1", { done: true });
    await a.todos.delete("1");
    await syncAll(a, b);
    await b.container.rejections()[0].retry();
    await syncAll(b);
    expect(await onServer()).toEqual({ ...JAM, done: true });
  });
});

test.each([
  ["a rule", ({ admin }) => admin.todos.configure({ rowRules: [{ allow: "OWNER" }] })],
  ["a scope", ({ b }) => b.container.setScope({ todos: { owner: "bob" } })],
])("a record lost by %s under an override leaves the device when that is lifted", async (_, lose) => {
  const world = await team({ record: { owner: "ann" }, storage: memoryStorage() });
  const { admin, b, reopen } = world;
  await b.todos.create({ id: "2", owner: "bob" });
  await syncAll(b);
  await admin.container.updateSyncSettings({ overrides: [{ collection: "todos", enabled: false }] });
  await lose(world);
  await syncAll(b);
  await admin.container.updateSyncSettings({ overrides: [] });
  const later = await reopen();
  await syncAll(later);
  expect(await shown(later.todos)).toEqual({ 2: { owner: "bob" } });
  expect(later.container.badge()).toBe("SYNC_COMPLETE");
});

/** A fetch that adds up the lengths of pushes and their answers. */
function meteredPushes() {
  const bytes = { sent: 0, received: 0 };
  const fetch = intercepting("push", async (send, variables) => {
    const response = await send();
    bytes.sent += JSON.stringify(variables).length;
    bytes.received += (await response.clone().text()).length;
    return response;
  });
  return { bytes, fetch };
}

describe("a long list", () => {
  const appended = Array.from({ length: 200 }, (_, n) => `appended ${n}`);

  test.each([
    ["list", { record: [...LONG_LIST, "theirs", ...appended], lost: [] }],
    ["unruled", { record: [...LONG_LIST, "theirs"], lost: [[...LONG_LIST, "theirs", ...appended]] }],
  ])("in field %s is stored, sent and answered in a size that does not grow with it", async (field, expected) => {
    const { bytes, fetch } = meteredPushes();
    const { a, b, onServer } = await team({ record: { [field]: LONG_LIST }, fetch });
    await a.todos.editList("1", field, { insert: ["theirs"] });
    for (const [n, item] of appended.entries()) {
      if (n % 2) await b.todos.editList("1", field, { insert: [item] });
      else await b.todos.update("1", (todo) => ({ [field]: [...todo[field], item] }));
    }
    const storedBytes = (await b.container.saveSnapshot()).length;
    await syncAll(a, b);
    expect({ record: (await onServer())[field], lost: b.container.conflicts().map(({ mine }) => mine) }).toEqual(
      expected,
    );
    expect(Math.max(storedBytes, bytes.sent, bytes.received)).toBeLessThan(appended.length * 300);
  });

  test("is left out of a push's outcomes, which a replay gets too", async () => {
    const { ref, onServer } = await team({ record: { title: "Jam", list: ["a"] } });
    const changes = [
      { op: "UPDATE", collection: "todos", id: "1", lists: { list: { splices: [{ at: 1, insert: ["b"] }] } } },
    ];
    const query = `mutation ($ref: ID!, $changes: [Change!]!) {
      push(container: $ref, deviceId: "d", commits: [{ sequence: 1, changes: $changes }]) { results { record { data } } } }`;
    const first = await server.request(query, { ref, changes });
    expect(first.push).toEqual([{ results: [{ record: { data: { title: "Jam" } } }] }]);
    expect(await server.request(query, { ref, changes })).toEqual(first);
    expect((await onServer()).list).toEqual(["a", "b"]);
  });

  test("that is edited before the device knows of CUSTOM reaches the hook whole", async () => {
    const { admin, a, b } = await team({ record: { list: LONG_LIST } });
    await b.todos.editList("1", "list", { insert: ["mine"] });
    await admin.todos.configure({ conflictStrategy: "CUSTOM" });
    await a.todos.update("1", { title: "theirs" });
    await syncAll(a, b);
    expect(hookEvents.at(-1)).toMatchObject({ base: { list: LONG_LIST }, set: { list: [...LONG_LIST, "mine"] } });
  });
});

describe("coalesce", () => {
  test("folds each record's unsent edits into one commit, which merges as they would have", async () => {
    const { bytes, fetch } = meteredPushes();
    const { a, b, ref, reopen } = await team({ fetch, storage: memoryStorage() });
    const todos = b.container.collection<any>("todos", { coalesce: true });
    let item = await todos.create({ id: "2", text: "x".repeat(20_000) });
    for (let n = 0; n < 20; n++) item = await todos.update("2", { ...item, text: `${item.text}y` });
    for (let n = 0; n < 20; n++) {
      await todos.increment("1", { votes: 1 });
      await Promise.all([todos.editList("1", "tags", { insert: [n] }), todos.update("1", { done: undefined })]);
    }
    const later = await reopen();
    expect(later.container.pendingCount()).toBe(2);
    await a.todos.update("1", { votes: 2, tags: ["x", "theirs"] });
    await syncAll(a, later);
    const tags = ["x", "theirs", ...Array(20).keys()];
    expect(await stored(server, ref)).toEqual({ 1: { title: "Jam", votes: 22, tags }, 2: { text: item.text } });
    expect(item.text).toHaveLength(20_020);
    expect(sides(later)).toEqual([]);
    expect(bytes.sent).toBeLessThan(22_000);
  });

  test("leaves alone an edit that may have reached the server", async () => {
    let losesAnswer = true;
    const fetch = intercepting("push", async (send) => {
      const response = await send();
      if (losesAnswer) throw new TypeError("lost");
      return response;
    });
    const { b, onServer } = await team({ fetch });
    const todos = b.container.collection<any>("todos", { coalesce: true });
    await todos.increment("1", { votes: 1 });
    await expect(b.container.push()).rejects.toThrow();
    await todos.increment("1", { votes: 10 });
    await todos.increment("1", { votes: 100 });
    expect(b.container.pendingCount()).toBe(2);
    losesAnswer = false;
    await syncAll(b);
    expect((await onServer()).votes).toBe(112);
  });

  test("keeps a creation ahead of the commits that followed it", async () => {
    const { container } = await loneDevice();
    const todos = container.collection<any>("todos", { coalesce: true });
    await todos.create({ id: "parent" });
    await todos.create({ id: "child", of: "parent" });
    for (const title of ["a", "b"]) await todos.update("parent", { title });
    const queued = container.host.replica.outbox.saved().map(({ changes: [{ op, id }] }) => `${op} ${id}`);
    expect(queued).toEqual(["CREATE parent", "CREATE child", "UPDATE parent"]);
  });
});

describe("a schema", () => {
  test.each([
    [
      "Zod",
      z.object({
        title: z.string().trim().min(1),
        due: z.string().transform((text) => new Date(text)),
        n: z.string().transform(Number),
      }),
    ],
    [
      "Valibot",
      v.object({
        title: v.pipe(v.string(), v.trim(), v.minLength(1)),
        due: v.pipe(
          v.string(),
          v.transform((text) => new Date(text)),
        ),
        n: v.pipe(v.string(), v.transform(Number)),
      }),
    ],
  ])(
    "of %s that changes a field's type lets other edits through, and still checks and transforms them",
    async (_, schema) => {
      const todos = (await loneDevice()).container.collection<any>("todos", { schema });
      const item = await todos.create({ id: "1", title: "Jam", due: "2030-01-01", n: "1" });
      await todos.update("1", { ...item, title: " Tea ", n: "5" });
      await todos.increment("1", { n: 1 });
      await expect(todos.update("1", { title: " " })).rejects.toMatchObject({
        details: { issues: [{ path: "title" }] },
      });
      expect(await shown(todos)).toEqual({ 1: { title: "Tea", due: new Date("2030-01-01"), n: 6 } });
    },
  );

  test("lets edits through beside a newer client's values, but not an edit that breaks a rule across fields", async () => {
    const { container } = await loneDevice();
    await container.collection("todos").createMany([
      { id: "1", state: "archived", added: true, from: 1, to: 2 },
      { id: "2", state: "open", from: 1, to: 2 },
    ]);
    const fields = z.strictObject({ state: z.enum(["open", "done"]), from: z.number(), to: z.number() });
    const todos = container.collection<any>("todos", {
      schema: fields.refine(({ from, to }) => from <= to, { path: ["to"] }),
    });
    expect(await todos.update("1", { to: 3 })).toMatchObject({ state: "archived", added: true, to: 3 });
    await expect(todos.update("1", { state: "unknown" })).rejects.toThrow(/state/);
    await expect(todos.update("2", { from: 9 })).rejects.toThrow(/to: /);
  });
});

test("an auto-filled owner shows before sync, and is what the server fills in", async () => {
  const { b, ref } = await team({ settings: { rowRules: [{ allow: "OWNER" }] } });
  expect(await b.todos.create({ id: "2" })).toMatchObject({ owner: "bob" });
  expect(await shown(b.todos, { where: { owner: "bob" } })).toEqual({ 2: { owner: "bob" } });
  await syncAll(b);
  expect((await stored(server, ref))[2]).toEqual({ owner: "bob" });
});

test.each([
  ["Vue's ref", (value) => vueRef(value).value],
  ["Vue's reactive", (value) => reactive({ value }).value],
  ["any Proxy", (value) => new Proxy(value, {})],
])("each of the client's objects works behind %s", async (_, wrap) => {
  const client = wrap((await loneDevice()).client);
  const container = wrap(await client.open("notes"));
  const todos = wrap(container.collection("todos"));
  const item = wrap(await todos.create(wrap({ id: "1", tags: ["a"] })));
  item.tags.push("b");
  await todos.update("1", item);
  const values = wrap(container.keyValues());
  await values.set("key", 1);
  const files = wrap(await openFiles(client, "files"));
  await files.put("a.txt", "text");
  expect({ todos: await shown(todos), value: await values.get("key"), files: (await files.list("")).length }).toEqual({
    todos: { 1: { tags: ["a", "b"] } },
    value: 1,
    files: 1,
  });
});
