import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { openFiles } from "../../src/client/files/index.ts";
import { seamOf } from "../../src/client/seam.ts";
import { sqliteStorage } from "../../src/client/sqlite.ts";
import { newClient } from "../client/devices.ts";
import { describeInBrowser, launchBrowser, servePage } from "../support/browser.ts";
import { tempDirectory } from "../support/process.ts";
import { describeOnEachDatabase, startServer } from "../support/server.ts";
import { filesAt, MiB, newFiles, noise, sha256, tokenFor } from "./support.ts";

/** A device whose network can be cut, and whose block traffic is counted. */
async function deviceOn(server, ref, options = {}) {
  const link = { allow: (_url: string) => true, sent: 0, received: 0 };
  const through = async (url, init) => {
    if (!link.allow(url)) throw new TypeError("offline");
    const response = await fetch(url, init);
    if (url.endsWith("/upload")) link.sent += init.body.length;
    if (url.endsWith("/download")) link.received += (await response.clone().arrayBuffer()).byteLength;
    return response;
  };
  const client = newClient(server, { fetch: through, ...options });
  const files = await openFiles(client, ref);
  return { client, files, link, sync: () => files.container.sync() };
}

const text = async (files, path) => (await files.get(path))?.text();
const digest = async (files, path) => sha256(Buffer.from(await (await files.get(path)).arrayBuffer()));
const badges = (files) =>
  Object.fromEntries(files.list("", { recursive: true }).map(({ path, badge }) => [path, badge]));

async function contents(files) {
  const paths = files.list("", { recursive: true }).filter(({ isFolder }) => !isFolder);
  const entries = paths.map(async ({ path }) => [path.replace(/conflict [\d-]+/, "conflict"), await text(files, path)]);
  return Object.fromEntries(await Promise.all(entries));
}

