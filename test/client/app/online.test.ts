// Devices with a definition, and users' tokens, against a real server.
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { memoryStorage } from "../../../src/client/index.ts";
import { startServer, type TestServer } from "../../support/server.ts";
import { intercepting, newClient, offline, shown, stored } from "../devices.ts";
import { first, second, secondOnly } from "./shop.ts";

async function tokenOf(server, subject: string, groups = []): Promise<string> {
  const query = "mutation ($input: TokenInput!) { createToken(input: $input) { token } }";
  return (await server.request(query, { input: { subject, groups } })).createToken.token;
}

async function clientOf(server, user: string, app, options = {}): Promise<any> {
  return newClient(server, { app, token: await tokenOf(server, user), ...options });
}

const numbersIn = async (shop) =>
  (await shop.collection("issues").find({ sort: { number: "asc" } })).map(({ id, number }) => `${id}${number}`);

describe("with one version", () => {
  let server: TestServer;
  beforeAll(async () => {
    server = await startServer({ apps: [first] });
  });
  afterAll(() => server.close());

  async function twoDevices(bobsOptions = {}) {
    const ann = await (await clientOf(server, "ann", first)).create({ template: "shop", title: "Tea" });
    await ann.mutate.restock({ product: "tea", stock: 3 });
    await ann.sync();
    // By its id alone: the template comes from the server.
    const bob = await (await clientOf(server, "bob", first, bobsOptions)).open(ann.ref);
    await bob.sync();
    return { ann, bob };
  }

  test("a queued call is replayed on what others wrote, and observers never see its old guess there", async () => {
    const { ann, bob } = await twoDevices();
    await bob.mutate.createIssue({ id: "b", name: "B" });
    await bob.collection("issues").update("b", { name: "Better" });
    await bob.mutate.createIssue({ id: "c", name: "C" });
    await ann.mutate.createIssue({ id: "a", name: "A" });
    await ann.sync();
    const seen = [];
    bob
      .collection("issues")
      .observe({ sort: { number: "asc" } }, ({ items }) =>
        seen.push(items.map(({ id, number }) => id + number).join()),
      );
    await bob.pull();
    expect(await numbersIn(bob)).toEqual(["a1", "b2", "c3"]);
    await bob.sync();
    expect([...new Set(seen)]).toEqual(["b1,c2", "a1,b2,c3"]);
    expect(await stored(server, bob.id, "issues")).toEqual(await shown(bob.collection("issues")));
    expect(await bob.collection("issues").get("b")).toMatchObject({ name: "Better" });
  });

  test("the server's result replaces the guess, with the same ids and time, once though an answer is lost", async () => {
    let isLost = true;
    const fetch = intercepting("push", (send) => (isLost ? send().then(offline) : send()));
    const { ann, bob } = await twoDevices({ fetch });
    expect(await bob.mutate.createIssue({ id: "b", name: "B" })).toBe(1);
    await bob.mutate.sell({ product: "tea" });
    const guessed = await shown(bob.collection("sales"));
    await ann.mutate.createIssue({ id: "a", name: "A" });
    await ann.sync();
    await expect(bob.push()).rejects.toThrow("offline");
    isLost = false;
    await bob.sync();
    await ann.sync();
    for (const shop of [ann, bob]) {
      expect({
        numbers: await numbersIn(shop),
        sales: await shown(shop.collection("sales")),
        products: await shown(shop.collection("products")),
      }).toEqual({ numbers: ["a1", "b2"], sales: guessed, products: { tea: { stock: 2 } } });
    }
  });

  test("a call that would fail by now shows nothing, becomes a rejection with its message, and can be retried", async () => {
    const { ann, bob } = await twoDevices();
    const sale = await bob.mutate.sell({ product: "tea", count: 2 });
    await ann.mutate.sell({ product: "tea", count: 2 });
    await ann.sync();
    await bob.pull();
    expect({ stock: (await bob.collection("products").get("tea")).stock, pending: bob.status.pending }).toEqual({
      stock: 1,
      pending: 1,
    });
    await bob.sync();
    const [rejection] = bob.rejections();
    expect(rejection).toMatchObject({
      code: "REFUSED",
      message: "Only 1 left.",
      call: { name: "sell", args: { product: "tea", count: 2 } },
    });
    await expect(rejection.resolve({})).rejects.toThrow("Retry or discard");

    await bob.mutate.restock({ product: "tea", stock: 5 });
    await rejection.retry();
    await bob.sync();
    expect(await stored(server, bob.id, "products")).toEqual({ tea: { stock: 3 } });
    expect(await bob.collection("sales").get(sale)).toMatchObject({ count: 2 });
  });

  test("devices that sync by themselves see each other's calls", async () => {
    const { ann, bob } = await twoDevices();
    for (const shop of [ann, bob]) shop.start();
    await Promise.all([ann.mutate.createIssue({ id: "x", name: "A" }), bob.mutate.sell({ product: "tea" })]);
    await expect.poll(() => numbersIn(bob)).toEqual(["x1"]);
    await expect.poll(() => shown(ann.collection("products"))).toEqual({ tea: { stock: 2 } });
    await expect.poll(() => [ann.badge(), bob.badge()]).toEqual(["SYNC_COMPLETE", "SYNC_COMPLETE"]);
  });

  test("the admin may write a mutatorsOnly collection directly", async () => {
    const { ann } = await twoDevices();
    const admin = await newClient(server, { app: first }).open(ann.ref);
    await admin.sync();
    await admin.collection("products").update("tea", { stock: 9 });
    await admin.sync();
    expect(await stored(server, ann.id, "products")).toEqual({ tea: { stock: 9 } });
  });

  test("functions are called online, with native values and checked arguments", async () => {
    const { functions } = await clientOf(server, "ann", first);
    const since = new Date(1000);
    expect(await functions.describe({ since })).toEqual({ subject: "ann", version: 1, since, big: 2n ** 60n });
    await expect(functions.describe({ since: 1 })).rejects.toMatchObject({ code: "BAD_INPUT" });
    await expect(functions.fail()).rejects.toMatchObject({ code: "REFUSED", message: "Not today." });
    const away = await clientOf(server, "ann", first, { fetch: offline });
    await expect(away.functions.describe({ since })).rejects.toMatchObject({ code: "UNAVAILABLE" });
  });
});

