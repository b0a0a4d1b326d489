// What a device does with a definition and no server.
import * as v from "valibot";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { defineApp } from "../../../src/client/app/index.ts";
import { memoryStorage } from "../../../src/client/index.ts";
import { NOWHERE, newClient, offline, shown } from "../devices.ts";
import { first, migrations, second, secondShop } from "./shop.ts";

const clientOf = (app, options = {}): any =>
  newClient({ url: NOWHERE }, { app, fetch: offline, transports: [], ...options });
const open = (app, options = {}) => clientOf(app, options).open("~shop");
const appWith = (template) => defineApp({ version: 1, templates: { shop: { aliases: ["~shop"], ...template } } });

describe("before its first sync", () => {
  test("a device checks schemas, fills in defaults, follows relations and cascades", async () => {
    const shop = await open(first);
    const issues = shop.collection("issues");
    await expect(issues.create({ name: "" })).rejects.toMatchObject({ code: "BAD_INPUT" });
    await expect(shop.transaction((tx) => tx.collection("issues").create({ name: 1 }))).rejects.toThrow("schema");
    expect(await issues.create({ id: "a", name: "A" })).toMatchObject({ tags: [] });
    await shop.collection("remarks").create({ id: "r", issueId: "a", text: "Hm" });
    expect(await issues.get("a", { include: { remarks: true } })).toMatchObject({ remarks: [{ id: "r" }] });
    await expect(issues.find({ include: { remark: true } })).rejects.toThrow('no relation "remark"');
    await issues.delete("a");
    expect(await shop.collection("remarks").count()).toBe(0);
  });

  test("it merges by the definition's rules", async () => {
    const issues = (await open(first)).collection("issues");
    const read = await issues.create({ id: "a", name: "A" });
    await issues.update("a", { tags: ["x"] });
    expect((await issues.update("a", { ...read, tags: ["y"] })).tags.toSorted()).toEqual(["x", "y"]);
  });

  test("it coalesces edits, but not across a mutator's call", async () => {
    const shop = await open(first);
    const remarks = shop.collection("remarks");
    await remarks.create({ id: "r", issueId: "a", text: "" });
    for (const text of ["a", "ab"]) await remarks.update("r", { text });
    expect(shop.status.pending).toBe(1);
    await shop.mutate.createIssue({ id: "a", name: "A" });
    for (const text of ["abc", "abcd"]) await remarks.update("r", { text });
    expect(shop.status.pending).toBe(3);
  });

  test("it refuses direct writes to a mutatorsOnly collection, and to one that is not declared", async () => {
    const shop = await open(first);
    await shop.mutate.restock({ product: "tea", stock: 1 });
    const refusal = { code: "FORBIDDEN", details: { reason: "MUTATORS_ONLY" } };
    await expect(shop.collection("products").update("tea", { stock: 9 })).rejects.toMatchObject(refusal);
    await expect(shop.collection("products").deleteWhere({ stock: 1 })).rejects.toMatchObject(refusal);
    await expect(shop.transaction((tx) => tx.collection("products").delete("tea"))).rejects.toMatchObject(refusal);
    await expect(shop.collection("isues").create({})).rejects.toThrow('no collection "isues"');
    expect(shop.status.pending).toBe(1);
  });

  test("a container with no template works as without a definition", async () => {
    const other = await clientOf(first).open("other");
    expect(await other.collection("issues").create({ name: 1 })).toMatchObject({ name: 1 });
    expect(other.mutate).toEqual({});
  });

  test("a container that is opened by id remembers the template that it was given", async () => {
    const storage = memoryStorage();
    await expect(clientOf(first).open("some-id", { template: "shops" })).rejects.toThrow('no template "shops"');
    await (await clientOf(first, { storage }).open("some-id", { template: "shop" })).close();
    const again = await clientOf(first, { storage }).open("some-id");
    expect(await again.mutate.createIssue({ id: "a", name: "A" })).toBe(1);
  });

  test("a changed copy of a definition is refused", () => {
    expect(() => clientOf({ ...first, version: 5 })).toThrow("defineApp");
  });

  const tick = () => String(performance.now());
  test.each([
    [
      "Zod",
      z.object({
        n: z.number().default(1),
        at: z.string().default(tick),
        parts: z.array(z.object({ on: z.boolean().default(true) })).optional(),
      }),
    ],
    [
      "Valibot",
      v.object({
        n: v.optional(v.number(), 1),
        at: v.optional(v.string(), tick),
        parts: v.optional(v.array(v.object({ on: v.optional(v.boolean(), true) }))),
      }),
    ],
  ])("stored rows read with the fixed defaults of a later %s schema", async (_, schema) => {
    const storage = memoryStorage();
    const before = await open(appWith({ collections: { things: {} } }), { storage });
    await before.collection("things").create({ id: "a", parts: [{}] });
    const after = await open(appWith({ collections: { things: { schema } } }), { storage });
    expect(await shown(after.collection("things"))).toEqual({ a: { n: 1, parts: [{ on: true }] } });
  });
});

