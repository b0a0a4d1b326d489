import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { folderStatus } from "../../src/folder/status.ts";
import { MiB, newDevice, newFiles, noise } from "../files/support.ts";
import { CLI, RunningProcess, tempDirectory } from "../support/process.ts";
import { startServer } from "../support/server.ts";

const server = {};
beforeAll(async () => void Object.assign(server, await startServer()));
afterAll(() => server.close());

async function pair(initial) {
  const files = await newFiles(server);
  const [a, b] = [newDevice(server, files.id), newDevice(server, files.id)];
  a.write(initial);
  for (const device of [a, b]) await device.sync();
  return { files, a, b };
}

describe.skipIf(process.platform === "win32")("a remote edit", () => {
  const modeOf = (device) => fs.statSync(device.at("run")).mode & 0o7777;
  async function edit(from, to, text) {
    from.write({ run: text });
    for (const device of [from, to]) await device.sync();
    expect(to.tree()).toEqual({ run: text });
  }

  test.each([0o750, 0o700, 0o640, 0o604, 0o444])("keeps the local mode %d", async (mode) => {
    const { a, b } = await pair({ run: "1" });
    fs.chmodSync(a.at("run"), mode);
    await a.sync();
    await edit(b, a, "22");
    await edit(b, a, "333");
    expect(modeOf(a)).toBe(mode);
  });

  test("sets and clears the executable bit when the other side does, and only then", async () => {
    const { a, b } = await pair({ run: "1" });
    fs.chmodSync(a.at("run"), 0o640);
    fs.chmodSync(b.at("run"), 0o755);
    await edit(b, a, "22");
    expect(modeOf(a)).toBe(0o750);
    fs.chmodSync(a.at("run"), 0o700);
    await edit(b, a, "333");
    expect(modeOf(a)).toBe(0o700);
    fs.chmodSync(b.at("run"), 0o644);
    await edit(b, a, "4444");
    expect(modeOf(a)).toBe(0o600);
  });

  test("does not run with the rights of the file's owner", async () => {
    const { a, b } = await pair({ run: "1" });
    fs.chmodSync(a.at("run"), 0o4755);
    await edit(b, a, "22");
    expect(modeOf(a)).toBe(0o755);
  });

  const otherGroup = process.getuid?.() === 0 ? 33 : process.getgroups?.().find((gid) => gid !== process.getgid());
  test.runIf(otherGroup)("keeps the local group, and a new file takes that of a set-group-id folder", async () => {
    const { files, a } = await pair({ run: "1", "team/old": "1" });
    for (const path of ["run", "team"]) fs.chownSync(a.at(path), -1, otherGroup);
    fs.chmodSync(a.at("team"), 0o2775);
    for (const path of ["run", "team/new"]) await files.put(path, "22");
    expect(await a.sync()).toMatchObject({ downloaded: 2 });
    expect(["run", "team/new"].map((path) => fs.statSync(a.at(path)).gid)).toEqual([otherGroup, otherGroup]);
  });
});

describe.each([
  ["ignored files", (device) => device.write({ "app/lib/node_modules/m": "m" })],
  ["a symbolic link", (device) => fs.symlinkSync("elsewhere", device.at("app/lib/node_modules.link"))],
])("a deleted folder that holds %s", (_, occupy) => {
  async function setUp() {
    const { files, a, b } = await pair({ ".tidemarkignore": "node_modules\n", "app/lib/index.js": "1" });
    occupy(b);
    await files.remove("app");
    return { files, a, b };
  }

  test("stays, says why, is not in progress, and goes once it is empty", async () => {
    const { files, b } = await setUp();
    const { deleted, problems, warnings } = await b.sync();
    expect({ deleted, problems }).toEqual({ deleted: 1, problems: [] });
    expect(warnings).toContainEqual({ path: "app", message: expect.stringContaining("ignored") });
    const statuses = await folderStatus(b.root);
    expect(statuses.filter(({ badge }) => badge && badge !== "SYNC_COMPLETE")).toEqual([]);
    expect(statuses.find(({ path }) => path === "app").detail).toContain("ignored");
    for (const name of fs.readdirSync(b.at("app/lib"))) fs.rmSync(b.at(`app/lib/${name}`), { recursive: true });
    expect((await b.sync()).warnings).toEqual([]);
    expect({ here: fs.existsSync(b.at("app")), there: await files.names() }).toEqual({
      here: false,
      there: [".tidemarkignore"],
    });
  });

  test("makes way for a file of its name", async () => {
    const { files, b } = await setUp();
    await files.put("app", "a file");
    const { conflicts } = await b.sync();
    expect(b.tree().app).toBe("a file");
    expect(fs.readdirSync(b.at(`${conflicts[0]}/lib`))).toEqual([expect.stringContaining("node_modules")]);
  });
});

// A disk of 4 MiB, in a mount namespace that ends with its process.
const UNSHARE = ["--map-root-user", "--mount", "sh", "-c"];
const MOUNT = 'mount -t tmpfs -o size=4m tmpfs "$0" && cd "$0"';
const canMount = spawnSync("unshare", [...UNSHARE, MOUNT, tempDirectory()]).status === 0;
if (!canMount) console.warn("Skipping the tests of a full disk: `unshare` cannot mount one here.");

describe.runIf(canMount)("on a small disk", () => {
  /** In the script, "$@" is one sync of the disk. */
  function onSmallDisk(container, script) {
    const disk = tempDirectory();
    const sync = [process.execPath, ...CLI, "sync", disk, container, "--once", "--url", server.url];
    const args = [...UNSHARE, `${MOUNT} && { ${script}; }`, disk, ...sync, "--key", server.adminKey];
    return new RunningProcess("unshare", args).finished;
  }
  const small = (count, size) => Array.from({ length: count }, (_, n) => [`small${n}`, noise(size, n)]);

  test("a file that does not fit is reported, the rest sync, and no room is wasted", async () => {
    const { files } = await pair(Object.fromEntries([["large", noise(6 * MiB)], ...small(20, 1000)]));
    const { stdout, stderr } = await onSmallDisk(files.id, '"$@"; echo "exit $?"; ls | wc -l; du -sk . | cut -f1');
    expect(stderr).toMatch(/^error: large: The disk is too full: it needs 6 MiB.*\n$/);
    const [summary, exit, count, kilobytes] = stdout.split("\n");
    expect({ exit, count: Number(count) }).toEqual({ exit: "exit 1", count: 20 });
    expect(summary).toMatch(/^20 downloaded, 1 not synced/);
    expect(Number(kilobytes)).toBeLessThan(500);
  });

  test("small files fill it only as far as the state can still be saved", async () => {
    const { files } = await pair(Object.fromEntries(small(40, 150_000)));
    const { stdout, stderr } = await onSmallDisk(files.id, '"$@"');
    expect(stdout).toMatch(/^\d+ downloaded, \d+ not synced/);
    expect(stderr).toMatch(/^(error: small\d+: The disk is too full.*\n)+$/);
  });

  test("with no room for the state, one line says so, and sync goes on once there is", async () => {
    const { files } = await pair({ a: "A" });
    const fill = "cat /dev/zero > filler 2> /dev/null";
    const { stdout, stderr } = await onSmallDisk(files.id, `${fill}; "$@"; rm filler; "$@"; ${fill}; "$@"; cat a`);
    expect(stderr).toMatch(/^(error: The disk is full.*\n){2}$/);
    expect(stdout).toMatch(/^1 downloaded.*\nA$/);
  });
});
