import { existsSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { DATABASES } from "../support/postgres.ts";
import { runCli, tempDirectory } from "../support/process.ts";
import { startServer } from "../support/server.ts";
import { actor, CHANGES, codeOf, newApp, refusal } from "./fixtures.ts";

let server;
beforeAll(async () => {
  server = await startServer();
});
afterAll(() => server.close());

const tidemark = (line: string) =>
  runCli(line.split(" "), { env: { TIDEMARK_URL: server.url, TIDEMARK_ADMIN_KEY: server.adminKey } });
async function json(line: string) {
  const { code, stdout, stderr } = await tidemark(`${line} --json`);
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  return JSON.parse(stdout);
}

test("an app is created, changed, listed, rotated and deleted from the command line", async () => {
  const { id, secret } = await json("app create Shop");
  const changed = await json(
    `app update ${id} --anonymous --origin https://a.test --origin https://b.test --limit maxUserContainers=5`,
  );
  expect(changed).toMatchObject({
    anonymousSignIn: true,
    syncEnabled: true,
    allowedOrigins: ["https://a.test", "https://b.test"],
    limits: { maxUserContainers: 5 },
  });
  const trusting = await json(
    `app trust --key ${secret} --issuer https://id.test --audience web --jwks-url https://id.test/keys --no-check`,
  );
  expect(trusting).toMatchObject({
    id,
    anonymousSignIn: true,
    identityProviders: [{ audience: "web", subjectClaim: "sub" }],
  });
  expect((await json(`app distrust ${id} --issuer https://id.test`)).identityProviders).toEqual([]);
  expect((await tidemark("app list")).stdout).toMatch(new RegExp(`${id} +Shop +tm_key_`));

  const rotated = actor(server, (await json(`app rotate ${id}`)).secret);
  expect(await tidemark(`app delete ${id}`)).toMatchObject({ code: 1, stderr: expect.stringContaining("--yes") });
  expect((await rotated.viewer()).appId).toBe(id);
  await json(`app delete ${id} --yes`);
  expect(await codeOf(rotated.viewer())).toBe("UNAUTHENTICATED");
});

test("a token is created, listed and revoked from the command line", async () => {
  const app = await newApp(server);
  const c = await app.open("board");
  const { stdout } = await tidemark(
    `token create alice --app ${app.id} --group a --group b --container board=editor --ttl 2h`,
  );
  const alice = actor(server, stdout.trim());
  expect([await alice.role(c), (await alice.viewer()).groups]).toEqual(["EDITOR", ["a", "b"]]);
  const [listed] = await json(`token list --key ${app.secret}`);
  expect(listed.expiresAt - listed.createdAt).toBe(7_200_000);
  expect(await json(`token revoke ${listed.id}`)).toEqual({ revoked: 1 });
  expect(await codeOf(alice.viewer())).toBe("UNAUTHENTICATED");

  await app.user("eve\u001b[2J");
  expect((await tidemark(`token list --app ${app.id}`)).stdout).toContain("eve\\u001b[2J");
  expect(await tidemark("token create alice --ttl soon")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("--ttl"),
  });
});

test.each(DATABASES)(
  "on %s the first run makes the admin key, and a command replaces it while the server runs",
  async (database) => {
    const first = await startServer({ database, adminKey: undefined });
    const made = first.services.access.newAdminKey;
    await first.close();
    const { data, databaseUrl } = first.settings;

    const overridden = await startServer({ data, databaseUrl, adminKey: "from-the-environment" });
    expect((await actor(overridden, "from-the-environment").viewer()).kind).toBe("ADMIN");
    expect(await codeOf(actor(overridden, made).viewer())).toBe("UNAUTHENTICATED");
    await overridden.close();

    const running = await startServer({ data, databaseUrl, adminKey: undefined });
    onTestFinished(running.close);
    expect(running.services.access.newAdminKey).toBeUndefined();
    const old = actor(running, made);
    const signedIn = actor(running, running.services.access.newSignInKey());
    expect((await signedIn.viewer()).kind).toBe("ADMIN");
    const changes = old.subscribe(CHANGES, { c: await old.newContainer() });
    await changes.next();
    const { stdout } = await runCli([
      "admin-key",
      ...(databaseUrl ? ["--database-url", databaseUrl] : ["--data", data]),
    ]);
    expect((await refusal(changes.next())).reason).toBe("REVOKED");
    expect((await actor(running, stdout.trim()).viewer()).kind).toBe("ADMIN");
    for (const ended of [old, signedIn]) expect(await codeOf(ended.viewer())).toBe("UNAUTHENTICATED");
    await changes.close();
  },
);

test("admin-key on a directory with no database says so, and makes none", async () => {
  const data = join(tempDirectory(), "typo");
  expect(await runCli(["admin-key", "--data", data])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("no database"),
  });
  expect(existsSync(data)).toBe(false);
});
