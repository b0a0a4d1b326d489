import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { folderStatus } from "../../src/folder/status.ts";
import { newDevice, newFiles } from "../files/support.ts";
import { tempDirectory } from "../support/process.ts";
import { startServer } from "../support/server.ts";
import { randomOf, seeds } from "./random-edits.ts";

const server = {};
beforeAll(async () => void Object.assign(server, await startServer()));
afterAll(() => server.close());

function move(device, from, to) {
  fs.mkdirSync(dirname(device.at(to)), { recursive: true });
  fs.renameSync(device.at(from), device.at(to));
}
const remove = (device, path) => fs.rmSync(device.at(path), { recursive: true });
const contentsOf = (device) => Object.values(device.tree()).filter(Boolean).sort();

describe.each(["this device", "the container"])("a path that %s has off", (where) => {
  /** `a` has work/private off. It holds a file that was synced, one that only `a` has, and one that `a` lacks. */
  async function setUp() {
    const files = await newFiles(server);
    const [a, b] = [newDevice(server, files.id), newDevice(server, files.id)];
    a.write({ "work/readme": "readme", "work/private/old": "old" });
    for (const device of [a, b]) await device.sync();
    if (where === "this device") await a.sync({ off: ["work/private"] });
    else await files.configure({ overrides: [{ path: "work/private", enabled: false }] });
    a.write({ "work/private/tax": "secret" });
    await files.put("work/private/theirs", "theirs");
    const sync = async (...order) => {
      for (const device of order) expect((await device.sync()).problems).toEqual([]);
    };
    await sync(a, b);
    async function contentsOnServer(folder = "") {
      const { children } = await files.node(folder, "children { items { path isFolder } }");
      const each = children.items.map(({ path, isFolder }) => (isFolder ? contentsOnServer(path) : files.text(path)));
      return (await Promise.all(each)).flat().sort();
    }
    const expectUntouched = async () =>
      expect({ here: contentsOf(a), there: await contentsOnServer() }).toEqual({
        here: ["old", "readme", "secret"],
        there: ["old", "readme", "theirs"],
      });
    const turnOn = (path) => (where === "this device" ? a.sync({ on: [path] }) : files.configure({ overrides: [] }));
    return { files, a, b, sync, contentsOnServer, expectUntouched, turnOn };
  }

  const MOVES = [
    ["work", "job", "job/private"],
    ["work", "archive/2026/work", "archive/2026/work/private"],
    ["work/private", "work/mine", "work/mine"],
    ["work/private", "private", "private"],
  ];

  describe.each(["this device", "another device", "the API"])("moved by %s", (mover) => {
    test.each(MOVES)("from %s to %s stays off, and syncs when it is turned on", async (from, to, path) => {
      const { files, a, b, sync, expectUntouched, turnOn } = await setUp();
      if (mover === "the API") {
        if (to.includes("/")) await files.folder(dirname(to)).catch(() => {});
        await files.move(from, to);
      } else move(mover === "this device" ? a : b, from, to);
      await sync(b, a, b, a);
      await expectUntouched();
      await turnOn(path);
      await sync(b, a, b, a);
      expect(a.tree()).toEqual(b.tree());
      expect(new Set(contentsOf(a))).toEqual(new Set(["old", "readme", "secret", "theirs"]));
    });
  });

  test("says where it went, and shows as off there", async () => {
    const { files, a } = await setUp();
    await files.move("work", "job");
    expect((await a.sync()).warnings).toEqual([{ path: "job/private", message: expect.stringContaining("is off") }]);
    expect(await folderStatus(a.root)).toContainEqual(
      expect.objectContaining({ path: "job/private/tax", badge: null }),
    );
    expect((await a.sync()).warnings).toEqual([]);
  });

  test("stays off through a copy and a deletion, as between disks", async () => {
    const { a, sync, expectUntouched } = await setUp();
    fs.cpSync(a.at("work"), a.at("job"), { recursive: true });
    remove(a, "work");
    await sync(a);
    await expectUntouched();
  });

  test("stays off when it leaves the folder and comes back under another name", async () => {
    const { a, sync, expectUntouched } = await setUp();
    const outside = join(tempDirectory(), "away");
    fs.renameSync(a.at("work/private"), outside);
    await sync(a);
    fs.renameSync(outside, a.at("back"));
    await sync(a);
    await expectUntouched();
  });

  test.each(["this device", "the API"])("deletes nothing that %s moves into it", async (mover) => {
    const { files, a, sync, expectUntouched } = await setUp();
    if (mover === "the API") await files.move("work/readme", "work/private/readme");
    else move(a, "work/readme", "work/private/readme");
    await sync(a);
    await expectUntouched();
  });

  test("does not send back the folder above it, once that is deleted elsewhere", async () => {
    const { files, a, sync } = await setUp();
    await files.remove("work");
    await sync(a, a);
    expect({ here: contentsOf(a), there: await files.names() }).toEqual({ here: ["old", "secret"], there: [] });
  });

  test("does not bring back the folder above it, once that is deleted here", async () => {
    const { a, sync, contentsOnServer } = await setUp();
    remove(a, "work");
    await sync(a, a);
    expect({ here: a.tree(), there: await contentsOnServer() }).toEqual({ here: {}, there: ["old", "theirs"] });
  });

  test("stays off when a file takes the place of the folder above it", async () => {
    const { files, a, sync, contentsOnServer } = await setUp();
    await files.remove("work");
    await files.put("work", "a file");
    await sync(a, a);
    expect(contentsOf(a)).toEqual(["a file", "old", "secret"]);
    expect(await contentsOnServer()).toEqual(["a file"]);
  });
});

