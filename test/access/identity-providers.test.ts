import { createServer } from "node:http";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { afterAll, beforeAll, expect, test } from "vitest";
import { fetchDocument, isPrivateHost } from "../../src/server/access/public-fetch.ts";
import { sharer } from "../sharing/fixtures.ts";
import { startServer } from "../support/server.ts";
import { actor, admin, CHANGES, codeOf, newApp, refusal } from "./fixtures.ts";

/** Each path of the mock is one provider's key set. */
const paths = new Map();
const mock = createServer((request, response) => {
  const path = paths.get(request.url);
  path.requests++;
  if (path.answer) path.answer(response);
  else response.end(JSON.stringify({ keys: path.keys }));
});
let server;
beforeAll(async () => {
  server = await startServer();
  await new Promise((resolve) => mock.listen(0, "127.0.0.1", resolve));
});
afterAll(() => Promise.all([server.close(), mock.close()]));

function newProvider() {
  const name = `/${paths.size}`;
  const path = { keys: [], requests: 0 };
  paths.set(name, path);
  const trust = {
    issuer: `https://id.test${name}`,
    audience: "web",
    jwksUrl: `http://127.0.0.1:${mock.address().port}${name}`,
  };
  async function newKey(alg = "ES256") {
    const { publicKey, privateKey } = await generateKeyPair(alg);
    const kid = crypto.randomUUID();
    path.keys = [{ ...(await exportJWK(publicKey)), kid }];
    return (claims = {}) =>
      new SignJWT({ iss: trust.issuer, aud: "web", sub: "alice", exp: Math.floor(Date.now() / 1000) + 600, ...claims })
        .setProtectedHeader({ alg, kid })
        .sign(privateKey);
  }
  return { path, trust, newKey };
}

async function setUp(more = {}, alg?: string) {
  const [app, provider] = [await newApp(server), newProvider()];
  await admin(server).updateApp({ identityProviders: [{ ...provider.trust, ...more }] }, app.id);
  return { app, ...provider, sign: await provider.newKey(alg) };
}
const viewerOf = async (token: string | Promise<string>) => actor(server, await token).viewer();

test("a provider's token is the app's user, the same as one with a minted token", async () => {
  const { app, sign, path } = await setUp();
  const checks = path.requests;
  expect(await viewerOf(sign({ groups: ["staff"], aud: ["other", "web"] }))).toMatchObject({
    appId: app.id,
    subject: "alice",
    groups: ["staff"],
  });
  expect(await actor(server, await sign()).open("~notes")).toBe(await (await app.user("alice")).open("~notes"));
  expect(path.requests - checks).toBe(1);
});

test("a Cognito access token, with client_id and no Bearer, is accepted", async () => {
  const { sign } = await setUp({}, "RS256");
  const authorization = await sign({ aud: undefined, client_id: "web", "cognito:groups": ["Admins"] });
  expect((await actor(server, { authorization }).viewer()).groups).toEqual(["Admins"]);
});

test("the subject and groups come from the claims that the app names", async () => {
  const { sign } = await setUp({ subjectClaim: "https://id.test/user", groupsClaim: "realm.roles" });
  expect(
    await viewerOf(sign({ "https://id.test/user": 42, realm: { roles: '["a","b"]' }, groups: ["no"] })),
  ).toMatchObject({ subject: "42", groups: ["a", "b"] });
});

test.each([
  ["another audience", { aud: "other" }, "INVALID"],
  ["another audience, whatever its client_id", { aud: "other", client_id: "web" }, "INVALID"],
  ["another issuer", { iss: "https://other.test" }, "INVALID"],
  ["no expiry", { exp: undefined }, "INVALID"],
  ["no subject", { sub: undefined }, "INVALID"],
  ["a subject with NUL", { sub: "a\0" }, "INVALID"],
  ["an anonymous user's subject", { sub: "anonymous:x" }, "INVALID"],
  ["a start in the future", { nbf: 4e9 }, "INVALID"],
  ["an expiry just past", { exp: Math.floor(Date.now() / 1000) - 1 }, "EXPIRED"],
])("a token with %s is refused", async (_, claims, reason) => {
  const { sign } = await setUp();
  expect(await refusal(viewerOf(sign(claims)))).toMatchObject({ code: "UNAUTHENTICATED", reason });
});

test("a token signed with a shared secret is refused, even if the key set publishes it", async () => {
  const { path, trust } = await setUp();
  const secret = Buffer.alloc(32, 1);
  path.keys = [{ kty: "oct", k: secret.toString("base64url") }];
  const token = new SignJWT({ iss: trust.issuer, aud: "web", sub: "alice", exp: 4e9 })
    .setProtectedHeader({ alg: "HS256" })
    .sign(secret);
  expect(await codeOf(viewerOf(token))).toBe("UNAUTHENTICATED");
});