describe("a mutator", () => {
  test("runs in the order of its calls, each of which survives a restart with its ids and time", async () => {
    const storage = memoryStorage();
    const shop = await open(first, { storage, now: () => 5000 });
    const numbers = ["a", "b", "c"].map((id) => shop.mutate.createIssue({ id, name: id }));
    expect(await Promise.all(numbers)).toEqual([1, 2, 3]);
    await shop.mutate.restock({ product: "tea", stock: 2 });
    const sale = await shop.mutate.sell({ product: "tea" });
    await shop.close();

    const again = await open(first, { storage });
    expect(await shown(again.collection("sales"))).toEqual({
      [sale]: { product: "tea", count: 1, at: new Date(5000) },
    });
    expect({ pending: again.status.pending, next: await again.mutate.createIssue({ id: "d", name: "d" }) }).toEqual({
      pending: 5,
      next: 4,
    });
  });

  test.each([[[1, undefined]], [new Set([1])]])(
    "whose result the server could not send fails at once: %o",
    async (result) => {
      async function add(tx) {
        await tx.collection("things").create({});
        return result;
      }
      const shop = await open(appWith({ collections: { things: {} }, mutators: { add } }));
      await expect(shop.mutate.add()).rejects.toThrow('The result of "add"');
      expect(shop.status.pending).toBe(0);
    },
  );

  test("that was not awaited is saved by the time its client has closed", async () => {
    const storage = memoryStorage();
    const client = clientOf(first, { storage });
    (await client.open("~shop")).mutate.createIssue({ id: "a", name: "A" });
    await client.close();
    expect((await open(first, { storage })).status.pending).toBe(1);
  });

  test("that throws, or gets wrong arguments, writes and queues nothing", async () => {
    const shop = await open(first);
    await expect(shop.mutate.sell({ product: "tea" })).rejects.toMatchObject({
      code: "REFUSED",
      message: "Only 0 left.",
    });
    await expect(shop.mutate.sell({ product: "tea", count: -1 })).rejects.toMatchObject({
      code: "BAD_INPUT",
      details: { issues: [{ path: "count" }] },
    });
    await expect(shop.mutate.createIssue({ id: "a", name: new Map() })).rejects.toThrow("is not JSON");
    await expect(shop.mutate.createIssue({ id: "a", name: "" })).rejects.toThrow("does not fit the schema");
    expect({ pending: shop.status.pending, issues: await shop.collection("issues").count() }).toEqual({
      pending: 0,
      issues: 0,
    });
  });

  test("that hangs fails only its own call", async () => {
    const shop = await open(appWith({ mutators: { hang: () => new Promise(() => {}), side: (tx) => tx.side } }));
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    const calls = Promise.allSettled([shop.mutate.hang(), shop.mutate.side()]);
    await vi.advanceTimersByTimeAsync(5000).finally(vi.useRealTimers);
    expect(await calls).toMatchObject([{ reason: { code: "LIMIT_EXCEEDED" } }, { value: "device" }]);
  });

  test("knows its user from the token", async () => {
    const token = `x.${btoa(JSON.stringify({ iss: "tidemark", aud: "default", sub: "ann" }))}.x`;
    const shop = await open(appWith({ mutators: { who: (tx) => tx.caller } }), { token });
    expect(await shop.mutate.who()).toMatchObject({ subject: "ann", appId: "default", appVersion: 1 });
  });

  test("is run again after another tab's call that reached the log first, and both tabs agree", async () => {
    const storage = memoryStorage();
    const [one, two] = [await open(first, { storage }), await open(first, { storage })];
    await Promise.all([one.mutate.createIssue({ id: "a", name: "A" }), two.mutate.createIssue({ id: "b", name: "B" })]);
    for (const tab of [one, two]) {
      await tab.saveSnapshot();
      expect(await shown(tab.collection("issues"))).toMatchObject({ a: { number: 1 }, b: { number: 2 } });
    }
  });
});

