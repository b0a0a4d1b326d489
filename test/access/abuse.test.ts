import { expect, onTestFinished, test } from "vitest";
import { networkOf, RateLimiter } from "../../src/server/access/rate-limiter.ts";
import { describeOnEachDatabase, startServer } from "../support/server.ts";
import { actor, admin, CHANGES, codeOf, newApp, refusal } from "./fixtures.ts";

test("a bucket allows a period's worth at once, then says exactly how long to wait", () => {
  let now = 0;
  const limiter = new RateLimiter(1000, () => now);
  expect([1, 2, 3, 4, 5].map(() => limiter.take("a", 4))).toEqual([0, 0, 0, 0, 250]);
  expect(limiter.take("b", 4)).toBe(0);
  now = 249;
  expect(limiter.take("a", 4)).toBe(1);
  now = 250;
  expect([limiter.take("a", 4), limiter.take("a", 4)]).toEqual([0, 250]);
  now = 1e6;
  expect([1, 2, 3, 4, 5].map(() => limiter.take("a", 4))).toEqual([0, 0, 0, 0, 250]);
});

test("an IPv6 network counts as one address", () => {
  expect(networkOf("2001:db8:0:1::5")).toBe(networkOf("2001:0DB8:0000:0001:a:b:c:d"));
  expect(networkOf("2001:db8::5")).not.toBe(networkOf("2001:db8:0:1::5"));
  expect(networkOf("::ffff:192.0.2.1")).toBe("192.0.2.1");
});

test("an address that keeps guessing is refused even the right secret, unless it had already used it", async () => {
  const server = await startServer({ maxWrongSecretsPerMinute: 2, trustedProxies: 1 });
  onTestFinished(server.close);
  const from = (address: string, secret: string) =>
    actor(server, { authorization: secret, "x-forwarded-for": address }).viewer();
  await from("192.0.2.1", server.adminKey);
  for (const address of ["192.0.2.1", "192.0.2.2"]) {
    const codes = [
      await codeOf(from(address, "a")),
      await codeOf(from(address, "b")),
      await codeOf(from(address, "c")),
    ];
    expect(codes).toEqual(["UNAUTHENTICATED", "UNAUTHENTICATED", "RATE_LIMITED"]);
  }
  expect(await codeOf(from("192.0.2.2", server.adminKey))).toBe("RATE_LIMITED");
  for (const address of ["192.0.2.1", "192.0.2.3"]) expect((await from(address, server.adminKey)).kind).toBe("ADMIN");
});

test("one address can hold only so many sockets", async () => {
  const server = await startServer({ maxAddressSockets: 1 });
  onTestFinished(server.close);
  const c = await server.newContainer();
  const first = server.subscribe(CHANGES, { c });
  await first.next();
  await expect(server.subscribe(CHANGES, { c }).next()).rejects.toThrow();
  await first.close();
});

describeOnEachDatabase("limits", (server) => {
  async function appWith(limits: object) {
    const app = await newApp(server);
    const [alice, bob] = [await app.user("alice"), await app.user("bob")];
    await admin(server).updateApp({ limits }, app.id);
    return { app, alice, bob };
  }

  test("a caller past its rate gets a retry time, and others go on", async () => {
    const { alice, bob } = await appWith({ maxRequestsPerSecond: 1 });
    const answers = await Promise.all(Array.from({ length: 30 }, () => alice.viewer().catch((error) => error)));
    const limited = answers.find(({ code }) => code === "RATE_LIMITED");
    expect(limited).toMatchObject({ limit: "maxRequestsPerSecond" });
    expect(limited.retryAfterMs).toBeGreaterThan(0);
    expect(limited.retryAfterMs).toBeLessThanOrEqual(1000);
    expect((await bob.viewer()).subject).toBe("bob");
    await expect.poll(() => alice.viewer().catch(() => ({}))).toMatchObject({ subject: "alice" });
  });

  test("anonymous sign-ins from one address are limited", async () => {
    const { app } = await appWith({ maxAnonymousSignInsPerMinute: 1 });
    await app.updateApp({ anonymousSignIn: true });
    const signIn = () => app.visitor.call(`mutation { signInAnonymously(secret: "${crypto.randomUUID()}") { id } }`);
    await signIn();
    expect(await codeOf(signIn())).toBe("RATE_LIMITED");
  });

  test.each(["maxUserSockets", "maxUserSubscriptions", "maxAppSockets", "maxAppSubscriptions"])(
    "%s holds, and a closed one makes room",
    async (limit) => {
      const { app, alice, bob } = await appWith({ [limit]: 1 });
      const c = await app.newContainer();
      await app.setRole(c, "USERS", null, "VIEWER");
      const attempt = async (user) => {
        const changes = user.subscribe(CHANGES, { c });
        const outcome = await changes.next().then(
          () => "open",
          ({ message }) => message,
        );
        await changes.close();
        return outcome;
      };
      const held = alice.subscribe(CHANGES, { c });
      await held.next();
      expect(await attempt(alice)).toContain(limit);
      expect(await attempt(bob)).toContain(limit.startsWith("maxApp") ? limit : "open");
      await held.close();
      await expect.poll(() => attempt(alice)).toBe("open");
    },
  );

  test("containers are limited for each user and app, and deleting one makes room", async () => {
    const { app, alice, bob } = await appWith({ maxUserContainers: 2, maxAppContainers: 3 });
    const ids = [await alice.open("~notes"), await alice.newContainer()];
    expect(await refusal(alice.newContainer())).toMatchObject({ code: "LIMIT_EXCEEDED", limit: "maxUserContainers" });
    expect(await alice.open("~notes")).toBe(ids[0]);
    await bob.newContainer();
    expect((await refusal(app.newContainer())).limit).toBe("maxAppContainers");
    await alice.request("mutation ($c: ID!) { deleteContainer(container: $c) }", { c: ids[1] });
    await alice.newContainer();
    expect(await app.list()).toHaveLength(3);
  });

  test("stored bytes are limited across a user's containers and an app's, and a full one can still clean up", async () => {
    const { app, alice, bob } = await appWith({ maxUserBytes: 2500, maxAppBytes: 3500 });
    const kilobyte = { text: "é".repeat(494) };
    const [a, b, c] = [await alice.open("~a"), await alice.open("~b"), await bob.open("~c")];
    await alice.create(a, "1", kilobyte);
    await alice.create(b, "1", kilobyte);
    expect(await refusal(alice.create(b, "2", kilobyte))).toMatchObject({
      code: "LIMIT_EXCEEDED",
      limit: "maxUserBytes",
    });
    await bob.create(c, "1", kilobyte);
    expect((await refusal(bob.create(c, "2", kilobyte))).limit).toBe("maxAppBytes");
    expect(await app.call("{ app { usage { containers bytes } } }")).toEqual({ usage: { containers: 3, bytes: 2997 } });
    await alice.remove(a, "1");
    expect((await alice.create(b, "2", kilobyte)).id).toBe("2");
  });

  test("writes that race cannot pass a quota together", async () => {
    const { app, alice } = await appWith({ maxUserBytes: 5000 });
    const c = await alice.open("~notes");
    await Promise.allSettled(
      Array.from({ length: 30 }, (_, at) => alice.create(c, `${at}`, { text: "x".repeat(989) })),
    );
    expect((await app.call("{ app { usage { bytes } } }")).usage.bytes).toBe(5000);
  });
});
