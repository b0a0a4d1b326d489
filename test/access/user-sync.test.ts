import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { connect } from "../../src/client/index.ts";
import { DATABASES } from "../support/postgres.ts";
import { runCli, tempDirectory } from "../support/process.ts";
import { describeOnEachDatabase, startServer } from "../support/server.ts";
import { actor, admin, CHANGES, codeOf, newApp } from "./fixtures.ts";

const setSync = (app, subject: string, enabled: boolean) =>
  app.call(
    "mutation ($subject: ID!, $enabled: Boolean!) { setUserSync(subject: $subject, enabled: $enabled) { enabled } }",
    {
      subject,
      enabled,
    },
  );
const syncs = async (user) => (await user.viewer()).syncEnabled;

describeOnEachDatabase("a user's sync setting", (server) => {
  test("stops the streams and the later tokens of that user alone, and leaves direct calls", async () => {
    const [app, otherApp] = [await newApp(server), await newApp(server)];
    const ada = await app.user("ada");
    const notes = await ada.open("~notes");
    const changes = ada.subscribe(CHANGES, { c: notes });
    await changes.next();

    await setSync(app, "ada", false);
    expect(await codeOf(changes.next())).toBe("SYNC_DISABLED");
    await changes.close();
    const later = await app.user("ada", { sync: true });
    expect(await codeOf(later.page(notes))).toBe("SYNC_DISABLED");
    await later.create(notes, "direct");
    expect(await codeOf(setSync(later, "ada", true))).toBe("FORBIDDEN");
    expect({
      ada: await syncs(ada),
      bob: await syncs(await app.user("bob")),
      namesake: await syncs(await otherApp.user("ada")),
    }).toEqual({ ada: false, bob: true, namesake: true });

    await setSync(app, "ada", true);
    expect((await ada.page(notes)).items).toMatchObject([{ id: "direct" }]);
    expect(await syncs(await app.user("ada", { sync: false }))).toBe(false);
  });

  test("is shown and listed to its own app, and goes with it", async () => {
    const [app, otherApp] = [await newApp(server), await newApp(server)];
    for (const subject of ["cy", "ada", "bob", "dee"]) await setSync(app, subject, false);
    await setSync(app, "bob", true);
    const list = (as, after?: string) =>
      as.call("query ($after: String) { usersWithSyncOff(first: 2, after: $after) { items cursor hasMore } }", {
        after,
      });
    expect(await list(app)).toEqual({ items: ["ada", "cy"], cursor: "cy", hasMore: true });
    expect(await list(app, "cy")).toMatchObject({ items: ["dee"], hasMore: false });
    expect((await list(otherApp)).items).toEqual([]);
    expect(await app.call('{ userSync(subject: "ada") { enabled } }')).toEqual({ enabled: false });
    expect(await codeOf(otherApp.call(`{ userSync(app: "${app.id}", subject: "ada") { enabled } }`))).toBe("NOT_FOUND");
    expect(await codeOf(setSync(app, "a\0", false))).toBe("BAD_INPUT");

    await admin(server).call(`mutation { deleteApp(id: "${app.id}") }`);
    expect(await server.services.store.all('SELECT 1 FROM user_sync WHERE "appId" = $1', [app.id])).toEqual([]);
  });

  test("a device holds its edits meanwhile, and sends them afterwards", async () => {
    const app = await newApp(server);
    const ada = await app.user("ada");
    const client = connect({ url: server.url, token: ada.token, retry: { minMs: 10, maxMs: 100 } });
    onTestFinished(client.close);
    const notes = await client.open("~notes");
    await notes.sync();
    await setSync(app, "ada", false);
    await notes.collection("notes").create({ id: "held", text: "kept" });
    await expect(notes.sync()).rejects.toMatchObject({ code: "SYNC_DISABLED" });
    expect(notes.status).toMatchObject({ enabled: false, pending: 1 });
    await setSync(app, "ada", true);
    await expect.poll(() => ada.get("~notes", "held"), { timeout: 20_000 }).toEqual({ text: "kept" });
  });

  test.each(["container", "user"])("notices can stay on while sync is off for the %s", async (cause) => {
    const app = await newApp(server);
    const ada = await app.user("ada");
    const c = await ada.open("~notes");
    const configure = (input: object) =>
      ada.call(
        "mutation ($c: ID!, $input: SyncSettingsInput!) { updateSyncSettings(container: $c, input: $input) { syncSettings { noticesWhileOff } } }",
        { c, input },
      );
    const notices = () =>
      ada.call(
        "query ($c: ID!) { awaitChanges(positions: [{ container: $c, revision: 0 }], timeoutSeconds: 0) { kind revision } }",
        { c },
      );
    await (cause === "user" ? setSync(app, "ada", false) : configure({ enabled: false }));
    await ada.create(c, "one");
    expect(await notices()).toEqual([]);
    expect((await configure({ noticesWhileOff: true })).syncSettings).toEqual({ noticesWhileOff: true });
    expect(await notices()).toEqual([{ kind: "CHANGED", revision: 1 }]);
    expect(await codeOf(ada.page(c))).toBe("SYNC_DISABLED");
  });
});

