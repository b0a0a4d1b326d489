import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { buildSchema, findBreakingChanges, findDangerousChanges } from "graphql";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { schema } from "../../src/server/graphql/schema.ts";
import { restoreBackup } from "../../src/server/operations/backup/restore.ts";
import { checkStore } from "../../src/server/operations/check.ts";
import { newStore, recordsOf, serve } from "../operations/stores.ts";
import { DATABASES } from "../support/postgres.ts";
import { tempDirectory } from "../support/process.ts";
import { ADMIN_KEY, deviceOn, RELEASES, send } from "./fixture.ts";
import { currentSurface } from "./surface.ts";

const versions = readdirSync(RELEASES).filter((name) => /^\d/.test(name));
const read = (version, name) => readFileSync(join(RELEASES, version, name), "utf8");
const surfaceOf = (version) => read(version, "surface.txt").trim().split(/\r?\n/);

let surface: string[];
beforeAll(async () => {
  surface = await currentSurface();
}, 300_000);

test("every migration is in a recorded release (npx tsx test/upgrades/record-release.ts, under a new version)", () => {
  const recorded = new Set(versions.flatMap(surfaceOf));
  expect(surface.filter((line) => line.startsWith("migration ") && !recorded.has(line))).toEqual([]);
});

describe.each(versions)("release %s", (version) => {
  const { exchanges, onDevice } = JSON.parse(read(version, "expected.json"));

  function unpack() {
    const directory = tempDirectory();
    cpSync(join(RELEASES, version), directory, { recursive: true });
    for (const name of ["store/tidemark.db", "device.db", "backup.tar"]) {
      writeFileSync(join(directory, name), gunzipSync(readFileSync(join(directory, `${name}.gz`))));
    }
    return directory;
  }

  async function expectWhole(store) {
    const server = await serve(store, { adminKey: ADMIN_KEY });
    for (const { request, answer } of exchanges) expect(await send(server.url, request), request.query).toEqual(answer);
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

  test("left a data directory that opens whole, with its cursors, tokens and push outcomes", async () => {
    await expectWhole(await newStore("sqlite", { data: join(unpack(), "store") }));
  });

  test.each(DATABASES)("left a backup that restores whole into %s", async (database) => {
    const store = await newStore(database);
    await restoreBackup(store, join(unpack(), "backup.tar"));
    await expectWhole(store);
  });

  test("left a device store that opens whole, and pushes its queue", async () => {
    const directory = unpack();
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
