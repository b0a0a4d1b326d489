import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { afterAll, beforeAll, expect, test } from "vitest";
import { admin } from "../access/fixtures.ts";
import { serveModels } from "../amplify/support/endpoint.ts";
import { runExamples } from "../support/docs-examples.ts";
import { runCli, tempDirectory } from "../support/process.ts";
import { startServer } from "../support/server.ts";

let server;
beforeAll(async () => {
  server = await startServer();
});
afterAll(() => server.close());

const tidemark = (args: string[], options = {}) =>
  runCli([...args, "--url", server.url, "--key", server.adminKey], options);

test("the examples in docs/import-export.md run", async () => {
  await runExamples("docs/import-export.md", server);
}, 180_000);

test("bad rows from standard input are printed by line, and make the exit code 1", async () => {
  const c = await server.newContainer();
  const { code, stderr } = await tidemark(["import", c, "notes", "-"], { input: "id,a\n1,x\n2,y,z\n3,\x1b[2J\n3,w\n" });
  expect(code).toBe(1);
  expect(stderr.split("\n")).toEqual([
    expect.stringMatching(/^standard input:3: This row has 3 cells/),
    expect.stringMatching(/^standard input:5: The id "3"/),
    "Imported 2 rows; left out 2 bad rows.",
    "",
  ]);
});

test("a DynamoDB export's folder goes into an Amplify model, with its keys and its deletions", async () => {
  const sdl =
    'type Order @model @auth(rules: [{ allow: public }]) { shop: ID! @primaryKey(sortKeyFields: ["number"]) number: Int! note: String }';
  const api = await serveModels(server, sdl);
  const folder = tempDirectory();
  mkdirSync(join(folder, "data"));
  writeFileSync(join(folder, "manifest-summary.json"), '{"itemCount":2}');
  for (const number of [1, 2]) {
    const Item = {
      __typename: { S: "Order" },
      shop: { S: "s" },
      number: { N: `${number}` },
      note: { S: "hi" },
      _deleted: { BOOL: number === 2 },
    };
    writeFileSync(join(folder, `data/part${number}.json.gz`), gzipSync(JSON.stringify({ Item })));
  }
  expect(await tidemark(["import", api.container, "Order", folder])).toMatchObject({
    code: 0,
    stderr: "Imported 2 rows.\n",
  });
  expect((await api.run("{ syncOrders { items { shop number note _deleted } } }")).items).toMatchObject([
    { shop: "s", number: 1, note: "hi" },
    { shop: "s", number: 2, _deleted: true },
  ]);
});

test("an export that fails leaves the earlier file, and one to .gz is compressed", async () => {
  const [c, cwd] = [await server.newContainer(), tempDirectory()];
  await admin(server).create(c, "n", { a: 1 });
  await tidemark(["export", c, "notes", "notes.ndjson.gz"], { cwd });
  const failed = await tidemark(["export", c, "notes", "notes.ndjson.gz", "--filter", '{"eq": 1}'], { cwd });
  expect([failed.code, readdirSync(cwd)]).toEqual([1, ["notes.ndjson.gz"]]);
  expect(String(gunzipSync(readFileSync(join(cwd, "notes.ndjson.gz"))))).toBe('{"id":"n","a":1}\n');
});

test("a mistyped name gets one line that says what to do", async () => {
  const c = await server.newContainer();
  await admin(server).create(c, "n");
  const outcomes = await Promise.all([
    tidemark(["import", "nowhere", "notes", "-"]),
    tidemark(["import", c, "notes", "missing.csv"]),
    tidemark(["export", c, "note"]),
  ]);
  expect(outcomes.map(({ code, stderr }) => `${code} ${stderr}`)).toEqual([
    '1 error: There is no container "nowhere". Pass --create to make it.\n',
    '1 error: There is no file "missing.csv".\n',
    `1 error: "${c}" has no collection "note". It has "notes".\n`,
  ]);
});

test("a row for a key-value container needs a key, and its value in the right field", async () => {
  const c = await server.newContainer({ kind: "KEY_VALUE" });
  const input = '{"key":"a","value":1}\n{"id":"b","val":2}\n{"id":"c","value":3}\n';
  const { stderr } = await tidemark(["import", c, "entries", "-"], { input });
  expect(stderr).toMatch(/:1: An entry needs its key.*\n.*:2: An entry needs its value.*\nImported 1 row; left out 2/);
});

test("a CSV file goes into an Amplify model whose key has a number in it", async () => {
  const sdl =
    'type Order @model @auth(rules: [{ allow: public }]) { shop: ID! @primaryKey(sortKeyFields: ["number"]) number: Int! }';
  const api = await serveModels(server, sdl);
  const flags = "--id-column shop --id-column number --type number=number".split(" ");
  await tidemark(["import", api.container, "Order", "-", ...flags], { input: "shop,number\n12,8\n" });
  expect(await api.records("Order")).toMatchObject([{ id: "12#8", data: { shop: "12", number: 8 } }]);
});
