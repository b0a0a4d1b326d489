import * as v from "valibot";
import { expect, test, vi } from "vitest";
import { z } from "zod";
import { connect, memoryStorage } from "../../src/client/index.ts";
import { loneDevice, shown } from "./devices.ts";

test("records are created, updated, upserted, incremented and deleted with no network", async () => {
  const { todos, container } = await loneDevice();
  const made = await todos.create({ title: "Milk", note: "x", n: 1 });
  expect(made).toMatchObject({ id: expect.any(String), title: "Milk", _version: 1 });
  await todos.update(made.id, { title: null, note: undefined });
  await todos.update(made.id, ({ n }) => ({ n: n * 10 }));
  await todos.increment(made.id, { n: 5, fresh: 2n });
  await todos.upsert("own", { a: 1 });
  await todos.upsert("own", { b: 2 });
  expect(await shown(todos)).toEqual({ [made.id]: { title: null, n: 15, fresh: 2n }, own: { a: 1, b: 2 } });
  expect([await todos.delete("own"), await todos.delete("own"), await todos.get("own")]).toEqual([
    true,
    false,
    undefined,
  ]);
  expect(container.pendingCount()).toBe(7);
});

test("a write is visible before it is awaited, and the app's objects are never shared", async () => {
  const { todos } = await loneDevice();
  const tags = ["a"];
  const writes = [todos.create({ id: "1", tags }), todos.update("1", { n: 1 }), todos.increment("1", { n: 1 })];
  tags.push("changed");
  (await todos.get("1")).tags.push("changed");
  expect(await shown(todos)).toEqual({ 1: { tags: ["a"], n: 2 } });
  await Promise.all(writes);
});

test("an item passed back whole writes only what differs", async () => {
  const { todos } = await loneDevice();
  const item = await todos.create({ id: "1", title: "Milk", done: false });
  await todos.update("1", { ...item, done: true });
  await todos.create({ ...item, id: "copy" });
  expect(await shown(todos)).toEqual({ 1: { title: "Milk", done: true }, copy: { title: "Milk", done: false } });
});

const circular: any = {};
circular.self = circular.again = circular;