describeOnEachDatabase("a token with extraContainers", (server) => {
  async function setUp(held: string, named: string, collections?: string[]) {
    const [host, guest] = [await newApp(server), await newApp(server)];
    const shared = await host.open("shared");
    await host.setRole(shared, "APP", guest.id, held, collections);
    const ada = await guest.user("ada", { extraContainers: [{ container: shared, role: named }] });
    return { host, guest, shared, ada };
  }

  test("reaches another app's container and the user's own, and no other", async () => {
    const { host, guest, shared, ada } = await setUp("EDITOR", "EDITOR");
    const unnamed = await host.open("unnamed");
    await host.setRole(unnamed, "APP", guest.id, "EDITOR");
    await host.setRole(unnamed, "SUBJECT", "ada", "OWNER");
    const own = await ada.open("~notes");
    for (const container of [shared, own]) {
      await ada.create(container, "one");
      expect((await ada.page(container)).items).toMatchObject([{ id: "one" }]);
    }
    expect(await ada.list()).toEqual([shared, own].sort());
    expect(await ada.role(unnamed)).toBe("NONE");
    expect(await ada.role(await guest.open("private"))).toBe("NONE");
  });

  test.each([
    ["VIEWER", "OWNER"],
    ["OWNER", "VIEWER"],
  ])("has the lower of its app's %s and its own %s", async (held, named) => {
    const { shared, ada } = await setUp(held, named);
    expect(await ada.role(shared)).toBe("VIEWER");
  });

  test("keeps to its app's collections, and is not the host's user of the same name", async () => {
    const { host, shared, ada } = await setUp("EDITOR", "EDITOR", ["notes"]);
    await host.setRules(shared, [{ allow: "OWNER" }]);
    await host.create(shared, "hers", { owner: "ada" });
    await host.commit(shared, { op: "CREATE", collection: "other", id: "hidden", set: {} });
    expect((await ada.page(shared)).items).toEqual([]);
  });

  test.each([
    ["takes its grant back", "NOT_FOUND", ({ host, guest, shared }) => host.setRole(shared, "APP", guest.id, "NONE")],
    ["turns sync off", "SYNC_DISABLED", ({ host }) => host.updateApp({ syncEnabled: false })],
  ])("loses its stream when the host %s", async (_, code, change) => {
    const world = await setUp("EDITOR", "EDITOR");
    const changes = world.ada.subscribe(CHANGES, { c: world.shared });
    await changes.next();
    await change(world);
    expect(await codeOf(changes.next())).toBe(code);
    await changes.close();
  });

  test("cannot also be narrowed", async () => {
    const app = await newApp(server);
    expect(await codeOf(app.mint({ subject: "ada", containers: [], extraContainers: [] }))).toBe("BAD_INPUT");
  });
});

test.runIf(DATABASES.includes("postgresql"))("a user's sync setting reaches the other servers", async () => {
  const first = await startServer({ database: "postgresql" });
  const second = await startServer({ databaseUrl: first.settings.databaseUrl });
  onTestFinished(() => second.close().then(first.close));
  const app = await newApp(first);
  const ada = actor(second, (await app.user("ada")).token);
  const changes = ada.subscribe(CHANGES, { c: await ada.open("~notes") });
  await changes.next();
  await setSync(app, "ada", false);
  expect(await codeOf(changes.next())).toBe("SYNC_DISABLED");
  await changes.close();
  await setSync(app, "ada", true);
  await expect.poll(() => syncs(ada), { timeout: 20_000 }).toBe(true);
});

test("a backup holds users' sync settings and containers' points", { timeout: 180_000 }, async () => {
  const server = await startServer({ data: tempDirectory() });
  onTestFinished(server.close);
  const env = { TIDEMARK_URL: server.url, TIDEMARK_ADMIN_KEY: server.adminKey };
  expect(await runCli(["token", "sync", "ada", "--off"], { env })).toMatchObject({ code: 0 });
  const locationPoint = { latitude: 1.5, longitude: -2.5, time: 3 };
  await server.newContainer({ alias: "site", locationPoint });

  const [file, data] = [join(tempDirectory(), "backup"), tempDirectory()];
  expect(await runCli(["backup", file, "--data", server.settings.data])).toMatchObject({ code: 0 });
  expect(await runCli(["restore", file, "--data", data])).toMatchObject({ code: 0 });
  const restored = await startServer({ data });
  onTestFinished(restored.close);
  expect(await syncs(actor(restored, (await admin(restored).mint({ subject: "ada" })).token))).toBe(false);
  const query = '{ container(container: "site") { locationPoint { latitude longitude time } } }';
  expect(await admin(restored).call(query)).toEqual({ locationPoint });
});
