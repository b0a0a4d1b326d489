import { execFileSync, spawnSync } from "node:child_process";
import { createPrivateKey, generateKeyPairSync, type KeyObject } from "node:crypto";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { SignJWT } from "jose";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { readKeyDocument } from "../../src/server/access/key-document.ts";
import { runCli, tempDirectory } from "../support/process.ts";
import { startServer } from "../support/server.ts";
import { actor, admin, codeOf, newApp, refusal } from "./fixtures.ts";

const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const JWK = { ...publicKey.export({ format: "jwk" }), kid: "k1" };
const KEY_SET = JSON.stringify({ keys: [JWK] });

/** By path: a body, or a function that answers. */
const answers = new Map();
const requested: string[] = [];
const mock = createServer((request, response) => {
  requested.push(request.url);
  const answer = answers.get(request.url);
  if (typeof answer === "function") answer(response);
  else response.writeHead(answer === undefined ? 404 : 200).end(answer);
});
let server;
beforeAll(async () => {
  server = await startServer();
  await new Promise((resolve) => mock.listen(0, "127.0.0.1", resolve));
});
afterAll(() => Promise.all([server.close(), mock.close(), mock.closeAllConnections()]));

const atMock = (path: string) => `http://127.0.0.1:${mock.address().port}${path}`;
const tidemark = (words: string[]) =>
  runCli(words, { env: { TIDEMARK_URL: server.url, TIDEMARK_ADMIN_KEY: server.adminKey } });

async function userWith(claims: object, key: KeyObject = privateKey) {
  const token = new SignJWT({ sub: "ada", ...claims }).setProtectedHeader({ alg: "RS256", kid: "k1" });
  return actor(server, await token.setExpirationTime("10m").sign(key));
}
const viewerWith = async (claims: object, key?: KeyObject) => (await userWith(claims, key)).viewer();

function publish(answer: unknown) {
  const path = `/keys/${answers.size}`;
  answers.set(path, answer);
  return { path, provider: { issuer: `https://id.test${path}`, audience: "web", jwksUrl: atMock(path) } };
}

async function trust(provider: object, more = {}) {
  const app = await newApp(server);
  await admin(server).updateApp({ identityProviders: [provider], ...more }, app.id);
  return app;
}

