// The real, unmodified aws-amplify against the real server.
import { expect, onTestFinished, test } from "vitest";
import { describeInBrowser, launchBrowser, servePage } from "../support/browser.ts";
import { freePort } from "../support/process.ts";
import { describeOnEachDatabase, startServer } from "../support/server.ts";
import { startDevice } from "./support/device.ts";
import { BLOG, serveModels, tokenFor, untilReachable } from "./support/endpoint.ts";

const sees = (device, model, key) => expect.poll(() => device.get(model, key));
const twoDevices = ({ endpoint, apiKey }, options = {}) =>
  Promise.all([1, 2].map(() => startDevice({ endpoint, apiKey, ...options })));
/** The API key may not read Note, which DataStore reports and gets over. */
const errorsOf = async (device) => (await device.log()).errors.filter(({ model }) => model !== "Note");

describeOnEachDatabase("DataStore", (server) => {
  test("two devices share rows, relations and deletions, go offline, and merge when they are back", async () => {
    const api = await serveModels(server);
    const [a, b] = await twoDevices(api);
    const fields = {
      title: "One",
      status: "LIVE",
      tags: ["a"],
      meta: { n: [1] },
      day: "2031-02-03",
      place: { street: "High", geo: { lat: 1, lon: 2 } },
    };
    const { id } = await a.create("Post", fields);
    const comment = await a.create("Comment", { body: "Hi" }, { post: ["Post", id] });
    const label = { code: "red", lang: "en" };
    await a.create("Label", label);
    const link = await a.create("PostLabel", {}, { post: ["Post", id], label: ["Label", label] });
    const invoice = await a.create("Invoice", { paid: true });
    const order = { shop: "s#1", year: 2031, number: "7" };
    await a.create("Order", order, { invoice: ["Invoice", invoice.id] });
    const line = await a.create("Line", { item: "tea" }, { order: ["Order", order] });

    await sees(b, "Line", line.id).toMatchObject({ item: "tea" });
    expect(await b.get("Post", id)).toMatchObject({ ...fields, rating: 3, _version: 1 });
    expect(await b.related("Post", id, "comments")).toMatchObject([{ body: "Hi", postID: id }]);
    expect(await b.related("PostLabel", link.id, "label")).toMatchObject(label);
    expect(await b.related("Order", order, "invoice")).toMatchObject({ paid: true });
    expect(await b.related("Line", line.id, "order")).toMatchObject(order);

    await sees(a, "Line", line.id).toMatchObject({ _version: 1 });
    await b.setOnline(false);
    await b.update("Post", id, { tags: ["a", "c"], status: null });
    await b.update("Comment", comment.id, { body: "Edited too late" });
    const offline = await b.create("Post", { title: "Offline" });
    await a.update("Post", id, { tags: ["a", "b"], title: "Two" });
    await a.remove("Comment", comment.id);
    await a.update("Order", order, { total: 9.5 });
    await expect.poll(() => api.records("Order")).toMatchObject([{ _version: 2 }]);
    await b.setOnline(true);
    for (const device of [a, b]) {
      await sees(device, "Post", id).toMatchObject({ title: "Two", tags: ["a", "c"], status: null, _version: 3 });
      await sees(device, "Comment", comment.id).toBeNull();
      await sees(device, "Post", offline.id).toMatchObject({ title: "Offline", _version: 1 });
      await sees(device, "Order", order).toMatchObject({ total: 9.5 });
    }

    await api.commit({ op: "UPDATE", collection: "Post", id: offline.id, set: { title: "Native" } });
    await sees(a, "Post", offline.id).toMatchObject({ title: "Native" });
    await b.remove("Order", order);
    await sees(a, "Line", line.id).toBeNull();
    await expect.poll(() => api.records("Order")).toEqual([]);
    expect([await errorsOf(a), await errorsOf(b)]).toEqual([[], []]);
  });

  test("owner rules give each user their own rows, and sharing comes and goes", async () => {
    const api = await serveModels(server);
    const signIn = async (username) =>
      startDevice({
        endpoint: api.endpoint,
        jwt: await tokenFor(server, `sub-${username}`, { claims: { username, "cognito:username": username } }),
      });
    const [alice, bob] = await Promise.all([signIn("alice"), signIn("bob")]);
    const secret = await alice.create("Note", { text: "secret" });
    const shared = await alice.create("Note", { text: "shared", editors: ["bob"] });
    await sees(bob, "Note", shared.id).toMatchObject({ owner: "alice" });
    expect(await bob.get("Note", secret.id)).toBeNull();
    await bob.update("Note", shared.id, { text: "edited" });
    await sees(alice, "Note", shared.id).toMatchObject({ text: "edited" });
    await alice.update("Note", shared.id, { editors: [] });
    await expect.poll(() => bob.all("Note")).toEqual([]);
    expect([(await alice.log()).errors, (await bob.log()).errors]).toEqual([[], []]);
  });
});

