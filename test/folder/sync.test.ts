import * as fs from "node:fs";
import { join, relative } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { folderStatus } from "../../src/folder/status.ts";
import { filesAt, MiB, newDevice, newFiles, noise, packsIn, sha256, tokenFor } from "../files/support.ts";
import { DATABASES } from "../support/postgres.ts";
import { tempDirectory } from "../support/process.ts";
import { startServer } from "../support/server.ts";

const server = {};
beforeAll(
  async () => void Object.assign(server, await startServer({ database: DATABASES.at(-1), maxFileBytes: 64 * MiB })),
);
afterAll(() => server.close());

/** Two devices that both have these files. */
async function pair(initial = {}, on = server) {
  const files = await newFiles(on);
  const [a, b] = [newDevice(on, files.id), newDevice(on, files.id)];
  a.write(initial);
  await a.sync();
  await b.sync();
  const settle = async (...order) => {
    for (const device of order.length > 0 ? order : [a, b, a]) expect((await device.sync()).problems).toEqual([]);
    expect(b.tree()).toEqual(a.tree());
    return undated(a.tree());
  };
  return { files, a, b, settle };
}

const undated = (tree) => JSON.parse(JSON.stringify(tree).replace(/conflict \d{4}-\d\d-\d\d/g, "conflict"));
const rename = (device, from, to) => fs.renameSync(device.at(from), device.at(to));
const remove = (device, path) => fs.rmSync(device.at(path), { recursive: true });
const many = (count, folder = "") =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`${folder}f${n}`, `${n}`]));
const badges = async ({ root }) =>
  Object.fromEntries((await folderStatus(root)).map(({ path, badge }) => [path, badge]));

describe("the failure cases of folders", () => {
  test("a.txt renamed A.txt is one file, with the new name", async () => {
    const { files, a, settle } = await pair({ "a.txt": "a" });
    const { id } = await files.node("a.txt");
    rename(a, "a.txt", "A.txt");
    expect(await settle()).toEqual({ "A.txt": "a" });
    expect(await files.node("A.txt")).toMatchObject({ id });
  });

  test("one name in NFC on one device and in NFD on another is one file", async () => {
    const { files, a, b } = await pair();
    const [nfc, nfd] = ["NFC", "NFD"].map((form) => "été/café".normalize(form));
    a.write({ [nfc]: "same" });
    b.write({ [nfd]: "same" });
    for (const device of [a, b]) await device.sync();
    a.write({ [nfc]: "edited" });
    for (const device of [a, b]) await device.sync();
    expect([await files.names("été"), b.tree()]).toEqual([["café"], { [nfd]: "edited" }]);
  });

  test("an editor's save through a temporary file is a new version of the same file", async () => {
    const { files, a, settle } = await pair({ "doc.txt": "one" });
    const { id } = await files.node("doc.txt");
    a.write({ "doc.tmp": "two" });
    rename(a, "doc.txt", "doc.txt~");
    rename(a, "doc.tmp", "doc.txt");
    expect(await settle()).toEqual({ "doc.txt": "two", "doc.txt~": "one" });
    expect(await files.node("doc.txt")).toMatchObject({ id, _version: 2 });

    // A sync may also catch the temporary file before it is renamed.
    a.write({ "doc.tmp": "three" });
    await settle();
    rename(a, "doc.tmp", "doc.txt");
    expect(await settle()).toEqual({ "doc.txt": "three", "doc.txt~": "one" });
    expect(await files.node("doc.txt")).toMatchObject({ id, _version: 3 });
  });

  test("a to b and c to a between two scans keeps both contents, and both ids", async () => {
    const { files, a, settle } = await pair({ a: "A", c: "C" });
    const ids = (...paths) => Promise.all(paths.map(async (path) => (await files.node(path)).id));
    const before = await ids("a", "c");
    rename(a, "a", "b");
    rename(a, "c", "a");
    expect(await settle()).toEqual({ b: "A", a: "C" });
    expect(await ids("b", "a")).toEqual(before);
  });

  test("a missing or unmounted folder stops sync, and nothing is deleted", async () => {
    const { files, a } = await pair({ a: "A" });
    fs.renameSync(a.root, join(tempDirectory(), "away"));
    await expect(a.sync()).rejects.toThrow("is missing");
    fs.mkdirSync(a.root);
    await a.sync();
    expect(await files.text("a")).toBe("A");
  });

  test.each(["rename", "edit"])(
    "an edit lands in a folder renamed elsewhere, when the %s syncs first",
    async (first) => {
      const { a, b, settle } = await pair({ "old/doc": "one", "old/keep": "k" });
      rename(a, "old", "new");
      b.write({ "old/doc": "two", "old/added": "new" });
      const tree = await (first === "rename" ? settle(a, b, a) : settle(b, a, b));
      expect(tree).toEqual({ "new/doc": "two", "new/keep": "k", "new/added": "new" });
    },
  );

  test("two edits of one file both survive, one as a conflict copy", async () => {
    const { a, b, settle } = await pair({ "doc.txt": "one" });
    a.write({ "doc.txt": "by a" });
    b.write({ "doc.txt": "by b" });
    expect(await settle()).toEqual({ "doc.txt": "by a", "doc (conflict).txt": "by b" });
  });

  test("after a restore, what only a device has is uploaded again", async () => {
    const [data, backup] = [tempDirectory(), tempDirectory()];
    const own = await startServer({ data });
    const restart = async (meanwhile) => {
      await own.close();
      meanwhile();
      Object.assign(own, await startServer({ data }));
    };
    onTestFinished(() => own.close());
    const { files, a, b, settle } = await pair({ old: "old", edited: "one" }, own);
    await restart(() => fs.cpSync(data, backup, { recursive: true }));
    a.write({ "new/file": "new", edited: "two" });
    await settle();
    await restart(() => {
      fs.rmSync(data, { recursive: true });
      fs.cpSync(backup, data, { recursive: true });
    });
    await filesAt(own.url, own.adminKey, files.id).put("later", "later");
    expect(await settle(b, a)).toEqual({ old: "old", edited: "two", "new/file": "new", later: "later" });
  });
});