test("a rotated key works at its first use, and the withdrawn one signs in nobody new", async () => {
  const { sign, newKey, path } = await setUp();
  await viewerOf(sign());
  expect((await viewerOf((await newKey())({ sub: "bob" }))).subject).toBe("bob");
  const before = path.requests;
  const codes = await Promise.all(Array.from({ length: 30 }, (_, at) => codeOf(viewerOf(sign({ sub: `u${at}` })))));
  expect(new Set(codes)).toEqual(new Set(["UNAUTHENTICATED"]));
  expect(path.requests - before).toBeLessThan(15);
});

test.each([
  ["fails", (response) => response.writeHead(500).end()],
  ["redirects", (response) => response.writeHead(302, { location: "/0" }).end()],
  ["sends a page", (response) => response.end("<html>")],
  ["sends too much", (response) => response.end(JSON.stringify({ keys: [], pad: "x".repeat(600_000) }))],
])("while the key set's address %s the caller is told to retry, not to sign out", async (_, answer) => {
  const { sign, path } = await setUp();
  const token = await sign();
  path.answer = answer;
  expect(await refusal(viewerOf(token))).toMatchObject({ code: "UNAVAILABLE", retryAfterMs: expect.any(Number) });
  path.answer = undefined;
  await expect.poll(() => viewerOf(token).catch(() => ({}))).toMatchObject({ subject: "alice" });
});

test("distrusting a provider ends its users' subscriptions", async () => {
  const { app, sign } = await setUp();
  const alice = actor(server, await sign());
  const changes = alice.subscribe(CHANGES, { c: await alice.open("~notes") });
  await changes.next();
  await app.updateApp({ identityProviders: [] });
  expect((await refusal(changes.next())).reason).toBe("REVOKED");
  await changes.close();
});

test("two apps cannot trust one issuer with one audience", async () => {
  const { trust } = await setUp();
  const other = await newApp(server);
  expect(await codeOf(admin(server).updateApp({ identityProviders: [trust] }, other.id))).toBe("ALREADY_EXISTS");
});

test("only the admin can point a key set at a private address, which the app may then keep", async () => {
  const { app, trust, sign } = await setUp();
  const own = newProvider();
  const { port, pathname } = new URL(own.trust.jwksUrl);
  for (const host of [
    "http://127.0.0.1",
    "https://127.0.0.1",
    "https://localhost",
    "https://2130706433",
    "https://[::ffff:127.0.0.1]",
  ]) {
    const jwksUrl = `${host}:${port}${pathname}`;
    expect(await codeOf(app.updateApp({ identityProviders: [{ ...own.trust, jwksUrl }] }))).toBe("FORBIDDEN");
  }
  await app.updateApp({ identityProviders: [{ ...trust, groupsClaim: "roles" }] });
  expect((await viewerOf(sign({ roles: ["a"] }))).groups).toEqual(["a"]);
});

test("a name that resolves to a private address is never connected to", async () => {
  const { trust, path } = newProvider();
  for (const hostname of ["localhost", "127.0.0.1"]) {
    const url = Object.assign(new URL(trust.jwksUrl), { hostname });
    await expect(fetchDocument(url, { allowPrivate: false, signal: AbortSignal.timeout(20_000) })).rejects.toThrow(
      "private address",
    );
  }
  expect(path.requests).toBe(0);
});

test("addresses are told apart as private or public, with no connection made", () => {
  const privateOnes = [
    "10.1.2.3",
    "172.31.0.1",
    "192.168.0.1",
    "169.254.1.1",
    "100.64.0.1",
    "0.0.0.0",
    "[::1]",
    "fd00::1",
    "fe80::1",
    "::ffff:10.0.0.1",
    "64:ff9b::a00:1",
    "2002:a00:1::",
  ];
  expect(privateOnes.filter((host) => !isPrivateHost(host))).toEqual([]);
  expect(["203.0.113.5", "172.32.0.1", "2001:db8::1", "id.example.com"].filter(isPrivateHost)).toEqual([]);
});

test("a provider's users invite each other by the address that it has verified", async () => {
  const { sign } = await setUp();
  const userWith = async (claims: object) => sharer(actor(server, await sign(claims)));
  const alice = await userWith({ name: "Alice" });
  const c = await alice.newContainer();
  const { code } = await alice.invite(c, { email: "bob@example.com" });
  const bob = { sub: "auth0|7", name: "Bob", email: "Bob@example.com" };
  expect((await refusal((await userWith(bob)).accept(code))).reason).toBe("EMAIL_NOT_VERIFIED");
  await (await userWith({ ...bob, email_verified: "true" })).accept(code);
  expect(await alice.members(c)).toMatchObject([{ name: "Alice" }, { subject: "auth0|7", email: "bob@example.com" }]);
});