test.each([
  ["a second create", (t) => t.create({ id: "1" }), "ALREADY_EXISTS", /already exists/],
  ["an unknown id", (t) => t.update("2", { a: 1 }), "NOT_FOUND", /todos\/2/],
  ["an empty id", (t) => t.create({ id: "" }), "BAD_INPUT", /id must be a string/],
  ["a changed id", (t) => t.update("1", { id: "2" }), "BAD_INPUT", /"id" is reserved/],
  ["a reserved field", (t) => t.create({ _deleted: true }), "BAD_INPUT", /reserved/],
  ["no object", (t) => t.create(null), "BAD_INPUT", /plain object/],
  ["NaN", (t) => t.create({ a: { b: Number.NaN } }), "BAD_INPUT", /"a.b" is NaN/],
  ["a Map", (t) => t.create({ a: new Map() }), "BAD_INPUT", /not JSON/],
  ["an invalid date", (t) => t.create({ a: new Date("") }), "BAD_INPUT", /\$date/],
  ["a huge bigint", (t) => t.create({ a: 2n ** 64n }), "BAD_INPUT", /64-bit/],
  ["a circular value", (t) => t.create(circular), "LIMIT_EXCEEDED", /nested/],
  ["a large record", (t) => t.update("1", { a: "é".repeat(600_000) }), "LIMIT_EXCEEDED", /limit is 1 MiB/],
  ["an increment of text", (t) => t.increment("1", { title: 1 }), "BAD_INPUT", /not a number/],
  ["a failed condition", (t) => t.update("1", { a: 1 }, { if: { title: "Tea" } }), "CONDITION_FAILED", /condition/],
  ["another version", (t) => t.delete("1", { ifVersion: 2 }), "CONDITION_FAILED", /condition/],
  ["version 0 of a record", (t) => t.upsert("1", {}, { ifVersion: 0 }), "CONDITION_FAILED", /condition/],
  ["an undefined term", (t) => t.deleteWhere({ title: undefined }), "BAD_INPUT", /undefined/],
  ["a list edit of text", (t) => t.editList("1", "title", { remove: 0 }), "BAD_INPUT", /not a list/],
  ["an index outside a list", (t) => t.editList("1", "tags", { insert: [1], at: 1 }), "BAD_INPUT", /outside/],
  ["an unknown mode", (t) => t.create({}, { mode: "fast" }), "BAD_INPUT", /local-first/],
  ["a filter in place of a query", (t) => t.find({ title: "Milk" }), "BAD_INPUT", /"where"/],
  ["an unknown operator", (t) => t.find({ where: { n: { gte: 1 } } }), "BAD_INPUT", /"gte"/],
  ["a negative limit", (t) => t.find({ limit: -1 }), "BAD_INPUT", /"limit"/],
  ["an unknown direction", (t) => t.find({ sort: { n: "up" } }), "BAD_INPUT", /direction/],
])("%s is refused with its cause, and changes nothing", async (_, call, code, message) => {
  const { todos, container } = await loneDevice();
  await todos.create({ id: "1", title: "Milk" });
  await expect(call(todos)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
  expect([await shown(todos), container.pendingCount()]).toEqual([{ 1: { title: "Milk" } }, 1]);
});

test("a bad address, and use after closing, are refused", async () => {
  expect(() => connect({ url: "localhost:4000" })).toThrow(/looks like "http/);
  const { client, todos } = await loneDevice();
  await client.close();
  await expect(todos.create({})).rejects.toThrow(/closed/);
  await expect(client.open("other")).rejects.toThrow(/closed/);
});

test("many at once give an error for each item, and share one write to disk", async () => {
  const inner = memoryStorage();
  let appends = 0;
  const open = async (...args: [string, any]) => {
    const partition = await inner.open(...args);
    return { ...partition, append: (...call: [any, any, any, any]) => ++appends && partition.append(...call) };
  };
  const { todos } = await loneDevice({ storage: { open } });
  appends = 0;
  const made = await todos.createMany([{ id: "1" }, { id: "1" }, { id: "2" }, null]);
  expect([made.map(({ ok }) => ok), appends]).toEqual([[true, false, true, false], 1]);
  expect(await todos.updateMany([{ id: "1", n: 1 }, { id: "9" }])).toMatchObject([
    { ok: true, value: { n: 1 } },
    { ok: false, error: { code: "NOT_FOUND" } },
  ]);
  await todos.upsertMany([{ id: "3", n: 3 }]);
  expect(await todos.deleteMany(["2", "9"])).toMatchObject([{ value: true }, { value: false }]);
  expect(await todos.deleteWhere({ n: { gt: 1 } })).toBe(1);
  expect(await shown(todos)).toEqual({ 1: { n: 1 } });
});

test("lists are edited by insert, remove and move", async () => {
  const { todos } = await loneDevice();
  await todos.create({ id: "1" });
  const edit = async (change) => (await todos.editList("1", "tags", change)).tags.join("");
  expect(await edit({ insert: ["a", "d"] })).toBe("ad");
  expect(await edit({ insert: ["b", "c"], at: 1 })).toBe("abcd");
  expect(await edit({ move: 0, to: 3 })).toBe("bcda");
  expect(await edit({ remove: 1, count: 2 })).toBe("ba");
});

test.each([
  ["Zod", z.object({ title: z.string().trim().min(1), done: z.boolean().default(false) })],
  ["Valibot", v.object({ title: v.pipe(v.string(), v.trim(), v.minLength(1)), done: v.optional(v.boolean(), false) })],
  [
    "async Zod",
    z.object({
      title: z
        .string()
        .trim()
        .refine(async (title) => !!title),
      done: z.boolean().default(false),
    }),
  ],
])("a %s schema checks each write, in transactions too, and supplies defaults", async (_, schema) => {
  const { container } = await loneDevice();
  const todos = container.collection<any>("todos", { schema });
  expect(await todos.create({ id: "1", title: " Milk " })).toMatchObject({ title: "Milk", done: false });
  const refused = { code: "BAD_INPUT", details: { issues: [{ path: "title" }] } };
  await expect(todos.update("1", { title: " " })).rejects.toMatchObject(refused);
  await expect(todos.update("1", { title: undefined })).rejects.toMatchObject(refused);
  await expect(container.transaction((tx) => tx.collection("todos").create({}))).rejects.toMatchObject(refused);
  expect(await todos.update("1", { done: true })).toMatchObject({ title: "Milk", done: true });
});

test("a transaction sees its own writes, is shown whole, and reverts on a throw", async () => {
  const { container, todos } = await loneDevice();
  const totals = [];
  todos.observe({}, ({ total }) => totals.push(total));
  let leaked;
  const run = (fail) =>
    container.transaction(async (tx) => {
      leaked = tx.collection("todos");
      await leaked.createMany([{ id: "1" }, { id: "2" }]);
      expect([await leaked.count(), await todos.count()]).toEqual([2, 0]);
      if (fail) throw new Error("changed my mind");
      return "done";
    });
  await expect(run(true)).rejects.toThrow("changed my mind");
  expect(await run(false)).toBe("done");
  expect([totals, container.pendingCount()]).toEqual([[0, 2], 1]);
  await expect(leaked.create({})).rejects.toThrow(/has ended/);
});

test("concurrent transactions do not lose each other's updates", async () => {
  const { container, todos } = await loneDevice();
  await todos.create({ id: "1", n: 0 });
  const bump = () =>
    container.transaction(async (tx) => {
      const { n } = await tx.collection<any>("todos").get("1");
      await tx.collection("todos").update("1", { n: n + 1 });
    });
  await Promise.all([bump(), bump(), bump()]);
  expect(await shown(todos)).toEqual({ 1: { n: 3 } });
});

test("key-values work like a Map, with prefixes and compare-and-set", async () => {
  const { container } = await loneDevice();
  const map = container.keyValues();
  const listener = vi.fn();
  map.observe("ui/", listener);
  await Promise.all([map.set("ui/theme", "dark"), map.set("ui/size", null), map.set("seen", new Date(5))]);
  expect([await map.get("seen"), await map.has("ui/size"), await map.has("x")]).toEqual([new Date(5), true, false]);
  expect([await map.keys("ui/"), await map.values("ui/"), await map.size()]).toEqual([
    ["ui/size", "ui/theme"],
    [null, "dark"],
    3,
  ]);
  const { _version } = await map.getEntry("ui/theme");
  await map.set("ui/theme", "light", { ifVersion: _version });
  await expect(map.set("ui/theme", "blue", { ifVersion: _version })).rejects.toMatchObject({
    code: "CONDITION_FAILED",
  });
  await map.delete("ui/size");
  expect(listener).toHaveBeenLastCalledWith(new Map([["ui/theme", "light"]]));
  await map.clear("ui/");
  expect(await map.entries()).toEqual([["seen", new Date(5)]]);
});

test("a token function that fails offline asks for the user's name, and works with it", async () => {
  const token = () => Promise.reject(new Error("no network"));
  await expect(loneDevice({ token })).rejects.toThrow(/Pass "user"/);
  const { todos, container } = await loneDevice({ token, user: "ann" });
  await todos.create({ id: "1" });
  await expect(container.sync()).rejects.toThrow(/token function failed/);
  expect(await container.discardPending()).toBe(1);
  expect(await shown(todos)).toEqual({});
});