describe("two-way sync", () => {
  test("files, empty files, empty folders, times and the executable bit arrive", async () => {
    const { files, a, b, settle } = await pair();
    a.write({ "x/y/z.txt": "z", empty: "", big: noise(3 * MiB), run: "#!" });
    fs.mkdirSync(a.at("hollow"));
    fs.chmodSync(a.at("run"), 0o755);
    fs.utimesSync(a.at("run"), 1_000_000, 1_000_000);
    const big = sha256(noise(3 * MiB));
    expect(await settle()).toEqual({ "x/y/z.txt": "z", empty: "", big, run: "#!", hollow: null });
    const { mode, mtimeMs } = fs.statSync(b.at("run"));
    expect([mode & 0o100, mtimeMs, await files.digest("big")]).toEqual([0o100, 1e9, big]);
    expect((await files.put("again", noise(3 * MiB))).contentHash).toBe((await files.node("big")).contentHash);
  });

  test("an edit that keeps the size and the time is noticed, and a private file stays private", async () => {
    const { a, b, settle } = await pair({ key: "one" });
    fs.chmodSync(b.at("key"), 0o600);
    const { atime, mtime } = fs.statSync(a.at("key"));
    a.write({ key: "two" });
    fs.utimesSync(a.at("key"), atime, mtime);
    expect(await settle()).toEqual({ key: "two" });
    expect(fs.statSync(b.at("key")).mode & 0o777).toBe(0o600);
  });

  test.each(["deletion", "edit"])("an edit beats a deletion, when the %s syncs first", async (first) => {
    const { a, b, settle } = await pair({ "dir/edited": "one", "dir/other": "x", top: "t" });
    remove(a, "dir");
    b.write({ "dir/edited": "two" });
    const tree = await (first === "deletion" ? settle(a, b, a) : settle(b, a, b));
    expect(tree).toEqual({ "dir/edited": "two", top: "t" });
  });

  test("a file and a folder can replace each other, and both are kept if both changed", async () => {
    const { a, b, settle } = await pair({ file: "f", "dir/x": "x", "both/y": "y" });
    for (const path of ["file", "dir", "both"]) remove(a, path);
    a.write({ "file/in": "in", dir: "now a file", both: "a file" });
    b.write({ "both/y": "edited" });
    expect(await settle()).toEqual({
      "file/in": "in",
      dir: "now a file",
      both: "a file",
      "both (conflict)/y": "edited",
    });
  });

  test("swapped files and folders, and two folders moved into each other, lose nothing", async () => {
    const { a, b, settle } = await pair({ "p/1": "P", "q/2": "Q", "m/3": "M", "n/4": "N", x: "X", y: "Y" });
    for (const [one, two] of ["pq", "xy"]) {
      rename(a, one, "t");
      rename(a, two, one);
      rename(a, "t", two);
    }
    rename(a, "m", "n/m");
    rename(b, "n", "m/n");
    const tree = await settle();
    expect(tree).toMatchObject({ "q/1": "P", "p/2": "Q", x: "Y", y: "X" });
    expect(Object.values(tree).filter(Boolean).sort()).toEqual(["M", "N", "P", "Q", "X", "Y"]);
  });

  test("devices that sync at the same moment converge", async () => {
    const { a, b, settle } = await pair();
    a.write({ ...many(30, "shared/"), "shared/clash": "a" });
    b.write({ ...many(30, "shared/"), "shared/clash": "b" });
    await Promise.all([a.sync(), b.sync()]);
    expect(Object.keys(await settle())).toHaveLength(32);
  });

  test("an inserted byte, a copy and a rename move almost nothing, in either direction", async () => {
    const bytes = noise(12 * MiB);
    const { a, b, settle } = await pair({ big: bytes });
    const traffic = async () => Math.max((await a.sync()).sentBytes, (await b.sync()).receivedBytes);
    a.write({ big: Buffer.concat([bytes.subarray(0, 5 * MiB), Buffer.from("!"), bytes.subarray(5 * MiB)]) });
    expect(await traffic()).toBeLessThan(MiB);
    fs.copyFileSync(a.at("big"), a.at("copy"));
    expect(await traffic()).toBeLessThan(20_000);
    rename(a, "big", "renamed");
    expect(await traffic()).toBeLessThan(5000);
    expect(Object.keys(await settle())).toEqual(["copy", "renamed"]);
  });

  test("an interrupted upload and an interrupted download both resume, and no half file shows", async () => {
    const { a, b, settle } = await pair();
    a.write({ big: noise(48 * MiB) });
    for (const [device, direction] of [
      [a, "sentBytes"],
      [b, "receivedBytes"],
    ]) {
      const stop = new AbortController();
      const onProgress = ({ bytes }) => bytes > 36 * MiB && stop.abort();
      await expect(device.sync({ signal: stop.signal, onProgress })).rejects.toThrow("aborted");
      expect(b.tree()).toEqual({});
      expect((await device.sync())[direction]).toBeLessThan(34 * MiB);
    }
    await settle();
  });

  test("thousands of small files go in few requests, and arrive whole", async () => {
    const { a, settle } = await pair();
    a.write(Object.fromEntries(Array.from({ length: 2100 }, (_, n) => [`d${n % 7}/f${n}`, noise(2000, n % 2000)])));
    const packs = packsIn(server.settings.data).length;
    expect(Object.keys(await settle())).toHaveLength(2100);
    expect(packsIn(server.settings.data).length - packs).toBeLessThan(5);
  });

  test("a file edited during its download is not overwritten", async () => {
    const { a, b, settle } = await pair({ doc: "one" });
    a.write({ doc: "remote" });
    await a.sync();
    let edits = 0;
    await b.sync({ onProgress: () => edits++ === 0 && b.write({ doc: "local" }) });
    expect(await settle()).toEqual({ doc: "remote", "doc (conflict)": "local" });
  });
});

