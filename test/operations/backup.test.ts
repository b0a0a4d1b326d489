import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import S3rver from "s3rver";
import { describe, expect, onTestFinished, test } from "vitest";
import { readArchive, writeArchive } from "../../src/server/features/backup/archive.ts";
import { checkBackup, checkStore } from "../../src/server/features/backup/check.ts";
import { restoreBackup } from "../../src/server/features/backup/restore.ts";
import { takeBackup } from "../../src/server/features/backup/take.ts";
import { filesAt, MiB, newFiles, noise, packsIn, sha256, tokenFor } from "../files/support.ts";
import { DATABASES } from "../support/postgres.ts";
import { runCli, tempDirectory } from "../support/process.ts";
import { asOfMigrations, commit, newStore, recordsOf, rowsOf, serve } from "./stores.ts";

const AWKWARD = JSON.parse(
  '{"text":"nul\\u0000 \\ud800 é \\\\ \\"","big":{"$int":"9007199254740993"},"none":null,"__proto__":1}',
);
const CONTENT = noise(3 * MiB);
const newFile = () => join(tempDirectory(), "backup.tar");

async function filledStore(database, more) {
  const store = await newStore(database, more);
  const server = await serve(store);
  const container = await server.newContainer({ alias: "notes", syncSettings: { historyTtlSeconds: 3600 } });
  await commit(server, container, { id: "awkward 😀", set: AWKWARD }, { id: "gone", set: {} });
  await commit(
    server,
    container,
    { op: "DELETE", id: "gone" },
    ...Array.from({ length: 450 }, (_, id) => ({ id, set: { id2: id } })),
  );
  const files = await newFiles(server);
  await files.put("a/large.bin", CONTENT);
  return { store, server, container, files };
}

/** Rewrites a backup's entries, with a digest that matches. */
async function rewrite(file, change) {
  const entries = [];
  for await (const entry of readArchive(file)) entries.push(entry);
  const copy = newFile();
  await writeArchive(copy, change(entries));
  return copy;
}

const withHeader =
  (change) =>
  ([first, ...rest]) => [{ ...first, bytes: Buffer.from(JSON.stringify(change(JSON.parse(first.bytes)))) }, ...rest];