describeOnEachDatabase("the client's files", (server) => {
  async function pair(initial = {}) {
    const raw = await newFiles(server);
    for (const [path, content] of Object.entries(initial)) await raw.put(path, content);
    const [a, b] = [await deviceOn(server, raw.id), await deviceOn(server, raw.id)];
    await Promise.all([a.sync(), b.sync()]);
    const settle = async (...order) => {
      for (const device of order.length > 0 ? order : [a, b, a]) await device.sync();
      expect([a, b].flatMap(({ files }) => files.container.rejections())).toEqual([]);
      expect(await contents(b.files)).toEqual(await contents(a.files));
      return contents(a.files);
    };
    return { raw, a, b, settle };
  }

  test("a file put offline is read offline, survives a restart, and is uploaded later", async () => {
    const path = join(tempDirectory(), "device.db");
    const bytes = noise(3 * MiB);
    const first = await deviceOn(server, "photos", { storage: sqliteStorage(path) });
    first.link.allow = () => false;
    const info = await first.files.put("2026/cat.jpg", new File([bytes], "x", { type: "image/jpeg", lastModified: 5 }));
    expect(info).toMatchObject({ size: 3 * MiB, mediaType: "image/jpeg", modifiedAt: 5, badge: "SYNC_IN_PROGRESS" });
    await expect(first.sync()).rejects.toMatchObject({ code: "UNAVAILABLE" });
    await first.client.close();

    const { files, link, sync } = await deviceOn(server, "photos", { storage: sqliteStorage(path) });
    const progress = [];
    files.onProgress((event) => progress.push(event));
    await sync();
    expect(progress.map(({ bytes }) => bytes)).toEqual([0, expect.any(Number), 3 * MiB]);
    expect(progress[0]).toMatchObject({ direction: "upload", path: "2026/cat.jpg" });
    expect(await filesAt(server.url, server.adminKey, "photos").digest("2026/cat.jpg")).toBe(sha256(bytes));
    expect((await fetch(await files.link("2026/cat.jpg"))).headers.get("content-type")).toBe("image/jpeg");
    link.allow = () => false;
    expect(await digest(files, "2026/cat.jpg")).toBe(sha256(bytes));
    expect(badges(files)).toEqual({ 2026: "SYNC_COMPLETE", "2026/cat.jpg": "SYNC_COMPLETE" });
  });

  test("every kind of source gives the same content, and other things are refused", async () => {
    const { a, settle } = await pair();
    const bytes = Buffer.from("-héllo").subarray(1);
    const sources = ["héllo", bytes, new Uint8Array(bytes).buffer, new Blob([bytes]), new Blob([bytes]).stream()];
    await Promise.all([...sources, ""].map((source, n) => a.files.put(`d/${n}`, source)));
    expect(Object.values(await settle())).toEqual([...sources.map(() => "héllo"), ""]);
    await expect(a.files.put("x", { not: "bytes" })).rejects.toThrow("must be a Blob");
    await expect(a.files.put("d", "x")).rejects.toThrow("is a folder");
    await expect(a.files.put("d/0/x", "x")).rejects.toThrow("is a file");
    await expect(a.files.move("d/0", "d/1")).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
    expect([await a.files.get("none"), a.files.list("none"), await a.files.delete("none")]).toEqual([
      undefined,
      [],
      false,
    ]);
  });

  test("of two puts to one path, the later call wins", async () => {
    const { a, settle } = await pair();
    await Promise.all([a.files.put("x", noise(MiB)), a.files.put("x", "later")]);
    expect(await settle()).toEqual({ x: "later" });
  });

  test("an observer sees edits, moves and badges, and nothing for other folders", async () => {
    const { raw, a } = await pair();
    const seen = [];
    a.files.observe("d", (entries) => seen.push(entries.map(({ name, badge }) => `${name} ${badge.slice(5)}`).join()));
    await a.files.put("d/x", "x");
    await a.sync();
    await raw.put("elsewhere", "e");
    await raw.move("d/x", "d/y");
    await a.sync();
    expect(seen).toEqual(["", "x IN_PROGRESS", "x COMPLETE", "y COMPLETE"]);
  });

  test("transfers resume, and an edit carries only its own blocks", async () => {
    const { a, b } = await pair();
    const bytes = noise(8 * MiB);
    await a.files.put("big", bytes);
    a.link.allow = () => a.link.sent < 4 * MiB;
    await expect(a.sync()).rejects.toMatchObject({ code: "UNAVAILABLE" });
    a.link.allow = () => true;
    await a.sync();
    await b.sync();
    b.link.allow = () => b.link.received < 4 * MiB;
    await expect(b.files.get("big")).rejects.toMatchObject({ code: "UNAVAILABLE" });
    b.link.allow = () => true;
    await b.files.download("");

    const edited = Buffer.concat([Buffer.from("!"), bytes]);
    await a.files.put("big", edited);
    await a.sync();
    await b.sync();
    expect(sha256(Buffer.from(await new Response(b.files.stream("big")).arrayBuffer()))).toBe(sha256(edited));
    expect(Math.max(a.link.sent, b.link.received)).toBeLessThan(9 * MiB);
  });

  test("evicting frees bytes, but never those still to upload", async () => {
    const { a } = await pair({ synced: "s" });
    await a.files.download("");
    await a.files.put("unsent", "u");
    a.link.allow = () => false;
    await a.files.evict("");
    await expect(a.files.get("synced")).rejects.toMatchObject({ code: "UNAVAILABLE" });
    expect(await text(a.files, "unsent")).toBe("u");
    a.link.allow = () => true;
    await a.files.delete("unsent");
    await a.sync();
    await expect.poll(() => seamOf(a.files.container).blobs.keys()).toEqual([]);
  });

  test("two offline edits keep both, with one copy however often each saved", async () => {
    const { a, b, settle } = await pair({ "doc.txt": "one" });
    for (const save of [1, 2, 3]) {
      await a.files.put("doc.txt", `a${save}`);
      await b.files.put("doc.txt", `b${save}`);
    }
    expect(await settle()).toEqual({ "doc.txt": "a3", "doc (conflict).txt": "b3" });
  });

  test("under REJECT, the second of two edits is rejected and kept", async () => {
    const { raw, a, b } = await pair({ doc: "one" });
    await raw.configure({ conflictStrategy: "REJECT" });
    await Promise.all([a.files.put("doc", "a"), b.files.put("doc", "b")]);
    for (const device of [a, b]) await device.sync();
    expect([await raw.text("doc"), badges(b.files)]).toEqual(["a", { doc: "SYNC_FAILED" }]);
    await b.files.container.rejections()[0].retry();
    await b.sync();
    expect(await raw.text("doc")).toBe("b");
  });

  test("folders made offline under one name join, and files of one name are both kept", async () => {
    const { a, b, settle } = await pair();
    for (const [{ files }, who] of [
      [a, "a"],
      [b, "b"],
    ]) {
      await files.put(`x/y/${who}`, who);
      await files.put("x/y/same", "same");
      await files.put("x/y/clash", who);
    }
    await a.sync();
    b.link.allow = (url) => !url.includes("/blocks/");
    await b.sync().catch(() => b.files.container.pull());
    expect(await text(b.files, "x/y/b")).toBe("b");
    b.link.allow = () => true;
    const tree = { "x/y/a": "a", "x/y/b": "b", "x/y/same": "same", "x/y/clash": "a", "x/y/clash (conflict)": "b" };
    expect(await settle()).toEqual(tree);
  });

  test.each(["deletion", "edit"])("an edit beats a deletion, when the %s syncs first", async (first) => {
    const { a, b, settle } = await pair({ "d/e/edited": "one", "d/other": "x" });
    await a.files.delete("d");
    await b.files.put("d/e/edited", "two");
    expect(await (first === "deletion" ? settle(a, b, a) : settle(b, a, b))).toEqual({ "d/e/edited": "two" });
  });

  test("an edit follows a file that was renamed elsewhere", async () => {
    const { a, b, settle } = await pair({ "old/doc": "one" });
    await a.files.move("old/doc", "old/renamed");
    await a.files.move("old", "new");
    await b.files.put("old/doc", "two");
    expect(await settle()).toEqual({ "new/renamed": "two" });
  });

  test("of two moves that would make a cycle, the second is rejected", async () => {
    const { a, b } = await pair({ "m/1": "1", "n/2": "2" });
    await a.files.move("m", "n/m");
    await b.files.move("n", "m/n");
    for (const device of [a, b]) await device.sync();
    expect(b.files.container.rejections()).toMatchObject([{ code: "CONFLICT" }]);
    expect(await contents(b.files)).toEqual({ "n/2": "2", "n/m/1": "1" });
  });

  test("a refused file fails its folder's badge, and is kept for a retry", async () => {
    const { raw } = await pair({ "d/a": "a", "e/b": "b" });
    await raw.share("guest", "VIEWER");
    const { files, sync } = await deviceOn(server, raw.id, { token: await tokenFor(server, "guest") });
    await sync();
    await files.put("d/new", "mine");
    await sync();
    expect(badges(files)).toMatchObject({ d: "SYNC_FAILED", "d/a": "SYNC_COMPLETE", e: "SYNC_COMPLETE" });
    await files.evict("");
    await raw.share("guest", "EDITOR");
    await files.container.rejections()[0].retry();
    await sync();
    expect([await raw.text("d/new"), badges(files).d]).toEqual(["mine", "SYNC_COMPLETE"]);
  });

  test("edits under a path whose sync is off wait until it is on", async () => {
    const { raw, a } = await pair();
    await a.files.container.updateSyncSettings({ overrides: [{ path: "off", enabled: false }] });
    await a.files.put("off/x", "x");
    await a.files.put("on", "y");
    await a.sync();
    expect(await raw.names()).toEqual(["on"]);
    await a.files.container.updateSyncSettings({ overrides: [] });
    await a.sync();
    expect(await raw.text("off/x")).toBe("x");
  });
});

