import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { defineApp } from "../../src/client/app/index.ts";
import { memoryStorage } from "../../src/client/index.ts";
import { intercepting, newClient, offline, stored } from "../client/devices.ts";
import { runExamples } from "../support/docs-examples.ts";
import { startServer } from "../support/server.ts";
import { newTeam } from "./fixtures.ts";

const app = defineApp({
  version: 1,
  templates: {
    workspace: {
      collections: { todos: {}, notes: {} },
      mutators: { add: (tx, id: string) => tx.collection("todos").create({ id }) },
    },
    official: { creators: "APP", collections: { todos: {} } },
  },
});

let server;
beforeAll(async () => {
  server = await startServer({ apps: [app] });
});
afterAll(() => server.close());

const soon = (read) => expect.poll(read, { timeout: 20_000 });
const clientOf = ({ token }, options = {}) => newClient(server, { token, ...options });
const titlesIn = (items) => items.map(({ title, pending }) => (pending ? `${title} (pending)` : title));

/** A new user of the app that has the definition. */
async function newUser() {
  const subject = crypto.randomUUID();
  const { createToken } = await server.request(`mutation { createToken(input: { subject: "${subject}" }) { token } }`);
  return { subject, ...createToken };
}

test("a container created offline is listed, survives a restart, and is made once though the answer is lost", async () => {
  const [ada, storage] = [await newUser(), memoryStorage()];
  const first = clientOf(ada, { app, storage, fetch: offline });
  const team = await first.create({ template: "workspace", title: "Trip" });
  await team.mutate.add("tent");
  expect(titlesIn(await first.containers())).toEqual(["Trip (pending)"]);
  await first.close();

  const fetch = intercepting("Create", (send) => send().then(offline));
  const second = clientOf(ada, { app, storage, fetch });
  const reopened = await second.open(team.ref);
  await reopened.sync();
  expect(await stored(server, team.ref)).toEqual({ tent: {} });
  const listed = [{ id: team.ref, title: "Trip", template: "workspace", role: "OWNER" }];
  expect(await second.containers()).toMatchObject(listed);

  const third = clientOf(ada, { app, storage, fetch: offline });
  expect(titlesIn(await third.containers())).toEqual(["Trip"]);
  await third.clear();
  expect(await clientOf(ada, { storage, fetch: offline }).containers()).toEqual([]);
});

test("a page on plain HTTP, which has no crypto.subtle, names a container as the server does", async () => {
  const [ada, storage] = [await newUser(), memoryStorage()];
  const subtle = vi.spyOn(crypto, "subtle", "get").mockReturnValue(undefined);
  onTestFinished(() => subtle.mockRestore());
  const { ref } = await clientOf(ada, { storage, fetch: offline }).create({ kind: "KEY_VALUE" });
  // The server is in this process, and needs it to check tokens.
  subtle.mockRestore();
  await (await clientOf(ada, { storage }).open(ref)).sync();
  expect(await clientOf(ada).containers()).toMatchObject([{ id: ref, kind: "KEY_VALUE" }]);
});

test("a create that the server refuses fails, and one that was refused later can be deleted", async () => {
  const [ada, storage] = [await newUser(), memoryStorage()];
  const client = clientOf(ada, { app, storage });
  await expect(client.create({ template: "official" })).rejects.toThrow("are created by only the app's secret");
  await expect(client.create({ template: "nothing" })).rejects.toThrow("no template");
  expect(await client.containers()).toEqual([]);

  const { ref } = await clientOf(ada, { app, storage, fetch: offline }).create({ template: "official" });
  await (await client.open(ref)).delete();
  expect(await client.containers()).toEqual([]);
});