async function sqliteServer(settings = {}) {
  const server = await startServer(settings);
  onTestFinished(() => server.close());
  return server;
}

test("a first sync pages, applies the selective filter, and gets past records that break the model", async () => {
  const api = await serveModels(await sqliteServer());
  const create = (id, set) => ({ op: "CREATE", collection: "Post", id, set });
  await api.commit(
    create("broken", { status: "LIVE", title: null, day: "soon", tags: "x", place: { geo: [] }, createdAt: "then" }),
    ...Array.from({ length: 60 }, (_, n) => create(`p${n}`, { title: "x", status: n % 2 ? "LIVE" : "DRAFT" })),
  );
  const only = { model: "Post", field: "status", operator: "in", value: ["LIVE"] };
  const device = await startDevice({ endpoint: api.endpoint, apiKey: api.apiKey, only, settings: { syncPageSize: 7 } });
  expect(await device.all("Post")).toHaveLength(31);
  expect(await device.get("Post", "broken")).toMatchObject({ title: "", day: null });
  await api.commit(create("draft", { status: "DRAFT" }), create("live", { status: "LIVE", day: 5 }));
  await sees(device, "Post", "live").toMatchObject({ day: null });
  expect([await device.get("Post", "draft"), await errorsOf(device)]).toEqual([null, []]);
});

test("a write between the first sync and the subscriptions arrives, on a socket that a closed model does not break", async () => {
  const api = await serveModels(await sqliteServer());
  const device = await startDevice({ endpoint: api.endpoint, apiKey: api.apiKey, slowSocket: true });
  await api.commit({ op: "CREATE", collection: "Post", id: "between", set: { title: "x" } });
  await device.releaseSocket();
  await sees(device, "Post", "between").toMatchObject({ title: "x" });
  const refusals = async () => (await device.log()).errors.filter(({ process }) => process === "subscribe");
  await expect.poll(refusals).toMatchObject(Array(3).fill({ model: "Note", errorType: "Unauthorized" }));
  await api.commit({ op: "CREATE", collection: "Post", id: "after", set: { title: "x" } });
  await sees(device, "Post", "after").toMatchObject({ title: "x" });
  expect(await device.socketsOpened()).toBe(1);
});

test("under REJECT the app's conflict handler decides, and a failed condition rolls the device back", async () => {
  const api = await serveModels(await sqliteServer(), BLOG, { conflictStrategy: "REJECT" });
  await api.commit(
    ...["p", "q"].map((id) => ({ op: "CREATE", collection: "Post", id, set: { title: "One", rating: 1 } })),
  );
  const device = await startDevice({ endpoint: api.endpoint, apiKey: api.apiKey, resolveConflicts: true });
  await device.setOnline(false);
  await device.update("Post", "p", { title: "Device" });
  await device.update("Post", "q", { title: "Conditional" }, ["rating", 1]);
  await api.commit(
    { op: "UPDATE", collection: "Post", id: "p", set: { title: "Server" } },
    { op: "UPDATE", collection: "Post", id: "q", set: { rating: 2 } },
  );
  await device.setOnline(true);
  await sees(device, "Post", "p").toMatchObject({ title: "Server + Device", _version: 3 });
  await sees(device, "Post", "q").toMatchObject({ title: "One", rating: 2 });
  expect((await errorsOf(device)).at(-1).message).toContain("conditional request failed");
});

