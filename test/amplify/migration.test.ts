import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { itemMapper } from "../../src/server/features/amplify/imported-items.ts";
import { runExamples } from "../support/docs-examples.ts";
import { runCli, tempDirectory } from "../support/process.ts";
import { startServer } from "../support/server.ts";
import { startDevice } from "./support/device.ts";
import { BLOG, serveModels, typedClient } from "./support/endpoint.ts";

let server;
beforeAll(async () => {
  server = await startServer();
});
afterAll(() => server.close());

/** Runs a command in a folder that holds these files. */
function tidemark(command: string, files: Record<string, string | Buffer>) {
  const cwd = tempDirectory();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(join(cwd, name, ".."), { recursive: true });
    writeFileSync(join(cwd, name), content);
  }
  return runCli(command.split(" "), { cwd, env: { TIDEMARK_URL: server.url, TIDEMARK_ADMIN_KEY: server.adminKey } });
}

/** Has the app trust a stand-in for a Cognito user pool, and gives an access token of its shape. */
async function cognitoToken(sub: string, username: string) {
  const { publicKey, privateKey } = await generateKeyPair("RS256");
  const keys = [{ ...(await exportJWK(publicKey)), kid: "k" }];
  const pool = createServer((_, response) => response.end(JSON.stringify({ keys }))).listen(0, "127.0.0.1");
  onTestFinished(() => void pool.close());
  await once(pool, "listening");
  const issuer = `http://127.0.0.1:${pool.address().port}/${sub}`;
  const input = { identityProviders: [{ issuer, audience: "web", jwksUrl: `${issuer}/jwks.json` }] };
  await server.request("mutation ($input: AppInput!) { updateApp(input: $input) { id } }", { input });
  return new SignJWT({ iss: issuer, sub, username, client_id: "web", token_use: "access" })
    .setProtectedHeader({ alg: "RS256", kid: "k" })
    .setExpirationTime("1h")
    .sign(privateKey);
}

test("the migration guide's steps give an endpoint on which imported rows keep their owner", async () => {
  const { outputs } = await runExamples("docs/amplify.md", server);
  const { endpoint, apiKey } = JSON.parse(/configure\((.*)\);/s.exec(outputs[0])[1]).API.GraphQL;
  expect(endpoint).toMatch(/^HTTP:\/\//);
  const visitor = typedClient(endpoint, { "x-api-key": apiKey });
  expect(
    (
      await visitor.run(
        "{ syncPosts(lastSync: 1714644000001) { items { id tags owner createdAt updatedAt _deleted } } }",
      )
    ).items,
  ).toMatchObject([
    {
      id: "p1",
      tags: ["news"],
      owner: "ada",
      createdAt: "2024-05-01T10:00:00.000Z",
      updatedAt: "2024-05-02T10:00:00.000Z",
      _deleted: null,
    },
    { id: "p2", _deleted: true },
  ]);
  const queued = 'mutation { updatePost(input: { id: "p1", _version: 4, title: "Edited" }) { title } }';
  expect((await visitor.fail(queued)).errorType).toBe("Unauthorized");
  expect(await typedClient(endpoint, { authorization: await cognitoToken("7d1f", "ada") }).run(queued)).toEqual({
    title: "Edited",
  });
});

test("DataStore reads an imported export: composite keys, AWSJSON, embedded types and owners", async () => {
  const api = await serveModels(server);
  const text = (S) => ({ S });
  const tables = {
    Order: {
      shop: text("a#b"),
      year: { N: "2031" },
      number: text("7"),
      "year#number": text("2031#7"),
      total: { N: "9.5" },
    },
    Post: {
      id: text("p"),
      title: text("Hi"),
      meta: { M: { n: { N: "1" } } },
      place: { M: { street: text("High") } },
      day: { NULL: true },
    },
    Note: { id: text("n"), text: text("mine"), owner: text("u-1::ada") },
  };
  const exported = (name) => ({
    "data/1.json.gz": gzipSync(
      JSON.stringify({ Item: { ...tables[name], __typename: text(name), _version: { N: "9" } } }),
    ),
  });
  const imports = await Promise.all(
    Object.keys(tables).map((name) => tidemark(`import ${api.container} ${name} data`, exported(name))),
  );
  expect(imports).toMatchObject([{ code: 0 }, { code: 0 }, { code: 0 }]);
  expect((await api.records("Order"))[0].data).toEqual({ shop: "a#b", year: 2031, number: "7", total: 9.5 });

  const device = await startDevice({ endpoint: api.endpoint, jwt: await cognitoToken("u-1", "ada") });
  expect(await device.get("Order", { shop: "a#b", year: 2031, number: "7" })).toMatchObject({ total: 9.5 });
  expect(await device.get("Post", "p")).toMatchObject({ meta: { n: 1 }, place: { street: "High" }, day: null });
  await device.update("Note", "n", { text: "edited" });
  await expect.poll(() => api.records("Note")).toMatchObject([{ data: { text: "edited", owner: "u-1::ada" } }]);
});

test("an imported item needs its key and its model's collection, and a string in AWSJSON stays a JSON string", () => {
  const map = itemMapper(BLOG);
  expect(map("Post", { id: "p", meta: "12" })).toEqual({ id: "p", data: { meta: '"12"' }, deleted: false });
  expect(map("other", { id: "p" })).toBeUndefined();
  expect(() => map("posts", { id: "p", __typename: "Post" })).toThrow('collection "Post"');
  expect(() => map("Order", { shop: "s", number: "7" })).toThrow('key field "year"');
});

test("models push reads a folder of files as Windows saves them, and names the file and line of a problem", async () => {
  const files = {
    "schema/a.graphql": Buffer.from(`\ufeff${BLOG.replaceAll("\n", "\r\n")}`, "utf16le"),
    "schema/b.graphql": Buffer.from("# café\r\ntype Bare @model { id: ID! }", "latin1"),
  };
  const [good, bad, missing] = await Promise.all([
    tidemark("models push good schema --json", files),
    tidemark("models push bad schema", {
      ...files,
      "schema/c.graphql": "\ufefftype C @model\n@searchable { id: ID! }",
    }),
    tidemark("models push bad nothing.graphql", {}),
  ]);
  expect(good).toMatchObject({ code: 0, stderr: expect.stringContaining("b.graphql, line 2) has no @auth") });
  expect(JSON.parse(good.stdout).API.GraphQL.defaultAuthMode).toBe("apiKey");
  expect(bad).toMatchObject({ code: 1, stderr: expect.stringContaining("c.graphql, line 2: @searchable on C") });
  expect(missing).toMatchObject({ code: 1, stderr: expect.stringContaining("no such file") });
  expect(await server.request('{ container(container: "bad") { id } }')).toEqual({ container: null });
});