describe("through a deploy of version 2", () => {
  const rest = { priority: 0, tags: [], look: { color: "grey" } };
  const atSecond = {
    a: { title: "Renamed", minutes: 180, number: 1, ...rest },
    b: { title: "Plain", ...rest },
    c: { title: "Called", number: 2, ...rest },
  };

  /** A device of version 1 with a stored row and a queue, and the server that has gone on to `next` meanwhile. */
  async function awayDuringDeploy(next, scope = undefined) {
    const before = await startServer({ apps: [first] });
    const options = { storage: memoryStorage(), token: await tokenOf(before, "ann") };
    const shop: any = await newClient(before, { app: first, ...options }).open("~shop", { scope });
    const issues = shop.collection("issues");
    await shop.mutate.createIssue({ id: "a", name: "Synced" });
    await issues.update("a", { hours: 2 });
    await shop.sync();
    await issues.update("a", { name: "Renamed" });
    await issues.increment("a", { hours: 1 });
    await issues.create({ id: "b", name: "Plain" });
    await shop.mutate.createIssue({ id: "c", name: "Called" });
    await before.close();
    const server = await startServer({ ...before.settings, port: Number(new URL(before.url).port), apps: [next] });
    onTestFinished(() => server.close());
    const reopen = (app, more = {}): Promise<any> => newClient(server, { app, ...options, ...more }).open("~shop");
    return { server, shop, reopen };
  }

  test("a device that stays on version 1 gets all its edits in, and goes on working, live too", async () => {
    const { server, shop, reopen } = await awayDuringDeploy(second);
    await shop.sync();
    expect(await stored(server, shop.id, "issues")).toEqual(atSecond);
    shop.start();
    await expect.poll(() => shop.host.session.connection.state.transport).toBe("websocket");
    const newer = await reopen(second, { storage: memoryStorage() });
    await newer.sync();
    await newer.collection("issues").update("a", { title: "Newer", minutes: 30 });
    await newer.sync();
    await expect.poll(() => shop.collection("issues").get("a")).toMatchObject({ name: "Newer", hours: 0.5 });
    expect(shop.status).toMatchObject({ rejections: 0, conflicts: 0, pending: 0 });
  });

  test("one that upgrades reads its rows and scope at version 2 offline, and sends each commit as it was made", async () => {
    const { server, shop, reopen } = await awayDuringDeploy(second, { issues: { name: { ne: "Hidden" } } });
    await shop.close();
    const pushed = [];
    const fetch = intercepting("push", (send, { commits }) => pushed.push(...commits) && send());
    const upgraded = await reopen(second, { fetch });
    const issues = upgraded.collection("issues");
    expect(await shown(issues)).toEqual(atSecond);
    expect(issues.isComplete({ where: { title: { ne: "Hidden" } } })).toBe(true);
    await issues.update("b", { priority: 3 });
    await upgraded.sync();
    expect(pushed.map(({ appVersion }) => appVersion)).toEqual([1, 1, 1, 1, undefined]);
    expect(await stored(server, upgraded.id, "issues")).toEqual({ ...atSecond, b: { ...atSecond.b, priority: 3 } });
    expect(await shown(issues)).toEqual(await stored(server, upgraded.id, "issues"));
  });

  test("one below the minimum version is told to upgrade, and its queue gets in once it has", async () => {
    const { server, shop, reopen } = await awayDuringDeploy(secondOnly);
    await expect(shop.sync()).rejects.toMatchObject({ details: { reason: "UPGRADE_REQUIRED", minVersion: 2 } });
    expect(shop.status).toMatchObject({ upgradeRequired: true, enabled: false, pending: 4, rejections: 0 });
    await shop.close();
    expect((await reopen(first, { fetch: offline })).status).toMatchObject({ upgradeRequired: true, pending: 4 });

    const upgraded = await reopen(secondOnly);
    expect(upgraded.status.upgradeRequired).toBeUndefined();
    await upgraded.sync();
    expect(await stored(server, upgraded.id, "issues")).toEqual(atSecond);
  });
});