describe("guards", () => {
  test("a mass deletion waits for a flag on each side, and can be undone", async () => {
    const { files, a, b } = await pair({ ...many(12, "dir/"), keep: "k" });
    remove(a, "dir");
    a.write({ added: "still synced" });
    expect((await a.sync()).problems).toEqual([{ path: "", message: expect.stringContaining("12 files are gone") }]);
    expect(await files.names()).toEqual(["added", "dir", "keep"]);
    await a.sync({ massDeletion: "undo" });
    expect(a.tree()).toMatchObject(many(12, "dir/"));

    remove(a, "dir");
    expect(await a.sync({ massDeletion: "allow" })).toMatchObject({ deleted: 12, problems: [] });
    expect(await b.sync()).toMatchObject({ deleted: 0, problems: [{ path: "" }] });
    await b.sync({ massDeletion: "allow" });
    expect(b.tree()).toEqual(a.tree());
  });

  test("symbolic links are reported, and neither read nor written through", async () => {
    const { files, a } = await pair({ "was/x": "x" });
    const outside = tempDirectory();
    fs.writeFileSync(join(outside, "secret"), "secret");
    remove(a, "was");
    for (const name of ["link", "was"]) fs.symlinkSync(outside, a.at(name));
    fs.symlinkSync(join(outside, "secret"), a.at("file"));
    await files.put("was/planted", "x");
    const { warnings, problems } = await a.sync();
    expect(warnings.map(({ path }) => path).sort()).toEqual(["file", "link", "was"]);
    expect(problems.map(({ path }) => path)).toEqual(["was"]);
    expect([await files.names(), await files.names("was")]).toEqual([["was"], ["planted", "x"]]);
    expect(fs.readdirSync(outside)).toEqual(["secret"]);
  });

  test("a folder that becomes a link during a download is not written through", async () => {
    const { files, a } = await pair({ "dir/x": "x" });
    const outside = tempDirectory();
    await files.put("dir/new", "new");
    let swaps = 0;
    const swap = () => {
      rename(a, "dir", "aside");
      fs.symlinkSync(outside, a.at("dir"));
    };
    await a.sync({ onProgress: () => swaps++ === 0 && swap() });
    expect([swaps > 0, fs.readdirSync(outside)]).toEqual([true, []]);
  });

  test("names that a system cannot hold are reported, not dropped", async () => {
    const { files, a } = await pair();
    const long = "n".repeat(300);
    for (const path of [long, ".tidemark/state.db", "fine"]) await files.put(path, "x");
    a.write({ "a:b": "1", Readme: "2", README: "3", "\u00e9": "4", "e\u0301": "5" });
    fs.writeFileSync(Buffer.concat([Buffer.from(a.at("latin")), Buffer.of(0xe9)]), "6");
    const { problems, warnings } = await a.sync();
    expect(problems.map(({ path }) => path).sort()).toEqual([".tidemark", "latin\ufffd", long, "\u00e9"]);
    expect(warnings.map(({ path }) => path).sort()).toEqual(["README", "Readme", "a:b"]);
    await a.sync();
    expect(await files.names()).toEqual([".tidemark", "README", "Readme", "a:b", "fine", long, "\u00e9"]);
    expect(await badges(a)).toMatchObject({ "": "SYNC_FAILED", [long]: "SYNC_FAILED", fine: "SYNC_COMPLETE" });
  });

  test("a file that is too large, or that the server refuses, holds back no other", async () => {
    const { files, a } = await pair();
    const schema = { properties: { name: { not: { const: "f3" } } } };
    const configure =
      'mutation ($id: ID!, $schema: JSON) { configureCollection(container: $id, collection: "nodes", input: { schema: $schema }) { name } }';
    await server.request(configure, { id: files.id, schema });
    a.write({ ...many(6), huge: "" });
    fs.truncateSync(a.at("huge"), 65 * MiB);
    expect((await a.sync()).problems.map(({ path }) => path).sort()).toEqual(["f3", "huge"]);
    expect(await files.names()).toEqual(["f0", "f1", "f2", "f4", "f5"]);
  });

  test("a viewer receives, and keeps its own edits", async () => {
    const { files } = await pair({ a: "A" });
    await files.share("reader", "VIEWER");
    const reader = newDevice(server, files.id, await tokenFor(server, "reader"));
    reader.write({ mine: "m" });
    expect((await reader.sync()).problems).toEqual([{ path: "mine", message: expect.stringContaining("only read") }]);
    expect(reader.tree()).toEqual({ a: "A", mine: "m" });
  });

  test("a folder is never synced with another container, nor emptied with its own", async () => {
    const { files, a } = await pair({ a: "A" });
    await expect(a.sync({ container: (await newFiles(server)).id })).rejects.toThrow("is another one");
    await server.request("mutation ($id: ID!) { deleteContainer(container: $id) }", { id: files.id });
    await expect(a.sync()).rejects.toThrow("does not exist");
    expect(a.tree()).toEqual({ a: "A" });
  });
});