test("a move into a folder that itself waits to move to where sync is off deletes nothing", async () => {
  const files = await newFiles(server);
  const a = newDevice(server, files.id);
  a.write({ "private/old": "old", "waiting/y": "y", x: "x" });
  await a.sync();
  await a.sync({ off: ["private"] });
  await files.move("waiting", "private/waiting");
  move(a, "x", "waiting/x");
  expect(await a.sync()).toMatchObject({ uploaded: 0, downloaded: 0, deleted: 0 });
  expect(await files.text("x")).toBe("x");
});

test("a path that is on inside one that is off goes along, and stays on", async () => {
  const files = await newFiles(server);
  const a = newDevice(server, files.id);
  a.write({ "work/private/tax": "secret", "work/private/shared/a": "1" });
  await a.sync({ off: ["work/private"], on: ["work/private/shared"] });
  await files.move("work", "job");
  await a.sync();
  a.write({ "job/private/shared/a": "22" });
  await a.sync();
  expect(await files.names("job/private")).toEqual(["shared"]);
  expect(await files.text("job/private/shared/a")).toBe("22");
});

test("a folder that is off by its id stays off when it is renamed on disk", async () => {
  const files = await newFiles(server);
  const a = newDevice(server, files.id);
  a.write({ "private/old": "old" });
  await a.sync();
  await files.configure({ overrides: [{ id: (await files.node("private")).id, enabled: false }] });
  await a.sync();
  a.write({ "private/tax": "secret" });
  move(a, "private", "mine");
  expect(await a.sync()).toMatchObject({ uploaded: 0, deleted: 0 });
  expect(await files.names()).toEqual(["private"]);
});

test.each(seeds(3))("a private file survives, and stays here, however folders are moved (seed %i)", async (seed) => {
  const { pick, below } = randomOf(seed);
  const files = await newFiles(server);
  const [a, b] = [newDevice(server, files.id), newDevice(server, files.id)];
  a.write({ "a/b/private/old": "old", "a/b/x": "x", "c/y": "y", "d/e/z": "z" });
  await a.sync();
  await a.sync({ off: ["a/b/private"] });
  a.write({ "a/b/private/tax": "secret" });
  await b.sync();
  for (let step = 0; step < 25; step++) {
    const device = pick([a, b]);
    const paths = fs.readdirSync(device.root, { recursive: true }).filter((path) => !path.startsWith(".tidemark"));
    const folders = paths.filter((path) => fs.statSync(device.at(path)).isDirectory()).sort();
    const [from, to] = [pick(folders), join(pick(["", "", ...folders]), pick(["a", "b", "c", "d"]))];
    if (from && !paths.includes(to) && !to.startsWith(`${from}/`)) move(device, from, to);
    for (const each of [a, b]) if (below(2) === 0) await each.sync();
  }
  const fresh = newDevice(server, files.id);
  for (const device of [a, b, a, fresh]) expect((await device.sync()).problems).toEqual([]);
  expect(contentsOf(a)).toContain("secret");
  expect(new Set(contentsOf(fresh))).toEqual(new Set(["old", "x", "y", "z"]));
});
