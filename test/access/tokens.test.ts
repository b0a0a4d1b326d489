import { decodeJwt, SignJWT, UnsecuredJWT } from "jose";
import { expect, test } from "vitest";
import { readState } from "../../src/server/store/access/state.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { actor, codeOf, idsOf, newApp, refusal } from "./fixtures.ts";

describeOnEachDatabase("tokens", (server) => {
  test("a token names its user, with or without Bearer, and shows who that is offline", async () => {
    const app = await newApp(server);
    const { token, expiresAt } = await app.mint({ subject: "alice", groups: ["staff"], ttlSeconds: 600 });
    for (const authorization of [token, `Bearer ${token}`, `bearer  ${token}`]) {
      expect(await actor(server, { authorization }).viewer()).toMatchObject({
        appId: app.id,
        subject: "alice",
        groups: ["staff"],
      });
    }
    expect(decodeJwt(token)).toMatchObject({
      iss: "tidemark",
      aud: app.id,
      sub: "alice",
      exp: Math.ceil(expiresAt / 1000),
    });
  });

  test("a token that was altered, unsigned, or signed with the stored key alone is refused", async () => {
    const app = await newApp(server);
    const { token } = await app.user("alice");
    const claims = { ...decodeJwt(token), sub: "bob" };
    const [header, , signature] = token.split(".");
    const key = Buffer.from((await readState(server.services.store)).signingKey, "base64url");
    for (const wrong of [
      `${header}.${Buffer.from(JSON.stringify(claims)).toString("base64url")}.${signature}`,
      new UnsecuredJWT(claims).encode(),
      await new SignJWT(claims).setProtectedHeader({ alg: "HS256" }).sign(key),
      token.slice(0, -5),
      "eyJ.x.y",
      "nonsense",
    ]) {
      expect(await refusal(actor(server, wrong).viewer())).toMatchObject({
        code: "UNAUTHENTICATED",
        reason: "INVALID",
      });
    }
  });

  test("a token stops at its expiry, and says so", async () => {
    const alice = await (await newApp(server)).user("alice", { ttlSeconds: 1 });
    await expect.poll(() => alice.viewer().catch(({ reason }) => reason)).toBe("EXPIRED");
    expect(Date.now()).toBeGreaterThanOrEqual(alice.expiresAt);
  });

  test("revoking a token stops it alone, and only its own app can", async () => {
    const [app, other] = [await newApp(server), await newApp(server)];
    const [phone, laptop] = [await app.user("alice"), await app.user("alice")];
    await phone.viewer();
    expect(await other.revoke(phone.id)).toBe(false);
    expect(await codeOf(laptop.revoke(phone.id))).toBe("FORBIDDEN");
    expect([await app.revoke(phone.id), await app.revoke(phone.id)]).toEqual([true, false]);
    expect(await refusal(phone.viewer())).toMatchObject({ code: "UNAUTHENTICATED", reason: "REVOKED" });
    expect(await laptop.revoke(laptop.id)).toBe(true);
    expect(await codeOf(laptop.viewer())).toBe("UNAUTHENTICATED");
  });

  test("all of one user's tokens can be listed and revoked together", async () => {
    const app = await newApp(server);
    const alices = await Promise.all([1, 2, 3].map(() => app.user("alice")));
    const bob = await app.user("bob");
    const list = (after?: string) =>
      app.call(
        'query ($after: String) { tokens(subject: "alice", first: 2, after: $after) { items { id revoked } cursor hasMore } }',
        { after },
      );
    expect(await app.call('mutation { revokeTokens(subject: "alice") }')).toBe(3);
    const first = await list();
    const second = await list(first.cursor);
    expect([first.hasMore, second.hasMore]).toEqual([true, false]);
    expect([...first.items, ...second.items]).toEqual(idsOf(alices).map((id) => ({ id, revoked: true })));
    expect((await bob.viewer()).subject).toBe("bob");
  });

  test("a narrowed token has the roles that it names, and nothing else", async () => {
    const app = await newApp(server);
    const [byId, byAlias, granted] = [await app.newContainer(), await app.open("board"), await app.open("other")];
    await app.setRole(granted, "SUBJECT", "alice", "OWNER");
    await app.setRole(byId, "SUBJECT", "alice", "OWNER");
    const bobs = await (await app.user("bob")).open("~notes");
    const containers = [
      { container: byId, role: "VIEWER" },
      { container: "board", role: "EDITOR" },
      { container: "~notes", role: "EDITOR" },
    ];
    const alice = await app.user("alice", { containers });
    const notes = await alice.open("~notes");
    const roles = await Promise.all([byId, byAlias, notes, granted, bobs].map(alice.role));
    expect(roles).toEqual(["VIEWER", "EDITOR", "EDITOR", "NONE", "NONE"]);
    expect(await alice.list()).toEqual([byId, byAlias, notes].sort());
    expect([await codeOf(alice.open("~more")), await codeOf(alice.newContainer())]).toEqual(["FORBIDDEN", "FORBIDDEN"]);
    expect(await (await app.user("alice", { containers: [] })).list()).toEqual([]);
  });

  test("a narrowed token gets no more than its app has", async () => {
    const [a, b] = [await newApp(server), await newApp(server)];
    const id = await a.newContainer();
    const alice = await b.user("alice", { containers: [{ container: id, role: "OWNER" }] });
    expect([await alice.role(id), await alice.list()]).toEqual(["NONE", []]);
    await a.setRole(id, "APP", b.id, "VIEWER");
    expect([await alice.role(id), await alice.list()]).toEqual(["VIEWER", [id]]);
  });

  test.each([
    [{ subject: "" }, "BAD_INPUT"],
    [{ subject: "a\0" }, "BAD_INPUT"],
    [{ subject: "a".repeat(513) }, "LIMIT_EXCEEDED"],
    [{ ttlSeconds: 0 }, "BAD_INPUT"],
    [{ ttlSeconds: 2_000_000_000 }, "LIMIT_EXCEEDED"],
    [{ groups: Array.from({ length: 1001 }, (_, at) => `g${at}`) }, "LIMIT_EXCEEDED"],
    [{ claims: { sub: "bob" } }, "BAD_INPUT"],
    [{ claims: "text" }, "BAD_INPUT"],
  ])("bad token input %# is refused", async (input, code) => {
    expect(await codeOf(actor(server, server.adminKey).mint({ subject: "alice", ...input }))).toBe(code);
  });

  test("anonymous sign-in is opt-in, gives one user for each secret, and ends when it is turned off", async () => {
    const app = await newApp(server);
    const signIn = async (secret: string) => {
      const query = "mutation ($secret: String!) { signInAnonymously(secret: $secret) { token } }";
      return actor(server, (await app.visitor.call(query, { secret })).token);
    };
    expect(await codeOf(signIn("a".repeat(32)))).toBe("FORBIDDEN");
    await app.updateApp({ anonymousSignIn: true });
    expect(await codeOf(signIn("short"))).toBe("BAD_INPUT");
    const [first, again, stranger] = await Promise.all(["a", "a", "b"].map((letter) => signIn(letter.repeat(32))));
    const notes = await first.open("~notes");
    expect([await again.open("~notes"), await stranger.role(notes)]).toEqual([notes, "NONE"]);
    await app.updateApp({ anonymousSignIn: false });
    expect(await codeOf(first.viewer())).toBe("UNAUTHENTICATED");
  });

  test("a token or an app that opts out of sync still reads and writes directly", async () => {
    const app = await newApp(server);
    const [quiet, alice] = [await app.user("alice", { sync: false }), await app.user("alice")];
    const c = await alice.open("~notes");
    const { cursor } = await alice.page(c);
    const push = 'mutation ($c: ID!) { push(container: $c, deviceId: "d", commits: []) { sequence } }';
    const expectOptedOut = async (user, id: string) => {
      await user.create(c, id, { n: 1 });
      expect(await user.get(c, id)).toEqual({ n: 1 });
      expect((await user.viewer()).syncEnabled).toBe(false);
      for (const call of [() => user.page(c), () => user.page(c, cursor), () => user.request(push, { c })]) {
        expect(await codeOf(call())).toBe("SYNC_DISABLED");
      }
    };
    await expectOptedOut(quiet, "a");
    await app.updateApp({ syncEnabled: false });
    await expectOptedOut(alice, "b");
    await app.updateApp({ syncEnabled: true });
    expect(idsOf((await alice.page(c, cursor)).items)).toEqual(["a", "b"]);
  });
});
