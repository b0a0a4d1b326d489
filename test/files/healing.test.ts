import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { checkBackup, checkStore } from "../../src/server/features/backup/check.ts";
import { takeBackup } from "../../src/server/features/backup/take.ts";
import { DATABASES } from "../support/postgres.ts";
import { tempDirectory } from "../support/process.ts";
import { startServer } from "../support/server.ts";
import { MiB, newDevice, newFiles, noise, packsIn, sha256, tokenFor } from "./support.ts";

const SMALL = noise(20_000);
const LARGE = noise(2 * MiB, 1);

/** A file whose stored bytes have one bit flipped. */
async function rotten(database, bytes) {
  const server = await startServer({ database, logLevel: "silent", retiredPackSeconds: 0.001 });
  onTestFinished(server.close);
  const files = await newFiles(server);
  await files.put("photo", bytes);
  const [pack] = packsIn(server.settings.data);
  const stored = readFileSync(pack);
  stored[1000] ^= 1;
  writeFileSync(pack, stored);
  expect((await files.http("photo")).status).toBe(500);
  return { server, files, pack };
}

describe.each(DATABASES)("a rotten block on %s", (database) => {
  const UPLOADS = {
    "a PUT to its container": ({ files }) => files.put("photo", LARGE),
    "another user's PUT": async ({ server }) => {
      const theirs = await newFiles(server, {}, await tokenFor(server, "bo"));
      await theirs.put("copy", LARGE);
      expect(await theirs.digest("copy")).toBe(sha256(LARGE));
    },
    "a folder sync, which sends only what the server asks for": async ({ server, files }) => {
      const device = newDevice(server, files.id);
      device.write({ photo: LARGE, copy: LARGE });
      await device.sync();
    },
  };

  test.each(Object.keys(UPLOADS))("is healed by %s", async (name) => {
    const world = await rotten(database, LARGE);
    await UPLOADS[name](world);
    expect(await world.files.digest("photo")).toBe(sha256(LARGE));
    expect((await checkStore(world.server.settings)).problems).toEqual([]);
  });

  test("is asked for, and is healed in its own scope after dedupe has changed", async () => {
    const { server, files, pack } = await rotten(database, SMALL);
    const missing = async () => (await files.blocks("missing", JSON.stringify([sha256(SMALL)]))).json();
    expect(await missing()).toEqual([sha256(SMALL)]);
    await files.configure({ dedupe: "CONTAINER" });
    await files.blocks(`upload/${sha256(SMALL)}`, SMALL);
    expect(await missing()).toEqual([]);
    for (let turn = 0; turn < 2; turn++) await sleep(2).then(() => server.services.files.collect());
    expect({ oldPack: existsSync(pack), digest: await files.digest("photo") }).toEqual({
      oldPack: false,
      digest: sha256(SMALL),
    });
  });

  test("is healed when its whole pack is lost", async () => {
    const { files, pack } = await rotten(database, LARGE);
    rmSync(pack);
    await files.put("photo", LARGE);
    expect(await files.digest("photo")).toBe(sha256(LARGE));
  });

  test("fails a backup unless it is kept on purpose, and then the backup's check", async () => {
    const { server, files } = await rotten(database, LARGE);
    const file = join(tempDirectory(), "backup.tar");
    await expect(takeBackup(server.settings, file)).rejects.toThrow(/--keep-damaged\.\nA file block does not match/);
    expect(existsSync(file)).toBe(false);
    expect((await takeBackup(server.settings, file, { keepDamaged: true })).problems).toHaveLength(1);
    await expect(checkBackup(file)).rejects.toThrow("does not match its hash");
    // The rotten bytes stay in their pack, where nothing reads them.
    await files.put("photo", LARGE);
    await takeBackup(server.settings, file);
    expect(await checkBackup(file)).toMatchObject({ packs: 2 });
  });
});