describe.each(DATABASES)("a backup of %s", (database) => {
  test.each(DATABASES)("restores into %s with every row, file and token", async (target) => {
    const { store, server, container, files } = await filledStore(database);
    const token = await tokenFor(server, "ann");
    const file = newFile();
    expect(await takeBackup(store, file)).toMatchObject({ containers: 2, bytes: statSync(file).size });
    const copy = await newStore(target);
    await restoreBackup(copy, file);
    expect(await rowsOf(copy)).toEqual(await rowsOf(store));
    expect((await checkStore(copy)).problems).toEqual([]);

    const restored = await serve(copy);
    expect((await recordsOf(restored, container))["awkward 😀"]).toEqual(AWKWARD);
    expect(await filesAt(restored.url, restored.adminKey, files.id).digest("a/large.bin")).toBe(sha256(CONTENT));
    expect(await restored.as(token).request("{ viewer { subject } }")).toEqual({ viewer: { subject: "ann" } });
  });

  test("taken under writes holds whole commits only", async () => {
    const store = await newStore(database);
    const server = await serve(store);
    const container = await server.newContainer();
    const write = (n) =>
      commit(
        server,
        container,
        { id: `r${n}`, set: { pad: "x".repeat(100_000) } },
        { id: "count", increment: { n: 1 } },
      );
    for (let n = 0; n < 50; n++) await write(n);
    let done = false;
    const file = newFile();
    const taken = takeBackup(store, file).finally(() => {
      done = true;
    });
    for (let n = 50; !done; n++) await write(n);
    await taken;
    const copy = await newStore("sqlite");
    await restoreBackup(copy, file);
    expect((await checkStore(copy)).problems).toEqual([]);
    const { count, ...written } = await recordsOf(await serve(copy, { maxPageBytes: 64 * MiB }), container);
    expect(Object.keys(written)).toHaveLength(count.n);
  });

  test("replaces a store with data only by force, and never under a running server", async () => {
    const { store, server, container } = await filledStore(database);
    const file = newFile();
    await takeBackup(store, file);
    const backedUp = await rowsOf(store);
    await commit(server, container, { id: "later", set: {} });
    await (await newFiles(server)).put("later.bin", noise(MiB, 1));
    await expect(restoreBackup(store, file, { force: true })).rejects.toThrow(/server is using/);
    await server.close();
    await expect.poll(() => restoreBackup(store, file).catch((error) => error.message)).toMatch(/--force/);
    expect((await rowsOf(store)).record).toHaveLength(backedUp.record.length + 2);

    await restoreBackup(store, file, { force: true });
    const { file_pack, ...restored } = await rowsOf(store);
    expect({ ...restored, file_pack: backedUp.file_pack }).toEqual(backedUp);
    // The pack that only the replaced store used is left to the collector.
    expect(file_pack.filter((row) => row.includes("RETIRED"))).toHaveLength(1);
  });

  test("that is damaged or from a newer release is refused, and the store stays as it was", async () => {
    const { store, server } = await filledStore(database);
    const file = newFile();
    await takeBackup(store, file);
    await server.close();
    const whole = readFileSync(file);
    const spoilt = (bytes) => {
      const copy = newFile();
      writeFileSync(copy, bytes);
      return copy;
    };
    const flipped = (at) => spoilt(whole.map((byte, index) => (index === at ? byte ^ 1 : byte)));
    const before = await rowsOf(store);
    for (const [bad, message] of [
      [flipped(whole.length >> 1), /checksum/],
      [flipped(whole.length - 100), /checksum/],
      [spoilt(whole.subarray(0, whole.length >> 1)), /cut short/],
      [spoilt(""), /not a Tidemark backup/],
      [spoilt(gzipSync(whole.subarray(0, 999))), /unpack it first/],
      [await rewrite(file, (entries) => entries.filter(({ name }) => !name.startsWith("packs/"))), /missing/],
      [
        await rewrite(
          file,
          withHeader((header) => ({ ...header, format: 2 })),
        ),
        /newer release/,
      ],
      [
        await rewrite(
          file,
          withHeader((header) => ({ ...header, migrations: [...header.migrations, "9999_next"] })),
        ),
        /newer release/,
      ],
      [
        await rewrite(
          file,
          withHeader((header) => ({ ...header, tables: [{ name: 'x"; --', columns: [] }] })),
        ),
        /tables do not match/,
      ],
    ]) {
      await expect(restoreBackup(store, bad, { force: true })).rejects.toThrow(message);
    }
    expect(await rowsOf(store)).toEqual(before);
    expect((await checkStore(store)).problems).toEqual([]);
  });

  test("of a store that is not there is refused, and makes none", async () => {
    const store = await newStore(database);
    await expect(takeBackup(store, newFile())).rejects.toThrow(/--data or --database-url/);
    expect(readdirSync(store.data)).toEqual([]);
  });

  test("from before the later migrations is brought up to date", async () => {
    const { store, container } = await filledStore(database);
    const file = newFile();
    await takeBackup(await asOfMigrations(store, ["0001_sync", "0002_access", "0003_query", "0004_files"]), file);
    const copy = await newStore(database);
    await restoreBackup(copy, file);
    expect(Object.keys(await rowsOf(copy))).toEqual(Object.keys(await rowsOf(store)));
    expect((await recordsOf(await serve(copy), container))["awkward 😀"]).toEqual(AWKWARD);
  });
});

test("file blocks move between a directory and S3", async () => {
  const s3 = new S3rver({
    address: "127.0.0.1",
    port: 0,
    silent: true,
    directory: tempDirectory(),
    configureBuckets: [{ name: "blocks" }],
  });
  const { port } = await s3.run();
  onTestFinished(() => s3.close());
  const { store, files } = await filledStore("sqlite");
  const inS3 = await newStore(DATABASES.at(-1), {
    s3Url: `http://127.0.0.1:${port}/blocks`,
    s3AccessKeyId: "S3RVER",
    s3SecretAccessKey: "S3RVER",
  });
  const back = await newStore("sqlite");
  for (const [from, to] of [
    [store, inS3],
    [inS3, back],
  ]) {
    const file = newFile();
    await takeBackup(from, file);
    await restoreBackup(to, file);
  }
  expect(packsIn(inS3.data)).toEqual([]);
  const server = await serve(back);
  expect(await filesAt(server.url, server.adminKey, files.id).digest("a/large.bin")).toBe(sha256(CONTENT));
});

