import { expect, test } from "vitest";
import { memoryStorage } from "../../src/client/index.ts";
import { actor } from "../access/fixtures.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { device, shown, stored } from "./devices.ts";

describeOnEachDatabase("a user's device", (server) => {
  const mint = async (subject, more = {}) => {
    const query = "mutation ($input: TokenInput!) { createToken(input: $input) { token } }";
    return (await server.request(query, { input: { subject, ...more } })).createToken.token;
  };
  const share = (ref, subject, role) => actor(server, server.adminKey).setRole(ref, "SUBJECT", subject, role);
  const write = async (ref, id, set = {}) =>
    (await device(server, ref)).todos.create({ id, ...set }, { mode: "network-only" });

  test.each(["websocket", "sse", "poll"])(
    "over %s, a revoked grant drops the copy and keeps unsent edits aside",
    async (transport) => {
      const ref = await server.newContainer({
        syncSettings: { overrides: [{ collection: "drafts", enabled: false }] },
      });
      await share(ref, "ann", "EDITOR");
      await write(ref, "before");
      const storage = memoryStorage();
      const options = { token: await mint("ann"), storage, autoStart: true, transports: [transport] };
      const { container, todos } = await device(server, ref, options);
      const seen = [];
      todos.onChange(({ id, type }) => seen.push(`${type} ${id}`));
      await expect.poll(() => shown(todos)).toEqual({ before: {} });
      await container.collection("drafts").create({ id: "unsent" });
      await share(ref, "ann", "NONE");
      await write(ref, "after");
      await expect.poll(() => shown(todos)).toEqual({});
      expect(seen).not.toContain("create after");
      expect(container.rejections()).toMatchObject([{ code: "NOT_FOUND", changes: [{ id: "unsent" }] }]);
      expect(await shown((await device(server, ref, { ...options, autoStart: false })).todos)).toEqual({});
      await share(ref, "ann", "VIEWER");
      await expect.poll(() => shown(todos)).toEqual({ before: {}, after: {} });
    },
  );

  test("a refusal that stops background sync is reported, once", async () => {
    const codes = [];
    const onError = ({ code }) => codes.push(code);
    const { container } = await device(server, "~notes", { token: "wrong", autoStart: true, onError });
    await expect.poll(() => codes).toEqual(["UNAUTHENTICATED"]);
    await expect(container.sync()).rejects.toMatchObject({ code: "UNAUTHENTICATED" });
    expect(codes).toHaveLength(1);
  });

  test("old records arrive when they are shared with a user who has already synced", async () => {
    const ref = await server.newContainer();
    await share(ref, "ann", "EDITOR");
    const owner = await device(server, ref);
    await owner.todos.configure({ rowRules: [{ allow: "OWNER" }] });
    for (const id of ["1", "2"]) await write(ref, id, { owner: "bob" });
    const { container, todos } = await device(server, ref, { token: await mint("ann"), autoStart: true });
    await expect.poll(() => container.status.complete).toBe(true);
    expect(await shown(todos)).toEqual({});
    await owner.todos.update("1", { owner: ["bob", "ann"] }, { mode: "network-only" });
    await expect.poll(async () => Object.keys(await shown(todos))).toEqual(["1"]);
    await owner.todos.configure({ rowRules: [{ allow: "USERS" }] });
    await expect.poll(() => todos.count()).toBe(2);
  });

  test.each(["websocket", "sse", "poll"])(
    "over %s, an expired token is renewed and nothing is missed",
    async (transport) => {
      const ref = await server.newContainer();
      await share(ref, "ann", "EDITOR");
      let asked = 0;
      let renewable = false;
      const token = async () => {
        if (asked++ > 0 && !renewable) throw new Error("The sign-in service is down.");
        return mint("ann", { ttlSeconds: renewable ? 3600 : 2 });
      };
      const { todos } = await device(server, ref, { token, autoStart: true, transports: [transport] });
      await expect.poll(() => asked).toBeGreaterThan(1);
      await write(ref, "meanwhile");
      await todos.create({ id: "mine" });
      expect(await shown(todos)).toEqual({ mine: {} });
      renewable = true;
      await expect.poll(() => shown(todos)).toEqual({ meanwhile: {}, mine: {} });
      await expect.poll(() => stored(server, ref)).toEqual({ meanwhile: {}, mine: {} });
    },
  );

  test("a second user on the device neither sees nor pushes the first's data", async () => {
    const storage = memoryStorage();
    const signIn = async (user) => device(server, "~notes", { token: await mint(user), storage });
    const ann = await signIn("ann");
    await ann.todos.create({ id: "private" });
    await ann.client.close();
    const bob = await signIn("bob");
    await bob.container.sync();
    expect([await shown(bob.todos), await stored(server, bob.container.id)]).toEqual([{}, {}]);
    const back = await signIn("ann");
    await back.container.sync();
    expect(await stored(server, back.container.id)).toEqual({ private: {} });
  });

  test("a token function that starts to answer for another user is not used", async () => {
    const ref = await server.newContainer();
    for (const user of ["ann", "bob"]) await share(ref, user, "EDITOR");
    const tokens = [`${await mint("ann")}x`, await mint("bob")];
    const { container, todos } = await device(server, ref, { token: () => tokens.shift() });
    await todos.create({ id: "anns" });
    await expect(container.sync()).rejects.toThrow(/another user's/);
    expect([await stored(server, ref), container.pendingCount()]).toEqual([{}, 1]);
  });

  test("a token for a whole app is renewed too", async () => {
    const issued = [];
    const token = async () => {
      issued.push((await server.request('mutation { createAppToken(app: "default") { id token } }')).createAppToken);
      return issued.at(-1).token;
    };
    const { container } = await device(server, "shared", { token });
    await container.sync();
    await server.request("mutation ($id: ID!) { revokeToken(id: $id) }", { id: issued[0].id });
    await container.sync();
    expect(issued).toHaveLength(2);
  });

  test("a viewer's edit is rejected, undone and kept", async () => {
    const ref = await server.newContainer();
    await share(ref, "ann", "VIEWER");
    const { container, todos } = await device(server, ref, { token: await mint("ann") });
    await todos.create({ id: "1" });
    await container.sync();
    expect([await shown(todos), container.status.role]).toEqual([{}, "VIEWER"]);
    expect(container.rejections()).toMatchObject([{ code: "FORBIDDEN" }]);
  });

  test("an anonymous device is the same user after a restart, and another than the next device", async () => {
    const { createApp: app } = await server.request('mutation { createApp(name: "guests") { id key } }');
    await actor(server, server.adminKey).updateApp({ anonymousSignIn: true }, app.id);
    const visit = async (storage) => {
      const { container } = await device(server, "~notes", {
        token: undefined,
        apiKey: app.key,
        anonymous: true,
        storage,
      });
      await container.clear();
      await container.sync();
      return container.id;
    };
    const storage = memoryStorage();
    const first = await visit(storage);
    expect(await visit(storage)).toBe(first);
    expect(await visit(memoryStorage())).not.toBe(first);
  });
});
