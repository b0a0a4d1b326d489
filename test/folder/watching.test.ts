// While watching, a sync looks only around the paths that changed.
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { FolderSync } from "../../src/folder/folder-sync.ts";
import { watch } from "../../src/folder/watch.ts";
import { MiB, newDevice, newFiles, noise } from "../files/support.ts";
import { tempDirectory } from "../support/process.ts";
import { startServer } from "../support/server.ts";
import { editAtRandom, randomOf, seeds } from "./random-edits.ts";

const server = {};
beforeAll(async () => void Object.assign(server, await startServer()));
afterAll(() => server.close());

/** A folder that stays open, as a watcher's does, after its first sync. */
async function openFolder(container, initial = {}, options = {}) {
  const device = newDevice(server, container);
  device.write(initial);
  const stop = new AbortController();
  const address = { url: server.url, headers: { authorization: `Bearer ${server.adminKey}` } };
  const sync = await FolderSync.open({
    folder: device.root,
    container,
    server: address,
    signal: stop.signal,
    ...options,
  });
  let watching;
  onTestFinished(async () => {
    stop.abort();
    await watching;
    sync.close();
  });
  await sync.sync();
  const startWatching = () =>
    new Promise((onSynced, onTrouble) => {
      watching = watch(sync, { onSynced, onTrouble });
    });
  return { ...device, sync: (changed?) => sync.sync(changed), startWatching };
}

test("a change on either side costs no look at other files", async () => {
  const files = await newFiles(server);
  const a = await openFolder(files.id, { "docs/bystander": "1", "docs/edited": "1", "docs/renamed": "r", gone: "g" });
  const link = join(tempDirectory(), "link");
  fs.linkSync(a.at("docs/bystander"), link);
  await a.startWatching();
  // No watcher hears of a write through a link outside the folder, so only a scan would find it.
  fs.writeFileSync(link, "unheard");
  const { id } = await files.node("docs/renamed");

  a.write({ "docs/edited": "22", "docs/new/file": "new" });
  fs.renameSync(a.at("docs/renamed"), a.at("moved"));
  fs.rmSync(a.at("gone"));
  await expect.poll(() => files.names()).toEqual(["docs", "moved"]);
  await expect.poll(() => Promise.all(["docs/edited", "docs/new/file"].map(files.text))).toEqual(["22", "new"]);
  await files.put("docs/theirs", "theirs");
  await files.move("moved", "docs/back");
  await expect.poll(a.tree).toMatchObject({ "docs/theirs": "theirs", "docs/back": "r" });
  expect(await files.node("docs/back")).toMatchObject({ id });
  expect(await files.text("docs/bystander")).toBe("1");
});

test("a watcher hears of edits deep in folders that were made or renamed while it ran", async () => {
  const files = await newFiles(server);
  const a = await openFolder(files.id, { "old/inner/file": "1" });
  await a.startWatching();
  fs.renameSync(a.at("old"), a.at("new"));
  a.write({ "x/y/z/file": "1" });
  await expect.poll(() => files.text("x/y/z/file")).toBe("1");
  for (const text of ["22", "333"]) {
    a.write({ "new/inner/file": text, "x/y/z/file": text });
    await expect.poll(() => Promise.all(["new/inner/file", "x/y/z/file"].map(files.text))).toEqual([text, text]);
  }
});

test("a problem stays in the report until its own path is looked at again", async () => {
  const files = await newFiles(server);
  const a = await openFolder(files.id, { "d/.Tidemark": "1" });
  a.write({ "d/other": "1" });
  expect(await a.sync(["d/other"])).toMatchObject({ uploaded: 1, problems: [{ path: "d/.Tidemark" }] });
  fs.rmSync(a.at("d/.Tidemark"));
  expect((await a.sync(["d/.Tidemark"])).problems).toEqual([]);
});

test("a mass deletion is measured against the whole folder, and stays held", async () => {
  const many = (folder, count) => Array.from({ length: count }, (_, n) => [`${folder}/${n}`, `${folder}${n}`]);
  const files = await newFiles(server);
  const a = await openFolder(files.id, Object.fromEntries([...many("few", 10), ...many("most", 30)]));
  fs.rmSync(a.at("few"), { recursive: true });
  expect(await a.sync(["few"])).toMatchObject({ deleted: 10, problems: [] });
  fs.rmSync(a.at("most"), { recursive: true });
  for (const changed of [["most"], ["most/1"]]) {
    expect(await a.sync(changed)).toMatchObject({ deleted: 0, problems: [{ path: "" }] });
  }
});

test.each([["job"], ["job/private/tax"]])("a path that is off is followed when only %s is heard of", async (heard) => {
  const files = await newFiles(server);
  const initial = { "work/readme": "1", "work/private/tax": "secret" };
  const a = await openFolder(files.id, initial, { off: ["work/private"] });
  fs.renameSync(a.at("work"), a.at("job"));
  await a.sync([heard]);
  expect(await files.names("job")).toEqual(["readme"]);
});

test("a copy of a large file is built from the one that is here", async () => {
  const files = await newFiles(server);
  const a = await openFolder(files.id, { "elsewhere/large": noise(2 * MiB) });
  await files.put("copy", noise(2 * MiB));
  const { downloaded, receivedBytes } = await a.sync([]);
  expect(downloaded).toBe(1);
  expect(receivedBytes).toBeLessThan(20_000);
});

/** Each entry's identity and times. A watcher names the paths at which these change, but nothing inside a folder that moves. */
function stampsOf({ root, at }) {
  const paths = fs.readdirSync(root, { recursive: true }).filter((path) => !path.startsWith(".tidemark"));
  const stampOf = (stats) => `${stats.ino} ${stats.birthtimeMs} ${stats.isFile() ? [stats.size, stats.ctimeMs] : ""}`;
  return new Map(paths.map((path) => [path, stampOf(fs.lstatSync(at(path)))]));
}

test.each(seeds(3))("folders that sync only what changed converge with nothing lost (seed %i)", async (seed) => {
  const random = randomOf(seed);
  const files = await newFiles(server);
  const devices = [await openFolder(files.id), await openFolder(files.id), await openFolder(files.id)];
  const watched = new Map(devices.map((device) => [device, { stamps: new Map(), heard: [] }]));
  function listen(device) {
    const watcher = watched.get(device);
    const [before, now] = [watcher.stamps, stampsOf(device)];
    const differs = (path) => before.get(path) !== now.get(path);
    watcher.stamps = now;
    watcher.heard.push(...[...before.keys(), ...now.keys()].filter((path) => differs(path) && !differs(dirname(path))));
    return watcher.heard;
  }
  async function syncChanges(device) {
    const report = await device.sync(listen(device).splice(0));
    // A watcher also hears of what the sync itself does.
    listen(device);
    return report;
  }
  const written = new Set();
  for (let step = 0; step < 40; step++) {
    const device = random.pick(devices);
    for (let edit = random.below(3); edit >= 0; edit--) editAtRandom(device, random, written, `${step}.${edit}`);
    if (random.below(4) > 0) await syncChanges(device);
  }
  for (const device of [...devices, ...devices]) expect((await syncChanges(device)).problems).toEqual([]);
  const fresh = newDevice(server, files.id);
  await fresh.sync();
  for (const device of devices) expect(device.tree()).toEqual(fresh.tree());
  expect([...written].filter((content) => !Object.values(fresh.tree()).includes(content))).toEqual([]);
});
