import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { describeInEachBrowser } from "../support/browser-driver.ts";
import { servePage } from "../support/page-server.mjs";
import { startServer } from "../support/server.ts";
import { stored } from "./devices.ts";
import { CONTRACT } from "./storage-contract.ts";

declare const client, container, todos, tidemark, runCase, openContainer, setOffline, sockets, ids, reported;
declare const inWorker, lastDatabase;

let server, site;
/** The unanswered requests that keep workers frozen. */
const frozen = [];
beforeAll(async () => {
  const routes = { "/freeze": (_, response) => frozen.push(response) };
  [server, site] = await Promise.all([startServer(), servePage(new URL("./browser-page.ts", import.meta.url), routes)]);
});
afterAll(() => Promise.all([site?.close(), server?.close()]));

describeInEachBrowser("storage and tabs", (browser) => {
  let ref, settings;
  beforeEach(async () => {
    ref = await server.newContainer();
    // A user of its own gives each test a database of its own.
    settings = { url: server.url, token: server.adminKey, user: ref };
    return thaw;
  });

  const start = (page, options = {}) =>
    page.evaluate(([given, name]) => openContainer(given, name), [{ ...settings, ...options }, ref]);
  async function openTab(options = {}) {
    const page = await browser.open(site.url);
    await start(page, options);
    return page;
  }
  const stateOf = (page) => expect.poll(() => page.evaluate(() => client.connection.state));
  const idsOf = (page) => expect.poll(() => page.evaluate(() => ids()));
  const badgeOf = (page) => expect.poll(() => page.evaluate(() => container.badge()));
  const writeElsewhere = (id) =>
    server.request(
      'mutation ($c: ID!, $id: ID) { createRecord(container: $c, collection: "todos", id: $id, data: {}) { conflicts { field } } }',
      { c: ref, id },
    );
  function thaw() {
    for (const response of frozen.splice(0)) response.end();
  }

  test("IndexedDB passes the storage contract", async () => {
    const page = await browser.open(site.url);
    for (const name of Object.keys(CONTRACT)) {
      expect(await page.evaluate((each) => runCase(each, tidemark.indexedDbStorage(each)), name), name).toBe("passed");
    }
    expect(await page.evaluate(() => reported), "no error reaches the page's own handler").toEqual([]);
  });

  test("unsent edits outlive a reload, and are then pushed", async () => {
    const page = await openTab({ autoStart: false });
    await page.evaluate(() => todos.create({ id: "1", big: 2n ** 60n, bytes: new Uint8Array([1]) }).then(() => {}));
    await page.goto(`${site.url}?again`);
    await start(page);
    await expect
      .poll(() => stored(server, ref))
      .toEqual({ 1: { big: { $int: String(2n ** 60n) }, bytes: { $bytes: "AQ==" } } });
  });

  test("two tabs share one connection, and each sees the other's and the server's writes", async () => {
    const [first, second] = [await openTab(), await openTab()];
    for (const page of [first, second]) await stateOf(page).toBe("online");
    await second.evaluate(() => todos.create({ id: "mine" }));
    await expect.poll(() => stored(server, ref)).toEqual({ mine: {} });
    await writeElsewhere("theirs");
    for (const page of [first, second]) await idsOf(page).toEqual(["mine", "theirs"]);
    await badgeOf(second).toBe("SYNC_COMPLETE");
    const socketsOf = (page) => page.evaluate(() => sockets.size);
    await expect.poll(async () => (await socketsOf(first)) + (await socketsOf(second))).toBe(1);
  });

  test("two tabs write offline and the syncing one closes: both see both writes, and each is pushed once", async () => {
    const [first, second] = [await openTab(), await openTab()];
    await first.evaluate(() => todos.create({ id: "counter", n: 0 }).then(() => container.sync()));
    await idsOf(second).toEqual(["counter"]);
    for (const page of [first, second]) await page.evaluate(() => setOffline(true));
    await stateOf(second).toBe("offline");
    const write = (page, id) =>
      page.evaluate((own) => Promise.all([todos.create({ id: own }), todos.increment("counter", { n: 1 })]), id);
    await Promise.all([write(first, "a"), write(second, "b")]);
    for (const page of [first, second]) await idsOf(page).toEqual(["a", "b", "counter"]);
    await first.close();
    await second.evaluate(() => setOffline(false));
    await badgeOf(second).toBe("SYNC_COMPLETE");
    expect(await stored(server, ref)).toEqual({ a: {}, b: {}, counter: { n: 2 } });
    await stateOf(second).toBe("online");
  });

  test("a tab with newer code opens beside an old one, with no hang and no loss", async () => {
    const old = await openTab({ token: "refused" });
    await old.evaluate(() => todos.create({ id: "unsent" }));
    const name = await old.evaluate(() => lastDatabase.name);
    const newer = await browser.open(site.url);
    const entries = await newer.evaluate(async (databaseName) => {
      const answer = (request) =>
        new Promise<any>((resolve) => request.addEventListener("success", () => resolve(request.result)));
      const database = await answer(indexedDB.open(databaseName, 2));
      return answer(database.transaction("entries").objectStore("entries").getAll());
    }, name);
    expect(entries.join()).toContain("unsent");
    await expect.poll(() => newer.evaluate(async () => (await navigator.locks.query()).held)).toEqual([]);
    await expect(old.evaluate(() => todos.create({}))).rejects.toThrow(/newer version of Tidemark/);
    expect(await old.evaluate(() => container.status.error.details.reason)).toBe("OUTDATED");
    await expect(start(newer, { token: "refused" })).rejects.toThrow(/newer version of Tidemark/);
  });

  test("a connection that closes, with or without notice, is reopened, and the app notices nothing", async () => {
    const page = await openTab();
    await page.evaluate(async () => {
      await todos.create({ id: "before" });
      lastDatabase.close();
      await todos.create({ id: "silently" });
      lastDatabase.close();
      lastDatabase.dispatchEvent(new Event("close"));
      await todos.create({ id: "with-notice" });
    });
    await expect.poll(() => stored(server, ref)).toEqual({ before: {}, silently: {}, "with-notice": {} });
    expect(await page.evaluate(() => reported)).toEqual([]);
  });

  test("a write that lands as the connection is lost is stored once", async () => {
    const page = await openTab({ autoStart: false });
    await page.evaluate(async () => {
      await todos.create({ id: "counter", n: 0 });
      const { commit } = IDBTransaction.prototype;
      IDBTransaction.prototype.commit = function () {
        IDBTransaction.prototype.commit = commit;
        this.oncomplete = (event) => this.onabort(event);
        commit.call(this);
      };
      await todos.increment("counter", { n: 1 });
    });
    const other = await openTab({ autoStart: false });
    for (const tab of [page, other]) expect(await tab.evaluate(async () => (await todos.get("counter")).n)).toBe(1);
  });

  test("when the data is gone, both tabs are told, keep their unsent edits, and sync again", async () => {
    const tabs = [await openTab(), await openTab()];
    await tabs[0].evaluate(() => todos.create({ id: "counter", n: 0 }).then(() => container.sync()));
    await idsOf(tabs[1]).toEqual(["counter"]);
    for (const tab of tabs) await tab.evaluate(() => setOffline(true));
    for (const tab of tabs) await tab.evaluate(() => todos.increment("counter", { n: 1 }));
    for (const tab of tabs) await expect.poll(() => tab.evaluate(() => container.pendingCount())).toBe(2);

    // As at an eviction, the connections close and the database goes before either tab can act.
    for (const tab of tabs) await tab.evaluate(() => client.stop());
    for (const tab of tabs) await tab.evaluate(() => container.saveSnapshot().then(() => lastDatabase.close()));
    await tabs[0].evaluate(
      () => new Promise((deleted) => indexedDB.deleteDatabase(lastDatabase.name).addEventListener("success", deleted)),
    );
    await writeElsewhere("theirs");
    for (const tab of tabs) {
      await tab.evaluate(async () => {
        await todos.increment("counter", { n: 10 });
        setOffline(false);
        client.start();
      });
    }
    await expect.poll(() => stored(server, ref)).toEqual({ counter: { n: 22 }, theirs: {} });
    for (const tab of tabs) {
      await idsOf(tab).toEqual(["counter", "theirs"]);
      await badgeOf(tab).toBe("SYNC_COMPLETE");
      expect(await tab.evaluate(() => reported)).toEqual(["ERASED"]);
    }
  });

  test("a database that a script deletes stays deleted, and its container closes", async () => {
    const page = await openTab({ autoStart: false });
    const name = await page.evaluate(() => lastDatabase.name);
    await page.evaluate(
      (database) => new Promise((deleted) => indexedDB.deleteDatabase(database).addEventListener("success", deleted)),
      name,
    );
    await expect(page.evaluate(() => todos.create({}))).rejects.toThrow(/erased/);
    expect(await page.evaluate(async () => (await indexedDB.databases()).map((each) => each.name))).not.toContain(name);
  });

  // Firefox cannot be trusted to finish a write of several entries by itself; see docs/storage.md.
  const inRewrite = [
    "in a rewrite of the log",
    "todos.increment('counter', { n: 1 }).then(() => { freezeInTransaction('readwrite'); container.host.journal.compact() })",
  ];
  test.each([
    ...(browser.name === "Firefox" ? [] : [inRewrite]),
    ["between tasks", "todos.increment('counter', { n: 1 }).then(freeze)"],
    ["in a write", "freezeInTransaction('readwrite'), todos.increment('counter', { n: 1 })"],
    ["in a read", "freezeInTransaction('readonly'), todos.increment('counter', { n: 1 })"],
  ])("a leader that freezes %s is replaced, and follows when it thaws", async (_, freezing) => {
    const page = await browser.open(site.url);
    const inLeader = (source) => page.evaluate((text) => inWorker(text), source);
    await inLeader(`openContainer(${JSON.stringify(settings)}, "${ref}")`);
    await inLeader("todos.create({ id: 'counter', n: 0 }).then(() => container.sync())");
    await expect.poll(() => inLeader("sockets.size")).toBe(1);
    await start(page);
    await stateOf(page).toBe("online");

    await page.evaluate((text) => void inWorker(text), freezing);
    await expect.poll(() => frozen.length).toBe(1);
    await page.evaluate(() => todos.increment("counter", { n: 10 }));
    await writeElsewhere("theirs");
    await expect.poll(() => stored(server, ref)).toEqual({ counter: { n: 11 }, theirs: {} });
    await idsOf(page).toEqual(["counter", "theirs"]);

    thaw();
    await expect.poll(() => inLeader("sockets.size")).toBe(0);
    await expect.poll(() => inLeader("client.connection.state")).toBe("online");
    await inLeader("todos.increment('counter', { n: 100 })");
    await expect.poll(() => stored(server, ref)).toEqual({ counter: { n: 111 }, theirs: {} });

    await page.evaluate(() => client.close());
    await writeElsewhere("last");
    await expect.poll(() => inLeader("ids()")).toEqual(["counter", "last", "theirs"]);
    expect(await inLeader("reported")).toEqual([]);
  });
});