test("after a restore, a file that only the device has can be sent again", async () => {
  const [data, backup] = [tempDirectory(), tempDirectory()];
  const server = await startServer({ data });
  onTestFinished(() => server.close());
  const restart = async (meanwhile) => {
    await server.close();
    meanwhile();
    Object.assign(server, await startServer({ data, port: Number(new URL(server.url).port) }));
  };
  const raw = await newFiles(server);
  await restart(() => cpSync(data, backup, { recursive: true }));
  const { files, sync } = await deviceOn(server, raw.id);
  await files.put("d/e/only", "here");
  await expect.poll(() => sync().then(() => true)).toBe(true);
  await restart(() => {
    rmSync(data, { recursive: true });
    cpSync(backup, data, { recursive: true });
  });
  await expect.poll(() => sync().then(() => true)).toBe(true);
  await files.evict("");
  for (const rejection of files.container.rejections()) await rejection.retry();
  await sync();
  expect(await raw.text("d/e/only")).toBe("here");
});

describeInBrowser("files in a browser", () => {
  test("a file put offline outlasts a reload, an SVG shows in an img, and an uploaded page does not run", async () => {
    const server = await startServer();
    const [site, browser] = [await servePage(new URL("./page.ts", import.meta.url)), await launchBrowser()];
    onTestFinished(() => Promise.all([browser.close(), site.close()]).then(server.close));
    const raw = await newFiles(server);
    const page = await browser.newPage();
    const open = async () => {
      await page.goto(site.url);
      await page.evaluate((args) => globalThis.start(...args), [server.url, server.adminKey, raw.id]);
    };
    await open();
    await page.evaluate(() =>
      files.put(
        "big",
        Uint8Array.from({ length: 3_000_000 }, (_, n) => (n * n) % 251),
      ),
    );
    await open();
    expect(await page.evaluate(async () => (await files.get("big")).size)).toBe(3_000_000);
    await raw.put("pic.svg", '<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"/>');
    await page.evaluate(() => files.container.sync());
    const same = await raw.put(
      "same",
      Uint8Array.from({ length: 3_000_000 }, (_, n) => (n * n) % 251),
    );
    expect(await raw.node("big")).toMatchObject({ contentHash: same.contentHash });
    const width = await page.evaluate(async () => {
      const image = Object.assign(new Image(), { src: await files.link("pic.svg") });
      await image.decode();
      return [image.width, (await files.get("pic.svg")).size];
    });
    expect(width).toEqual([7, 62]);

    await raw.put("page.html", "<script>document.title = 'ran'</script>");
    const url = await page.evaluate(() => files.link("page.html"));
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      page.evaluate((to) => location.assign(to), url),
    ]);
    expect([download.suggestedFilename(), page.url()]).toEqual(["page.html", expect.stringContaining(site.url)]);
  });
});