describe("leaving things out", () => {
  test.each([
    ["UTF-8", (text) => text],
    ["UTF-8 with a mark and CRLF", (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`],
    ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
    ["Windows-1252", (text) => Buffer.from(text, "latin1")],
  ])("patterns in %s keep files from going either way", async (_, encode) => {
    const { files, a } = await pair({ "was.log": "synced before" });
    a.write({ ".tidemarkignore": encode("*.log\n\n# note\n!keep.log\nprivé/\n") });
    a.write({ "a.log": "1", "keep.log": "2", "privé/x": "3", "b.tmp": "4", ".DS_Store": "5" });
    await files.put("remote.log", "6");
    await a.sync({ ignore: ["*.tmp"] });
    expect(await files.names()).toEqual([".tidemarkignore", "keep.log", "remote.log", "was.log"]);
    expect(a.tree()).not.toHaveProperty(["remote.log"]);
  });

  test("a deleted folder keeps what is ignored in it, and does not come back", async () => {
    const { files, a, b } = await pair({ "dir/x": "x" });
    b.write({ "dir/build.log": "log" });
    remove(a, "dir");
    await a.sync();
    await b.sync({ ignore: ["*.log"] });
    expect([b.tree(), await files.names()]).toEqual([{ "dir/build.log": "log" }, []]);
  });

  test.each(["this device", "the container"])("while %s has sync off for a path, edits wait", async (where) => {
    const { files, a, b, settle } = await pair({ "off/mine": "1", "off/theirs": "1", on: "1" });
    const turn = async (enabled) => {
      if (where === "this device") return a.sync({ [enabled ? "on" : "off"]: ["/off/"] });
      return files.configure({ overrides: enabled ? [] : [{ path: "off", enabled }] });
    };
    await turn(false);
    a.write({ "off/mine": "2", on: "2" });
    await files.put("off/theirs", "2");
    await a.sync();
    await b.sync();
    expect([a.tree()["off/theirs"], await files.text("off/mine"), await files.text("on")]).toEqual(["1", "1", "2"]);
    expect(await badges(a)).toMatchObject({ "off/mine": null, on: "SYNC_COMPLETE" });
    await turn(true);
    expect(await settle()).toEqual({ "off/mine": "2", "off/theirs": "2", on: "2" });
  });

  test.each([
    ["in full", (device) => device.at("private")],
    ["from the working directory", (device) => relative(".", device.at("private"))],
    ["with a dot", () => "./private/"],
  ])("a path to turn off may be given %s", async (_, spell) => {
    const { a, b } = await pair();
    a.write({ "private/diary": "1", open: "1" });
    expect(await a.sync({ off: [spell(a)] })).toMatchObject({ uploaded: 1, warnings: [] });
    await b.sync();
    expect(b.tree()).toEqual({ open: "1" });
  });

  test("a path to turn off gets a warning if it names nothing, and is refused if it is outside", async () => {
    const { a } = await pair({ private: "1" });
    expect((await a.sync({ off: ["privat"] })).warnings).toMatchObject([{ path: "privat" }]);
    await expect(a.sync({ off: ["../elsewhere"] })).rejects.toThrow("outside the folder");
  });

  test("a base sync does not take what is switched off for deleted", async () => {
    const { files, a } = await pair({ "off/x": "x", byId: "y", gone: "z" });
    const overrides = [{ path: "off" }, { id: (await files.node("byId")).id }].map((each) => ({
      ...each,
      enabled: false,
    }));
    await files.configure({ overrides, tombstoneTtlSeconds: 0 });
    await files.remove("gone");
    await expect
      .poll(async () => (await server.services.sync.containers.byId(files.id)).purgedThrough)
      .toBeGreaterThan(0);
    await a.sync();
    expect(a.tree()).toEqual({ "off/x": "x", byId: "y" });
  });

  test("badges roll up, and there are none with badging off", async () => {
    const { files, a } = await pair({ "d/e/x": "1", "d/y": "1", z: "1" });
    a.write({ "d/e/x": "2" });
    const [waiting, done] = ["SYNC_IN_PROGRESS", "SYNC_COMPLETE"];
    expect(await badges(a)).toEqual({
      "": waiting,
      d: waiting,
      "d/e": waiting,
      "d/e/x": waiting,
      "d/y": done,
      z: done,
    });
    await files.configure({ badging: false });
    await a.sync();
    expect(new Set(Object.values(await badges(a)))).toEqual(new Set([null]));
  });
});
