import { createClient } from "graphql-sse";
import { afterEach, describe, expect, test } from "vitest";
import { DATABASES } from "../support/postgres.ts";
import { describeOnEachDatabase, startServer } from "../support/server.ts";
import { actor, admin, CHANGES, codeOf, idsOf, newApp, refusal } from "./fixtures.ts";

const AWAIT = "query ($c: ID!) { awaitChanges(positions: [{ container: $c }]) { kind } }";

const closers = [];
afterEach(async () => {
  for (const close of closers.splice(0).reverse()) await close();
});

/** Follows a container from its first page on. */
async function follow(user, c: string, cursor?: string) {
  const changes = user.subscribe(CHANGES, { c, cursor });
  closers.push(changes.close);
  return { ...changes, first: await changes.next() };
}

describeOnEachDatabase("live connections", (server) => {
  async function setUp(more = {}) {
    const app = await newApp(server);
    const c = await app.newContainer();
    await app.setRole(c, "SUBJECT", "bob", "EDITOR");
    await expect.poll(() => server.services.sync.waiters.all.size).toBe(0);
    return { app, c, bob: await app.user("bob", more) };
  }
  const untilWaiting = () => expect.poll(() => server.services.sync.waiters.all.size).toBe(1);

  test("no write reaches a subscriber whose grant was revoked, and it is told that the container is gone", async () => {
    const { app, c, bob } = await setUp();
    const changes = await follow(bob, c);
    await app.create(c, "before");
    expect(idsOf((await changes.next()).items)).toEqual(["before"]);
    await app.setRole(c, "SUBJECT", "bob", "NONE");
    await app.create(c, "after");
    expect(await codeOf(changes.next())).toBe("NOT_FOUND");
  });

  test("a revoked grant ends a long poll with REMOVED", async () => {
    const { app, c, bob } = await setUp();
    const poll = bob.call(AWAIT, { c });
    await untilWaiting();
    await app.setRole(c, "SUBJECT", "bob", "NONE");
    expect(await poll).toEqual([{ kind: "REMOVED" }]);
  });

  test("a token that expires on an open socket stops the data, and a new one resumes with no gap", async () => {
    const { app, c, bob } = await setUp({ ttlSeconds: 3 });
    const changes = await follow(bob, c);
    expect(await refusal(changes.next())).toMatchObject({ code: "UNAUTHENTICATED", reason: "EXPIRED" });
    await app.create(c, "meanwhile");
    const resumed = await follow(await app.user("bob"), c, changes.first.cursor);
    expect(idsOf(resumed.first.items)).toEqual(["meanwhile"]);
  });

  test("a token that expires ends a long poll", async () => {
    const { c, bob } = await setUp({ ttlSeconds: 1 });
    expect((await refusal(bob.call(AWAIT, { c }))).reason).toBe("EXPIRED");
  });

  const endings = {
    "its token is revoked": (app, bob) => app.revoke(bob.id),
    "its app is deleted": (app) => admin(server).call("mutation ($id: ID!) { deleteApp(id: $id) }", { id: app.id }),
  };
  describe.each(Object.entries(endings))("when %s", (_, end) => {
    const revoked = { code: "UNAUTHENTICATED", reason: "REVOKED" };

    test("a socket's subscription ends", async () => {
      const { app, c, bob } = await setUp();
      const changes = await follow(bob, c);
      await end(app, bob);
      expect(await refusal(changes.next())).toMatchObject(revoked);
    });

    test("an event stream ends", async () => {
      const { app, c, bob } = await setUp();
      const client = createClient({
        url: `${server.url}/graphql`,
        headers: { authorization: bob.token },
        retryAttempts: 0,
      });
      closers.push(client.dispose);
      const events = client.iterate({ query: CHANGES, variables: { c } });
      await events.next();
      await end(app, bob);
      expect((await events.next()).value.errors[0].extensions).toMatchObject(revoked);
    });

    test("a long poll ends", async () => {
      const { app, c, bob } = await setUp();
      const poll = refusal(bob.call(AWAIT, { c }));
      await untilWaiting();
      await end(app, bob);
      expect(await poll).toMatchObject(revoked);
    });
  });

  test("a rotated secret ends its own subscriptions", async () => {
    const { app, c } = await setUp();
    const changes = await follow(app, c);
    await app.request("mutation { rotateAppSecret { id } }");
    expect((await refusal(changes.next())).reason).toBe("REVOKED");
  });

  test("an app that opts out of sync ends its subscriptions", async () => {
    const { app, c, bob } = await setUp();
    const changes = await follow(bob, c);
    await app.updateApp({ syncEnabled: false });
    expect(await codeOf(changes.next())).toBe("SYNC_DISABLED");
  });

  test("subscribers each get their own records as one changes hands, and a new rule ends their pages", async () => {
    const { app, c, bob } = await setUp();
    await app.setRole(c, "SUBJECT", "alice", "EDITOR");
    await app.setRules(c, [{ allow: "OWNER" }]);
    const alice = await app.user("alice");
    const [alices, bobs] = [await follow(alice, c), await follow(bob, c)];
    await alice.create(c, "a");
    expect(idsOf((await alices.next()).items)).toEqual(["a"]);
    await alice.update(c, "a", { owner: "bob" });
    expect(await alices.next()).toMatchObject({ items: [], evicted: [{ id: "a" }] });
    expect((await bobs.next()).items).toEqual([{ id: "a", data: { owner: "bob" } }]);
    await app.setRules(c, [{ allow: "GROUPS", groups: ["staff"] }]);
    expect(await refusal(bobs.next())).toMatchObject({ code: "CURSOR_EXPIRED", reason: "ACCESS_CHANGED" });
  });
});

test.runIf(DATABASES.includes("postgresql"))(
  "a second server knows new credentials at once, and obeys revocations",
  async () => {
    const first = await startServer({ database: "postgresql" });
    const second = await startServer({ databaseUrl: first.settings.databaseUrl });
    closers.push(first.close, second.close);
    const app = await newApp(first);
    expect((await actor(second, app.secret).viewer()).appId).toBe(app.id);
    const c = await app.newContainer();
    await app.setRole(c, "USERS", null, "VIEWER");
    const [alice, bob] = [await app.user("alice"), await app.user("bob")];
    const [alices, bobs] = [await follow(actor(second, alice.token), c), await follow(actor(second, bob.token), c)];

    await app.revoke(alice.id);
    expect((await refusal(alices.next())).reason).toBe("REVOKED");
    await app.setRole(c, "USERS", null, "NONE");
    await app.create(c, "after");
    expect(await codeOf(bobs.next())).toBe("NOT_FOUND");
  },
);
