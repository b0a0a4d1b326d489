import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { defineApp } from "../../src/client/app/index.ts";
import { createAuth } from "../../src/client/auth/index.ts";
import { connect, memoryStorage } from "../../src/client/index.ts";
import { startServer } from "../support/server.ts";
import { appWithAccounts, codeIn, newAddress, PAGE, PASSWORD } from "./fixtures.ts";

let server, app;
beforeAll(async () => {
  server = await startServer({ basePath: "/sync" });
  app = await appWithAccounts(server, { anonymousSignIn: true });
});
afterAll(() => server.close());

/** Each call of `start` is a new run of the app on the same device. */
function newDevice() {
  const storage = memoryStorage();
  const network = { isUp: true };
  const viaNetwork = (...given) => (network.isUp ? fetch(...given) : Promise.reject(new TypeError("offline")));
  function start() {
    const auth = createAuth({ url: server.url, apiKey: app.key, storage, fetch: viaNetwork });
    onTestFinished(auth.close);
    async function open(more = {}) {
      const client = connect({ url: server.url, auth, fetch: viaNetwork, autoStart: false, ...more });
      onTestFinished(client.close);
      const container = await client.open("~notes");
      const notes = container.collection("notes");
      return { client, container, notes, ids: async () => (await notes.find()).map(({ id }) => id).sort() };
    }
    async function withCode(email: string) {
      await auth.sendCode({ email });
      return auth.signInWithCode({ email, code: codeIn(app.mailTo(email)) });
    }
    return { auth, open, withCode };
  }
  return { network, start, storage };
}

const storedFor = async (email: string, id: string) => (await app.withCode(email)).get("~notes", id);
const linkIn = ({ text }) => /http\S+/.exec(text)[0];

it("opens a signed-in user's data offline, in a later run", async () => {
  const device = newDevice();
  const first = device.start();
  const seen = [];
  first.auth.observe((user) => seen.push(user?.email ?? user));
  await expect(first.open()).rejects.toMatchObject({ code: "UNAUTHENTICATED" });
  const email = newAddress();
  await first.withCode(email);
  const { notes, container, client } = await first.open();
  await notes.create({ id: "a" });
  await container.sync();
  await client.close();
  expect(seen).toEqual([undefined, null, email]);

  device.network.isUp = false;
  const later = device.start();
  expect(await (await later.open()).ids()).toEqual(["a"]);
  expect(later.auth.user.email).toBe(email);
});

it("keeps the queue when the session ends, and sends it at that user's next sign-in", async () => {
  const { auth, open, withCode } = newDevice().start();
  const email = newAddress();
  await withCode(email);
  const { notes, container } = await open({ autoStart: true });
  await container.sync();
  await app.mutate("signOut", { session: (await app.withCode(email)).session, everywhere: true });
  await expect.poll(() => auth.user).toBe(null);
  await notes.create({ id: "queued", text: "kept" });
  await expect(container.sync()).rejects.toMatchObject({ code: "UNAUTHENTICATED" });
  await withCode(email);
  const reader = await app.withCode(email);
  await expect.poll(() => reader.get("~notes", "queued"), { timeout: 20_000 }).toEqual({ text: "kept" });
});

it("shows no user another's data, and sends no user's queue in another's name", async () => {
  const { auth, open, withCode } = newDevice().start();
  const [ada, bob] = [newAddress(), newAddress()];
  await withCode(ada);
  const adas = await open();
  await adas.notes.create({ id: "private", text: "Ada's" });
  await withCode(bob);
  await expect(adas.client.open("~notes")).rejects.toMatchObject({ details: { reason: "CLOSED" } });
  const bobs = await open();
  await bobs.container.sync();
  expect(await bobs.ids()).toEqual([]);

  await withCode(ada);
  expect(await auth.sessions()).toMatchObject([{ current: true }]);
  expect(await (await open()).ids()).toEqual(["private"]);
  await auth.signOut({ erase: true });
  await withCode(ada);
  expect(await (await open()).ids()).toEqual([]);
});

it("signs out offline, and tells the server in the next run", async () => {
  const device = newDevice();
  const { auth, withCode } = device.start();
  const { id } = await withCode(newAddress());
  const sessions = () => app.call(`{ accountSessions(subject: "${id}") { id } }`);
  device.network.isUp = false;
  await auth.signOut();
  expect({ user: auth.user, sessions: (await sessions()).length }).toEqual({ user: null, sessions: 1 });
  device.network.isUp = true;
  device.start();
  await expect.poll(sessions).toEqual([]);
});