test("a write outlives an expired token and, with the fetch wrapper, a restart of the server", async () => {
  const first = await startServer({ port: await freePort() });
  const api = await serveModels(first);
  const device = await startDevice({ endpoint: api.endpoint, jwt: await tokenFor(first, "alice") });
  const expiring = await tokenFor(first, "alice", { ttlSeconds: 1 });
  await expect.poll(() => first.as(expiring).raw("{ viewer { subject } }")).toHaveProperty("errors");
  await device.setToken(expiring);
  await device.create("Note", { text: "while expired" });
  await expect.poll(async () => (await device.log()).statuses).toContain(503);
  await device.setToken(await tokenFor(first, "alice"));
  await expect.poll(() => api.records("Note")).toHaveLength(1);

  await device.keepWritesThroughOutages();
  await first.close();
  await device.create("Note", { text: "while down" });
  await expect
    .poll(async () => (await device.log()).statuses.filter((status) => status === 0).length)
    .toBeGreaterThan(3);
  await untilReachable(await sqliteServer(first.settings));
  await api.commit({ op: "CREATE", collection: "Note", id: "missed", set: { text: "x", owner: "alice" } });
  await expect.poll(() => api.records("Note")).toHaveLength(3);
  await sees(device, "Note", "missed").toMatchObject({ text: "x" });
});

describeInBrowser("DataStore in Chromium", () => {
  test("two users' pages sync live, and an offline edit survives a reload and merges", async () => {
    const server = await sqliteServer();
    const api = await serveModels(server);
    const [site, browser] = await Promise.all([
      servePage(new URL("./support/browser-device.mjs", import.meta.url)),
      launchBrowser(),
    ]);
    onTestFinished(() => Promise.all([browser.close(), site.close()]));
    async function openPage(user) {
      const page = await (await browser.newContext()).newPage();
      const options = { endpoint: api.endpoint.replace("http", "HTTP"), jwt: await tokenFor(server, user) };
      const call = (name, ...args) => page.evaluate(([name, args]) => window.device[name](...args), [name, args]);
      const load = async () => {
        await page.goto(site.url);
        await call("start", options);
      };
      await load();
      return { call, load, page, get: (...args) => call("get", ...args) };
    }
    const [alice, bob] = await Promise.all([openPage("alice"), openPage("bob")]);
    const secret = await alice.call("create", "Note", { text: "secret" });
    const { id } = await alice.call("create", "Post", { title: "One", tags: ["a"] });
    await alice.call("create", "Comment", { body: "Hi" }, { post: ["Post", id] });
    await expect.poll(() => bob.call("all", "Comment")).toMatchObject([{ postID: id }]);
    expect(await bob.get("Note", secret.id)).toBeNull();

    await bob.page.context().setOffline(true);
    await expect.poll(() => bob.page.evaluate(() => navigator.onLine)).toBe(false);
    await bob.call("update", "Post", id, { tags: ["a", "b"] });
    await alice.call("update", "Post", id, { title: "Two" });
    await expect.poll(() => api.records("Post")).toMatchObject([{ data: { title: "Two", tags: ["a"] } }]);
    await bob.page.goto("about:blank");
    await bob.page.context().setOffline(false);
    await bob.load();
    for (const device of [alice, bob])
      await sees(device, "Post", id).toMatchObject({ title: "Two", tags: ["a", "b"], _version: 3 });
  }, 120_000);
});
