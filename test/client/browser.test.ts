// What only Chromium's DevTools can bring about. The tests for every browser are in browser-storage.test.ts.
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from "vitest";
import { actor } from "../access/fixtures.ts";
import { describeInBrowser, launchBrowser, servePage } from "../support/browser.ts";
import { startServer } from "../support/server.ts";
import { stored } from "./devices.ts";

declare const tidemark, reported, client, container, todos, openContainer;

describeInBrowser("in Chromium", () => {
  let server, site, browser, context, ref;
  beforeAll(async () => {
    [server, site, browser] = await Promise.all([
      startServer(),
      servePage(new URL("./browser-page.ts", import.meta.url)),
      launchBrowser(),
    ]);
  });
  afterAll(() => Promise.all([browser?.close(), site?.close(), server?.close()]));
  beforeEach(async () => {
    [context, ref] = await Promise.all([browser.newContext(), server.newContainer()]);
  });
  afterEach(() => context.close());

  const start = (page, options = {}) =>
    page.evaluate(
      ([given, name]) => openContainer(given, name),
      [{ url: server.url, token: server.adminKey, ...options }, ref],
    );
  async function openTab(options = {}) {
    const page = await context.newPage();
    await page.goto(site.url);
    await start(page, options);
    return page;
  }
  const stateOf = (page) => expect.poll(() => page.evaluate(() => client.connection.state));

  test("edits made offline outlive a reload, and are pushed when the network is back", async () => {
    const page = await openTab();
    await stateOf(page).toBe("online");
    await context.setOffline(true);
    await stateOf(page).toBe("offline");
    await page.evaluate(() => todos.create({ id: "1", big: 2n ** 60n, bytes: new Uint8Array([1]) }).then(() => {}));
    // The page itself comes from the network, so only the server stays out of reach for the reload.
    await context.route(`${server.url}/**`, (route) => route.abort());
    await page.evaluate(() => client.stop());
    await context.setOffline(false);
    await page.reload();
    await start(page, { transports: ["sse"] });
    expect(await page.evaluate(async () => [container.pendingCount(), (await todos.get("1")).big])).toEqual([
      1,
      2n ** 60n,
    ]);
    await context.unrouteAll();
    await expect
      .poll(() => stored(server, ref))
      .toEqual({ 1: { big: { $int: String(2n ** 60n) }, bytes: { $bytes: "AQ==" } } });
  });

  test("after an eviction the app is told, and unsent edits are stored again and sent once", async () => {
    const page = await openTab({ autoStart: false });
    await page.evaluate(async () => {
      await todos.create({ id: "counter", n: 0 });
      await container.sync();
      await todos.increment("counter", { n: 1 });
    });
    const devtools = await context.newCDPSession(page);
    await devtools.send("Storage.clearDataForOrigin", { origin: new URL(site.url).origin, storageTypes: "indexeddb" });
    await expect.poll(() => page.evaluate(() => reported)).toEqual(["ERASED"]);
    await page.evaluate(() => todos.increment("counter", { n: 10 }));
    await page.reload();
    await start(page);
    await expect.poll(() => stored(server, ref)).toEqual({ counter: { n: 11 } });
  });

  test("an anonymous user is still the same after an eviction and a reload", async () => {
    const { createApp: app } = await server.request('mutation { createApp(name: "guests") { id key } }');
    await actor(server, server.adminKey).updateApp({ anonymousSignIn: true }, app.id);
    const guest = { token: undefined, apiKey: app.key, anonymous: true, autoStart: false };
    const page = await openTab(guest);
    const subject = () => page.evaluate(async () => (await client.request("{ viewer { subject } }")).viewer.subject);
    const before = await subject();
    const devtools = await context.newCDPSession(page);
    await devtools.send("Storage.clearDataForOrigin", { origin: new URL(site.url).origin, storageTypes: "indexeddb" });
    const storedSecrets = async ([root, key]) => {
      const partition = await tidemark.indexedDbStorage().open(JSON.stringify([root, key, "secret"]), () => {});
      return (await partition.read("secret", 0).finally(partition.close)).position;
    };
    await expect.poll(() => page.evaluate(storedSecrets, [server.url, app.key])).toBe(1);
    await page.reload();
    await start(page, guest);
    expect(await subject()).toBe(before);
  });

  test("a full quota gives a clear error, and loses nothing that was acknowledged", async () => {
    const page = await context.newPage();
    await page.goto(site.url);
    const devtools = await context.newCDPSession(page);
    await devtools.send("Storage.overrideQuotaForOrigin", { origin: new URL(site.url).origin, quotaSize: 1_000_000 });
    await start(page, { autoStart: false });
    const { saved, code, message } = await page.evaluate(async () => {
      const noise = () => crypto.getRandomValues(new Uint8Array(60_000));
      for (let saved = 0; saved < 200; saved++) {
        const error = await todos.create({ bytes: noise() }).then(
          () => undefined,
          (cause) => cause,
        );
        if (error) return { saved, code: error.code, message: error.message };
      }
      return {};
    });
    expect({ code, message }).toEqual({ code: "LIMIT_EXCEEDED", message: expect.stringMatching(/storage is full/) });
    expect(saved).toBeGreaterThan(0);
    await page.reload();
    await start(page, { autoStart: false });
    expect(await page.evaluate(() => todos.count())).toBe(saved);
  });
});