it("gives an anonymous user's data and queue to the account they make, and not to the next guest", async () => {
  const { auth, open, withCode } = newDevice().start();
  const guest = await open({ anonymous: true });
  await guest.notes.create({ id: "synced" });
  await guest.container.sync();
  await guest.notes.create({ id: "queued", text: "too" });
  const email = newAddress();
  await withCode(email);
  await guest.container.sync();
  expect(await storedFor(email, "queued")).toEqual({ text: "too" });

  await auth.signOut();
  const next = await open({ anonymous: true });
  await next.container.sync();
  expect(await next.ids()).toEqual([]);
  await withCode(email);
  expect(await (await open()).ids()).toEqual(["queued", "synced"]);
});

it("lets an anonymous user's client wait for the answer to a sign-up that has ended its token", async () => {
  let guest, syncing, wasRefused;
  async function syncBeforeTheAnswer(url, request) {
    const response = await fetch(url, request);
    if (!request.body.includes("signUp(")) return response;
    syncing = guest.sync().catch((error) => error);
    await expect.poll(() => wasRefused, { timeout: 20_000 }).toBe(true);
    return response;
  }
  async function watched(...given) {
    const response = await fetch(...given);
    if ((await response.clone().text()).includes("UNAUTHENTICATED")) wasRefused = true;
    return response;
  }
  const auth = createAuth({ url: server.url, apiKey: app.key, fetch: syncBeforeTheAnswer });
  const client = connect({ url: server.url, auth, anonymous: true, fetch: watched, autoStart: false });
  onTestFinished(() => client.close().then(auth.close));
  guest = await client.open("~notes");
  await guest.sync();
  await auth.signUp({ email: newAddress(), password: PASSWORD });
  expect(await syncing).not.toBeInstanceOf(Error);
});

it("verifies by a link that is opened on another device, once its user signs in there", async () => {
  const email = newAddress();
  const phone = newDevice().start();
  await phone.auth.signUp({ email, password: PASSWORD, page: PAGE });
  const { container } = await phone.open();
  await container.sync();
  const { auth } = newDevice().start();
  expect(await auth.followLink(linkIn(app.mailTo(email)))).toBe(true);
  expect(auth.link).toEqual({ action: "verify", email });
  expect(await auth.signIn({ email, password: PASSWORD })).toMatchObject({ emailVerified: true });
  await container.sync();
  expect({ link: auth.link, onPhone: phone.auth.user.emailVerified }).toEqual({ link: null, onPhone: true });
});

it("resets a password by a link, and deletes the account with its data on the device", async () => {
  const device = newDevice();
  const { auth, open, withCode } = device.start();
  const email = newAddress();
  const { id } = await withCode(email);
  await auth.sendPasswordReset({ email, page: `${PAGE}#/reset` });
  await auth.followLink(linkIn(app.mailTo(email)));
  expect(auth.link).toEqual({ action: "reset", email });
  await auth.resetPassword({ password: PASSWORD });
  const { notes, client } = await open();
  await notes.create({ id: "a" });
  await auth.deleteAccount({ password: PASSWORD });
  expect(auth.user).toBe(null);
  await expect(client.open("~notes")).rejects.toMatchObject({ details: { reason: "CLOSED" } });
  expect(await (await open({ auth: undefined, user: `account ${id}`, storage: device.storage })).ids()).toEqual([]);
});

it("changes the password of the unverified account that it is signed in to, which goes on sharing", async () => {
  const email = newAddress();
  await app.signUp(email, { password: "an earlier claim" });
  const { auth } = newDevice().start();
  const { id } = await auth.signUp({ email, password: PASSWORD });
  const [elsewhere, bob] = [await app.signIn(email), await app.withCode(newAddress())];
  const team = await elsewhere.newContainer();
  await elsewhere.setRole(team, "SUBJECT", bob.account.subject, "EDITOR");
  await auth.sendPasswordReset({ email });
  const user = await auth.resetPassword({ email, code: codeIn(app.mailTo(email)), password: "a new password" });
  expect(user).toMatchObject({ id, emailVerified: true });
  expect(await bob.role(team)).toBe("EDITOR");
});

it("erases at sign-out what a client with the app's definition stored", async () => {
  const { auth, open, withCode } = newDevice().start();
  const definition = defineApp({ version: 2, templates: { own: { aliases: ["~notes"], collections: { notes: {} } } } });
  const email = newAddress();
  await withCode(email);
  await (await open({ app: definition })).notes.create({ id: "a" });
  await auth.signOut({ erase: true });
  await withCode(email);
  expect(await (await open({ app: definition })).ids()).toEqual([]);
});

it("refuses a client for another server, which would be sent the user's token", () => {
  const { auth } = newDevice().start();
  expect(() => connect({ url: "http://localhost:1", auth })).toThrow('"auth" is for');
});