/** The words of each command under a heading of the page, with the key set's address moved to the mock. */
function commandsOf(heading: string): string[][] {
  const page = readFileSync(new URL("../../docs/identity-providers.md", import.meta.url), "utf8");
  const [, block] = page.split(`### ${heading}\n`)[1].split(/```.*\n/);
  const lines = block.replaceAll("\\\n", "").trim().split("\n");
  return lines.map((line) =>
    line
      .replace("--jwks-url https:/", `--jwks-url ${atMock("")}`)
      .split(/ +/)
      .slice(1),
  );
}

const COGNITO = { iss: "https://cognito-idp.REGION.amazonaws.com/POOL_ID", "cognito:groups": ["staff"] };
const KEYCLOAK = { iss: "https://HOST/realms/REALM", azp: "CLIENT_ID", realm_access: { roles: ["staff"] } };
const RECIPES = [
  {
    name: "Auth0",
    keys: "/TENANT.auth0.com/.well-known/jwks.json",
    tokens: [
      {
        iss: "https://TENANT.auth0.com/",
        aud: ["API_IDENTIFIER", "https://TENANT.auth0.com/userinfo"],
        azp: "CLIENT_ID",
        permissions: ["staff"],
      },
    ],
    foreign: { aud: "ANOTHER_API" },
  },
  {
    name: "Clerk",
    keys: "/FRONTEND_API/.well-known/jwks.json",
    tokens: [{ iss: "https://FRONTEND_API", azp: "https://YOUR_SITE", sid: "sess_1" }],
    groups: [],
    foreign: { azp: "https://ANOTHER_SITE" },
  },
  {
    name: "Cognito",
    keys: "/cognito-idp.REGION.amazonaws.com/POOL_ID/.well-known/jwks.json",
    tokens: [
      { ...COGNITO, token_use: "access", client_id: "CLIENT_ID" },
      { ...COGNITO, token_use: "id", aud: "CLIENT_ID" },
    ],
    foreign: { client_id: "ANOTHER" },
  },
  {
    name: "Entra",
    keys: "/login.microsoftonline.com/TENANT_ID/discovery/v2.0/keys",
    tokens: [
      {
        iss: "https://login.microsoftonline.com/TENANT_ID/v2.0",
        aud: "CLIENT_ID",
        sub: "pairwise",
        oid: "ada",
        roles: ["staff"],
      },
    ],
    foreign: { iss: "https://login.microsoftonline.com/ANOTHER/v2.0" },
  },
  {
    name: "Firebase",
    keys: "/www.googleapis.com/service_accounts/v1/jwk/securetoken@system.gserviceaccount.com",
    tokens: [{ iss: "https://securetoken.google.com/PROJECT_ID", aud: "PROJECT_ID", groups: ["staff"] }],
    foreign: { iss: "https://securetoken.google.com/ANOTHER", aud: "ANOTHER" },
  },
  {
    name: "Google",
    keys: "/www.googleapis.com/oauth2/v3/certs",
    tokens: [
      { iss: "https://accounts.google.com", aud: "CLIENT_ID", azp: "CLIENT_ID" },
      { iss: "accounts.google.com", aud: "CLIENT_ID" },
    ],
    groups: [],
    foreign: { aud: "ANOTHER" },
  },
  {
    name: "Keycloak",
    keys: "/HOST/realms/REALM/protocol/openid-connect/certs",
    tokens: [{ ...KEYCLOAK, aud: "account" }, KEYCLOAK],
    foreign: { azp: "ANOTHER", aud: ["account", "CLIENT_ID"] },
  },
  {
    name: "Supabase",
    keys: "/PROJECT_ID.supabase.co/auth/v1/.well-known/jwks.json",
    tokens: [
      {
        iss: "https://PROJECT_ID.supabase.co/auth/v1",
        aud: "authenticated",
        app_metadata: { groups: ["staff"] },
        user_metadata: { groups: ["admins"] },
      },
    ],
    foreign: { iss: "https://ANOTHER.supabase.co/auth/v1" },
  },
];

test.each(RECIPES)(
  "the recipe for $name signs its users in, and nobody else's",
  { timeout: 120_000 },
  async (recipe) => {
    const { name, keys, tokens, groups = ["staff"], foreign } = recipe;
    answers.set(keys, KEY_SET);
    const app = await newApp(server);
    for (const words of commandsOf(name)) {
      expect(await tidemark([...words, app.id])).toMatchObject({ code: 0, stderr: "" });
    }
    for (const claims of tokens) {
      expect(await viewerWith(claims)).toMatchObject({ appId: app.id, subject: "ada", groups });
    }
    expect(await codeOf(viewerWith({ ...tokens[0], ...foreign }))).toBe("UNAUTHENTICATED");
  },
);

describe("the audience in azp", () => {
  test("counts only by the setting, which the refusal names", async () => {
    const { provider } = publish(KEY_SET);
    await trust(provider);
    expect(await refusal(viewerWith({ iss: provider.issuer, azp: "web" }))).toMatchObject({
      code: "UNAUTHENTICATED",
      message: expect.stringContaining('audienceClaim "azp"'),
    });
    expect((await refusal(trust({ ...provider, audienceClaim: "sub" }))).message).toContain('"aud" or "azp"');
  });

  test("stops counting for tokens in use when the setting goes", async () => {
    const { provider } = publish(KEY_SET);
    const app = await trust({ ...provider, audienceClaim: "azp" });
    const ada = await userWith({ iss: provider.issuer, azp: "web" });
    await ada.viewer();
    await app.updateApp({ identityProviders: [provider] });
    expect(await codeOf(ada.viewer())).toBe("UNAUTHENTICATED");
  });

  test.each(["aud", "azp"])(
    "an app that trusts %s keeps its users when another trusts the other claim",
    async (claim) => {
      const { provider } = publish(KEY_SET);
      const byClaim = [
        { ...provider, audience: "account", audienceClaim: "aud" },
        { ...provider, audience: "web", audienceClaim: "azp" },
      ];
      const [older, newer] = claim === "aud" ? byClaim : byClaim.toReversed();
      const first = await trust(older);
      await trust(newer);
      await first.updateApp({ identityProviders: [{ ...older, groupsClaim: "roles" }] });
      expect((await viewerWith({ iss: provider.issuer, aud: "account", azp: "web" })).appId).toBe(first.id);
    },
  );
});

describe("the check of a key set", () => {
  const problemOf = async (app) =>
    (await app.call("{ app { identityProviders { keyProblem } } }")).identityProviders[0].keyProblem;

  test.skipIf(spawnSync("openssl", ["version"]).error)(
    "accepts certificates by key id, as Firebase has them",
    async () => {
      const keyFile = join(tempDirectory(), "key.pem");
      const request = "req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=signer -keyout".split(" ");
      const certificate = execFileSync("openssl", [...request, keyFile], { encoding: "utf8", stdio: "pipe" });
      const { provider } = publish(JSON.stringify({ k0: "-----BEGIN CERTIFICATE-----\nbroken", k1: certificate }));
      expect(await problemOf(await trust(provider))).toBeNull();
      const claims = { iss: provider.issuer, aud: "web" };
      expect((await viewerWith(claims, createPrivateKey(readFileSync(keyFile)))).subject).toBe("ada");
      expect(await codeOf(viewerWith(claims))).toBe("UNAUTHENTICATED");
    },
  );

  test.each([
    ["the provider's configuration", { jwks_uri: "https://id.test/certs" }, "Use https://id.test/certs"],
    ["other JSON", { realm: "shop" }, "not a key set"],
    ["only a shared secret", { keys: [{ kty: "oct", k: "c2VjcmV0" }] }, "no public key"],
    ["only a key for encryption", { keys: [null, { ...JWK, use: "enc" }] }, "no public key"],
  ])("refuses %s, and changes nothing", async (_, document, cause) => {
    const app = await newApp(server);
    const input = { name: "Renamed", identityProviders: [publish(JSON.stringify(document)).provider] };
    expect(await refusal(admin(server).updateApp(input, app.id))).toMatchObject({
      code: "BAD_INPUT",
      message: expect.stringContaining(cause),
    });
    expect(await app.call("{ app { name identityProviders { issuer } } }")).toEqual({
      name: "Test",
      identityProviders: [],
    });
  });

  test.each([
    ["drops the connection", (response) => response.destroy(), "could not be fetched"],
    ["never answers", () => {}, "could not be fetched"],
    ["is not there yet", undefined, "HTTP 404"],
    ["shows a maintenance page", "<html>", "not JSON"],
    ["has no keys yet", '{"keys":[]}', "empty"],
  ])("trusts a provider that %s, says so, and works once it is up", async (_, answer, problem) => {
    const { path, provider } = publish(answer);
    expect(await problemOf(await trust(provider))).toContain(problem);
    answers.set(path, KEY_SET);
    expect((await viewerWith({ iss: provider.issuer, aud: "web" })).subject).toBe("ada");
  });

  test("the command succeeds with a warning while the provider is down", { timeout: 120_000 }, async () => {
    const { issuer, jwksUrl } = publish((response) => response.writeHead(503).end()).provider;
    const result = await tidemark(
      `app trust --issuer ${issuer} --audience web --jwks-url ${jwksUrl} --json`.split(" "),
    );
    expect(result).toMatchObject({ code: 0, stderr: expect.stringContaining("HTTP 503") });
    expect(JSON.parse(result.stdout).identityProviders).toMatchObject([{ issuer }]);
  });

  test("fetches nothing when told not to, for an address that is held, or for one that the caller may not set", async () => {
    const { path, provider } = publish("{}");
    expect(await codeOf((await newApp(server)).updateApp({ identityProviders: [provider] }))).toBe("FORBIDDEN");
    const app = await trust(provider, { checkKeys: false });
    await app.updateApp({ identityProviders: [{ ...provider, groupsClaim: "roles" }] });
    expect(requested).not.toContain(path);
  });

  test("reads any JSON value, and a byte order mark", () => {
    const odd = ["null", "1", '"text"', "[]", '{"keys":{}}', '{"jwks_uri":"no address"}'];
    expect(odd.filter((text) => readKeyDocument(text).kind !== "wrong")).toEqual([]);
    expect(readKeyDocument(`\uFEFF${KEY_SET}`)).toEqual({ kind: "keys", keys: [JWK] });
  });
});