test("a backup that fails leaves the earlier one whole, and none overwrites another kind of file", async () => {
  const { store } = await filledStore("sqlite");
  const file = newFile();
  await takeBackup(store, file);
  await expect(takeBackup(store, join(store.data, "tidemark.db"))).rejects.toThrow(/is not a backup/);
  rmSync(packsIn(store.data)[0]);
  await expect(takeBackup(store, file)).rejects.toThrow(/pack of file blocks .* is missing/);
  expect(readdirSync(dirname(file))).toEqual(["backup.tar"]);
  expect((await checkBackup(file)).packs).toBeGreaterThan(0);
});

describe.each(DATABASES)("check on %s", (database) => {
  test("names each kind of inconsistency", async () => {
    const { store, server, container } = await filledStore(database);
    await server.request(
      'mutation { push(container: "notes", deviceId: "d", commits: [{ sequence: 1, changes: [{ op: CREATE, collection: "c" }] }]) { sequence } }',
    );
    const deleted = await server.newContainer();
    await commit(server, deleted, { id: "a", set: {} });
    await server.request("mutation ($deleted: ID!) { deleteContainer(container: $deleted) }", { deleted });
    expect((await checkStore(store)).problems).toEqual([]);
    for (const [statement, problem] of [
      [
        `UPDATE "record" SET "data" = '{' WHERE "id" = '7'`,
        /size differs.*does not hold a JSON object: .* "todos" "7"/s,
      ],
      [`DELETE FROM "record" WHERE "id" = '8'`, /count differs/],
      [`UPDATE "container" SET "position" = 1 WHERE "id" = '${container}'`, /ahead of its container.*: \d+ more/],
      ['UPDATE "device" SET "lastSequence" = 0', /ahead of its device/],
      [`INSERT INTO "collection" VALUES ('nobody', 'x', 0)`, /collection has rows of a container that does not exist/],
      ['DELETE FROM "file_block"', /in no pack/],
      ['DELETE FROM "file_holding"', /content is not held/],
      ['DELETE FROM "container_config"', /no configuration/],
      [`UPDATE "container" SET "appId" = 'gone'`, /app does not exist/],
    ]) {
      expect((await checkStore(store)).problems.join("\n")).not.toMatch(problem);
      await server.services.store.run(statement);
      expect((await checkStore(store)).problems.join("\n")).toMatch(problem);
    }
  });

  test("finds a changed and a missing pack", async () => {
    const { store } = await filledStore(database);
    const [pack] = packsIn(store.data);
    writeFileSync(pack, readFileSync(pack).fill(0, 1000, 1008));
    expect((await checkStore(store)).problems).toEqual([expect.stringContaining("does not match its hash")]);
    rmSync(pack);
    expect((await checkStore(store)).problems).toEqual([expect.stringContaining("missing")]);
  });
});

test("the commands back up a store, find it damaged, and restore it", { timeout: 180_000 }, async () => {
  const { store, server } = await filledStore("sqlite");
  const file = newFile();
  const run = (...args) => runCli([...args, "--data", store.data]);
  expect(await run("backup", file)).toMatchObject({ code: 0, stdout: expect.stringContaining("2 containers") });
  await server.close();
  const database = join(store.data, "tidemark.db");
  writeFileSync(database, readFileSync(database).fill(0x55, 4096));
  expect(await run("check")).toMatchObject({ code: 1, stdout: expect.stringContaining("damaged") });
  expect(await run("restore", `${file}.absent`)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error: .*no such file.*\n$/),
  });
  expect(await run("restore", file, "--force")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("Restored 2 containers"),
  });
  expect(await run("check")).toMatchObject({ code: 0, stdout: expect.stringContaining("sound") });
  expect(existsSync(`${database}.restoring`)).toBe(false);
});
