import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { describe, expect, test } from "vitest";
import { memoryStorage } from "../../src/client/index.ts";
import { sqliteStorage } from "../../src/client/sqlite.ts";
import { tempDirectory } from "../support/process.ts";
import { device, loneDevice, NOWHERE, offline, shown } from "./devices.ts";
import { CONTRACT, runCase } from "./storage-contract.ts";

const newPath = () => join(tempDirectory(), "app.db");

describe.each([
  ["memory", memoryStorage],
  ["SQLite", () => sqliteStorage(newPath())],
])("%s storage", (_, make) => {
  test.each(Object.keys(CONTRACT))("%s", async (name) => {
    expect(await runCase(name, make())).toBe("passed");
  });
});

test("a full disk gives a clear error, undoes that write, and loses nothing that was acknowledged", async () => {
  const path = newPath();
  const { client, todos } = await loneDevice({ storage: sqliteStorage(path, { maxBytes: 200_000 }) });
  let total = 0;
  todos.observe({}, (result) => {
    total = result.total;
  });
  const saved = [];
  const fill = async () => {
    for (;;) saved.push((await todos.create({ text: "x".repeat(20_000) })).id);
  };
  await expect(fill()).rejects.toMatchObject({ code: "LIMIT_EXCEEDED", message: /storage is full/ });
  expect(saved.length).toBeGreaterThan(3);
  expect(total).toBe(saved.length);
  await client.close();
  const again = await loneDevice({ storage: sqliteStorage(path) });
  expect(Object.keys(await shown(again.todos)).sort()).toEqual(saved.sort());
  expect(again.container.pendingCount()).toBe(saved.length);
});

test("two processes' clients on one file lose none of each other's writes", async () => {
  const storage = sqliteStorage(newPath());
  const [a, b] = [await loneDevice({ storage }), await loneDevice({ storage })];
  await Promise.all([a.todos.create({ id: "a" }), b.todos.create({ id: "b" }), a.todos.create({ id: "c" })]);
  expect(await shown((await loneDevice({ storage })).todos)).toEqual({ a: {}, b: {}, c: {} });
});

test("data is kept apart for each server, and a key is never stored", async () => {
  const path = newPath();
  const storage = sqliteStorage(path);
  const first = await loneDevice({ storage, token: "a-secret-key" });
  await first.todos.create({ id: "1" });
  await first.client.close();
  const options = { storage, token: "a-secret-key", fetch: offline };
  expect(await shown((await device({ url: `${NOWHERE}:2` }, "notes", options)).todos)).toEqual({});
  expect(await shown((await device({ url: `${NOWHERE}/graphql/` }, "notes", options)).todos)).toEqual({ 1: {} });
  expect(await shown((await loneDevice({ storage, token: "another-key" })).todos)).toEqual({});
  expect(readFileSync(path, "latin1")).not.toContain("a-secret-key");
});

test("clearing the client leaves none of its data in the file", async () => {
  const path = newPath();
  const first = await loneDevice({ storage: sqliteStorage(path) });
  await (await first.client.open("diary")).collection("days").create({ text: "confidential".repeat(1000) });
  await first.client.close();
  await (await loneDevice({ storage: sqliteStorage(path) })).client.clear();
  expect(readFileSync(path, "latin1")).not.toContain("confidential");
});

test("a file that is foreign, damaged or newer is refused by name and left as it was", async () => {
  const open = (path) => loneDevice({ storage: sqliteStorage(path) });
  const changed = async (sql) => {
    const path = newPath();
    await (await open(path)).client.close();
    new Database(path).exec(sql).close();
    return path;
  };
  const [text, foreign] = [newPath(), newPath()];
  writeFileSync(text, "These are my notes, and they are long enough to be taken for a header. ".repeat(9));
  new Database(foreign).exec("CREATE TABLE mine (a)").close();
  const cases = [
    [text, /not a SQLite database/],
    [foreign, /another program's database/],
    [await changed("PRAGMA user_version = 2"), /newer version/],
    [await changed(`UPDATE entry SET text = replace(text, '"format":1', '"format":2')`), /newer version/],
    [await changed("UPDATE entry SET text = substr(text, 1, 20)"), /damaged/],
  ] as const;
  for (const [path, message] of cases) {
    const before = readFileSync(path);
    await expect(open(path)).rejects.toThrow(message);
    expect(readFileSync(path).equals(before)).toBe(true);
  }
});

test("the first stored format still opens", async () => {
  const storage = memoryStorage();
  const partition = await storage.open(JSON.stringify([NOWHERE, "ann"]), () => {});
  const meta = `{"deviceId":"d","numbered":1,"lastSequence":0,"revision":4,"scope":null,"cursor":"c","phase":"delta",
    "complete":true,"description":null,"restored":null,"dismissals":[]}`;
  const entries = [
    `{"t":"reset","format":1,"length":2,"meta":${meta}}`,
    '{"t":"rows","rows":[["todos","1",3,10,20,{"n":{"$int":"5"}}]]}',
    '{"t":"commits","commits":[{"nonce":"x","at":30,"changes":[{"op":"UPDATE","collection":"todos","id":"1","increment":{"n":1}}]}]}',
    '{"t":"page","rows":[["todos","2",1,40,40,{}]],"evicted":[],"cursor":"e","end":{"revision":5,"lastSequence":0}}',
  ];
  await partition.append("notes", 0, entries, false);
  const { container, todos } = await loneDevice({ storage, user: "ann" });
  expect(await shown(todos)).toEqual({ 1: { n: 6n }, 2: {} });
  expect(container.status).toMatchObject({ pending: 1, revision: 5, complete: true });
});