describe("a device that upgrades offline", () => {
  async function firstVersionsEdits(storage) {
    const shop = await open(first, { storage });
    await shop.collection("issues").create({ id: "a", name: "Plain", hours: 1 });
    await shop.collection("issues").increment("a", { hours: 1 });
    await shop.mutate.createIssue({ id: "b", name: "Called" });
    return shop;
  }
  const rest = { priority: 0, tags: [], look: { color: "grey" } };
  const upgraded = { a: { title: "Plain", minutes: 120, ...rest }, b: { title: "Called", number: 1, ...rest } };

  test("reads its queue at the new version, after each restart", async () => {
    const storage = memoryStorage();
    await firstVersionsEdits(storage);
    for (let restarts = 0; restarts < 2; restarts++) {
      const shop = await open(second, { storage });
      expect(await shown(shop.collection("issues"))).toEqual(upgraded);
      await shop.close();
    }
  });

  test("loads an older version's snapshot, and an older version refuses a newer one's", async () => {
    const old = await firstVersionsEdits(memoryStorage());
    const shop = await open(second);
    await shop.loadSnapshot(await old.saveSnapshot());
    expect(await shown(shop.collection("issues"))).toEqual(upgraded);
    await expect((await open(first)).loadSnapshot(await shop.saveSnapshot())).rejects.toThrow("version 2 or later");
  });

  test("stops its older tabs and older code, which write nothing", async () => {
    const storage = memoryStorage();
    const old = await firstVersionsEdits(storage);
    await (await open(second, { storage })).close();
    const outdated = { code: "UNAVAILABLE", details: { reason: "OUTDATED" } };
    await expect(old.collection("issues").update("a", { name: "Late" })).rejects.toMatchObject(outdated);
    await expect(open(first, { storage })).rejects.toMatchObject(outdated);
    await expect(open(undefined, { storage })).rejects.toMatchObject(outdated);
    expect(await shown((await open(second, { storage })).collection("issues"))).toEqual(upgraded);
  });

  test("takes what was stored with no definition for version 1, and does not carry a cleared copy again", async () => {
    const storage = memoryStorage();
    await (await open(undefined, { storage })).collection("issues").create({ id: "a", name: "Plain", hours: 2 });
    const shop = await open(second, { storage });
    expect(await shown(shop.collection("issues"))).toEqual({ a: upgraded.a });
    await shop.clear();
    await shop.collection("issues").create({ id: "a", ...upgraded.a });
    expect(await shown((await open(second, { storage })).collection("issues"))).toEqual({ a: upgraded.a });
  });

  test("keeps the commits that it has no migration for", async () => {
    const storage = memoryStorage();
    await firstVersionsEdits(storage);
    const third = defineApp({
      version: 3,
      minVersion: 2,
      templates: { shop: secondShop },
      migrations: { 3: migrations[2] },
    } as any);
    const shop = await open(third, { storage });
    expect({ pending: shop.status.pending, shown: await shown(shop.collection("issues")) }).toEqual({
      pending: 3,
      shown: {},
    });
  });
});
