import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildSchema, findBreakingChanges, findDangerousChanges } from "graphql";
import pg from "pg";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { checkStore } from "../../src/server/features/backup/check.ts";
import { restoreBackup } from "../../src/server/features/backup/restore.ts";
import { createSchema } from "../../src/server/graphql/schema.ts";
import { newStore, recordsOf, serve } from "../operations/stores.ts";
import { DATABASES } from "../support/postgres.ts";
import { tempDirectory } from "../support/process.ts";
import { ADMIN_KEY, deviceOn, RELEASED_VERSIONS, RELEASES, readJson, send, unpack, VERSION } from "./fixture.ts";
import { recordMissing } from "./record/parts.ts";
import { currentSurface, typeErrorsIn } from "./surface.ts";

const schema = createSchema();

const read = (version, name) => readFileSync(join(RELEASES, version, name), "utf8");
const surfaceOf = (version) => read(version, "surface.txt").trim().split(/\r?\n/);

let surface: string[];
beforeAll(async () => {
  surface = await currentSurface();
}, 300_000);

test("a recorded version gains no migration (raise the version in package.json first)", () => {
  const recorded = RELEASED_VERSIONS.includes(VERSION) ? surfaceOf(VERSION) : surface;
  expect(surface.filter((line) => line.startsWith("migration ") && !recorded.includes(line))).toEqual([]);
});

test("the recorder adds what a release lacks, and refuses to overwrite it", async () => {
  const release = tempDirectory();
  const writing = (file, text) => ({
    folder: ".",
    proof: file,
    record: async (target) => writeFileSync(join(target, file), text),
  });
  await recordMissing(release, { a: writing("a", "first") });
  await expect(recordMissing(release, { a: writing("a", "second") })).rejects.toThrow("already recorded");
  await expect(recordMissing(release, { b: { ...writing("a", "second"), proof: "b" } })).rejects.toThrow("exists");
  expect(await recordMissing(release, { a: writing("a", "second"), b: writing("b", "new") })).toEqual(["b"]);
  expect(readFileSync(join(release, "a"), "utf8")).toBe("first");
});

describe.each(RELEASED_VERSIONS)("release %s", (version) => {
  const { exchanges, onDevice } = JSON.parse(read(version, "expected.json"));

  const unpacked = () => unpack(version, tempDirectory());

  async function expectWhole(store, expected = exchanges) {
    const server = await serve(store, { adminKey: ADMIN_KEY });
    for (const { request, answer } of expected) expect(await send(server.url, request), request.query).toEqual(answer);
    expect((await checkStore(store)).problems).toEqual([]);
  }

  test("has no operation that today's schema breaks", () => {
    const released = buildSchema(read(version, "schema.graphql"));
    const changedDefaults = findDangerousChanges(released, schema).filter(
      ({ type }) => type === "ARG_DEFAULT_VALUE_CHANGE",
    );
    expect([...findBreakingChanges(released, schema), ...changedDefaults]).toEqual([]);
  });

  test("has no export, setting, command, flag or migration that is gone or changed", () => {
    expect(surfaceOf(version).filter((line) => !surface.includes(line))).toEqual([]);
  });

  test("has a typed program that still compiles", () => {
    expect(typeErrorsIn(join(RELEASES, version, "programs/typed-program.mts"))).toEqual([]);
  }, 300_000);

  test("left a data directory that opens whole, with its cursors, tokens and push outcomes", async () => {
    await expectWhole(await newStore("sqlite", { data: join(unpacked(), "store") }));
  });

  test.runIf(DATABASES.includes("postgresql")).each(["", "?schema=sync"])(
    "left a PostgreSQL store in `public` that opens whole, with %j after its URL",
    async (suffix) => {
      const data = join(unpacked(), "postgresql");
      const store = await newStore("postgresql", { data });
      const connection = new pg.Client(store.databaseUrl);
      await connection.connect();
      await connection.query(readFileSync(join(data, "dump.sql"), "utf8")).finally(() => connection.end());
      await expectWhole(
        { ...store, databaseUrl: store.databaseUrl + suffix },
        readJson(join(data, "expected.json")).exchanges,
      );
    },
  );

  test.each(DATABASES)("left a backup that restores whole into %s", async (database) => {
    const store = await newStore(database);
    await restoreBackup(store, join(unpacked(), "backup.tar"));
    await expectWhole(store);
  });

  test("left a device store that opens whole, and pushes its queue", async () => {
    const directory = unpacked();
    const server = await serve(await newStore("sqlite", { data: join(directory, "store") }), { adminKey: ADMIN_KEY });
    const client = deviceOn(join(directory, "device.db"), server.url);
    onTestFinished(() => client.close());
    const notes = await client.open("notes");
    const todos = await notes.collection("todos").find({ sort: { rank: "asc" } });
    expect(todos.map(({ id }) => id)).toEqual(onDevice);
    expect(todos[0]).toMatchObject({ big: 9007199254740993n, text: "nul\0 é", bytes: new Uint8Array([0, 1]) });
    expect(notes.pendingCount()).toBe(1);
    await notes.sync();
    expect([notes.rejections(), (await recordsOf(server, "notes")).queued]).toMatchObject([[], { rank: 5 }]);
  });
});
