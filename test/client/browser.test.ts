import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from "vitest";
import { describeInBrowser, launchBrowser, servePage } from "../support/browser.ts";
import { startServer } from "../support/server.ts";
import { stored } from "./devices.ts";
import { CONTRACT } from "./storage-contract.ts";

declare const client, container, todos, tidemark, runCase, openContainer;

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
    const sockets = [];
    page.on("websocket", (socket) => sockets.push(socket));
    await page.goto(site.url);
    await start(page, options);
    return Object.assign(page, { sockets });
  }
  const stateOf = (page) => expect.poll(() => page.evaluate(() => client.connection.state));
  const titleOf = (page) => expect.poll(() => page.title());

  test("IndexedDB passes the storage contract", async () => {
    const page = await openTab({ autoStart: false });
    for (const name of Object.keys(CONTRACT)) {
      expect(await page.evaluate((each) => runCase(each, tidemark.indexedDbStorage(each)), name), name).toBe("passed");
    }
  });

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

  test("two tabs share one connection, and each sees the other's and the server's writes", async () => {
    const [first, second] = [await openTab(), await openTab()];
    for (const page of [first, second]) await stateOf(page).toBe("online");
    await second.evaluate(() => todos.create({ id: "mine" }));
    await expect.poll(() => stored(server, ref)).toEqual({ mine: {} });
    await server.request(
      'mutation ($c: ID!) { createRecord(container: $c, collection: "todos", id: "theirs", data: {}) { conflicts { field } } }',
      { c: ref },
    );
    for (const page of [first, second]) await titleOf(page).toBe("mine,theirs");
    await expect.poll(() => second.evaluate(() => container.badge())).toBe("SYNC_COMPLETE");
    expect([first.sockets.length, second.sockets.length]).toEqual([1, 0]);
  });

  test("two tabs write offline and the syncing one closes: both see both writes, and each is pushed once", async () => {
    const [first, second] = [await openTab(), await openTab()];
    await first.evaluate(() => todos.create({ id: "counter", n: 0 }).then(() => container.sync()));
    await titleOf(second).toBe("counter");
    await context.setOffline(true);
    await stateOf(second).toBe("offline");
    const write = (page, id) =>
      page.evaluate((own) => Promise.all([todos.create({ id: own }), todos.increment("counter", { n: 1 })]), id);
    await Promise.all([write(first, "a"), write(second, "b")]);
    for (const page of [first, second]) await titleOf(page).toBe("a,b,counter");
    await first.close();
    await context.setOffline(false);
    await expect.poll(() => second.evaluate(() => container.badge())).toBe("SYNC_COMPLETE");
    expect(await stored(server, ref)).toEqual({ a: {}, b: {}, counter: { n: 2 } });
    await stateOf(second).toBe("online");
  });

  test("a tab with newer code opens beside an old one, with no hang and no loss", async () => {
    const old = await openTab({ token: "refused" });
    await old.evaluate(() => todos.create({ id: "unsent" }));
    const newer = await context.newPage();
    await newer.goto(site.url);
    const entries = await newer.evaluate(async () => {
      const answer = (request) =>
        new Promise<any>((resolve) => request.addEventListener("success", () => resolve(request.result)));
      const [{ name, version }] = await indexedDB.databases();
      const database = await answer(indexedDB.open(name, version + 1));
      return answer(database.transaction("entries").objectStore("entries").getAll());
    });
    expect(entries.join()).toContain("unsent");
    await expect.poll(() => newer.evaluate(async () => (await navigator.locks.query()).held)).toEqual([]);
    await expect(old.evaluate(() => todos.create({}))).rejects.toThrow(/newer version of Tidemark/);
    expect(await old.evaluate(() => container.status.error.details.reason)).toBe("OUTDATED");
    await expect(start(newer, { token: "refused" })).rejects.toThrow(/newer version of Tidemark/);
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
    expect([code, message, saved > 0]).toEqual(["LIMIT_EXCEEDED", expect.stringMatching(/storage is full/), true]);
    await page.reload();
    await start(page, { autoStart: false });
    expect(await page.evaluate(() => todos.count())).toBe(saved);
  });
});