test("an observed list follows sharing, and a removed user's copy goes though it is not open", async () => {
  const { ada, user } = await newTeam(server);
  const [bob, storage] = [await user("bob"), memoryStorage()];
  const team = await clientOf(ada).create({ title: "Plans" });
  await team.collection("todos").create({ id: "secret" });
  await team.sync();
  const bobs = clientOf(bob, { storage, autoStart: true });
  let list;
  bobs.observeContainers((next) => (list = next));
  expect(list).toMatchObject({ items: [], loading: true });
  await soon(() => list.loading).toBe(false);

  await team.share({ subject: "bob" }, "VIEWER");
  await soon(() => titlesIn(list.items)).toEqual(["Plans"]);
  await team.rename("Schemes");
  await soon(() => titlesIn(list.items)).toEqual(["Schemes"]);
  const copy = await bobs.open(list.items[0].ref);
  await copy.sync();
  await copy.close();
  const onDevice = async () =>
    (await clientOf(bob, { storage, fetch: offline }).open(team.ref)).collection("todos").count();
  expect(await onDevice()).toBe(1);

  await team.share((await team.members())[1], "NONE");
  await soon(() => list.items).toEqual([]);
  await soon(onDevice).toBe(0);
});

test("with a definition, a write that the known role forbids fails at once, offline too", async () => {
  const [ada, bob, storage] = [await newUser(), await newUser(), memoryStorage()];
  const team = await clientOf(ada, { app }).create({ template: "workspace" });
  const { link } = await team.invite({ role: "VIEWER", page: "https://app.example.com/#/join" });
  const joined = await clientOf(bob, { app, storage }).acceptInvitation(link);
  const abilities = (container) => ["read", "write", "manage"].filter((ability) => container.can(ability));
  expect({ ada: abilities(team), bob: abilities(joined) }).toEqual({ ada: ["read", "write", "manage"], bob: ["read"] });

  const away = await clientOf(bob, { app, storage, fetch: offline }).open(team.ref);
  await expect(away.collection("todos").create({})).rejects.toMatchObject({ code: "FORBIDDEN" });
  await expect(away.mutate.add("a")).rejects.toMatchObject({ code: "FORBIDDEN" });
  expect(away.pendingCount()).toBe(0);

  await team.share({ subject: bob.subject }, "EDITOR", { collections: ["notes"] });
  await joined.sync();
  await joined.collection("notes").create({ id: "n" });
  await expect(joined.collection("todos").create({})).rejects.toThrow('"todos" needs the role EDITOR');
  await joined.sync();

  await team.share({ subject: bob.subject }, "NONE");
  await expect(joined.sync()).rejects.toMatchObject({ code: "NOT_FOUND" });
  expect(abilities(joined)).toEqual([]);
  await expect(joined.collection("notes").create({})).rejects.toThrow("not shared with you");
});

test("an app-wide alias that a user cannot have says that it will not sync, until it is shared", async () => {
  const ada = await newUser();
  const errors = [];
  const plain = await clientOf(ada, { autoStart: true, onError: (error) => errors.push(error) }).open("shopping");
  await soon(() => errors[0]?.message).toMatch(/starts with ~ is yours.*Nothing written to "shopping" will sync/);
  expect(plain.can("write")).toBe(false);

  const strict = await clientOf(ada, { app }).open("shopping");
  await expect(strict.sync()).rejects.toMatchObject({ code: "FORBIDDEN" });
  await expect(strict.collection("todos").create({})).rejects.toThrow("will sync until");

  await (await newClient(server).open("shopping")).share("USERS", "EDITOR");
  await strict.sync();
  expect(await strict.collection("todos").create({ id: "milk" })).toMatchObject({ id: "milk" });
});

test("leaving sends what is queued and erases the copy, and a refused leave changes nothing", async () => {
  const { ada, user } = await newTeam(server);
  const errors = [];
  const team = await clientOf(ada).create();
  const bobs = clientOf(await user("bob"), { autoStart: true, onError: (error) => errors.push(error) });
  const joined = await bobs.acceptInvitation(` ${(await team.invite({ role: "EDITOR" })).code}\n`);
  await joined.collection("todos").create({ id: "last" });
  await joined.leave();
  expect({ list: await bobs.containers(), errors }).toEqual({ list: [], errors: [] });
  expect(await joined.collection("todos").count()).toBe(0);

  await expect(team.leave()).rejects.toThrow("last owner");
  await team.sync();
  expect(await team.collection("todos").count()).toBe(1);
  await team.delete();
  expect(await ada.role(team.ref)).toBe("NONE");
});

test("the examples of the sharing page run", { timeout: 120_000 }, async () => {
  await runExamples("docs/sharing.md", server);
});
