import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import WebSocket from "ws";
import { filesAt, tokenFor } from "../files/support.ts";
import { newStore, recordsOf, serve } from "../operations/stores.ts";
import { describeInBrowser, launchBrowser, servePage } from "../support/browser.ts";
import { tempDirectory } from "../support/process.ts";
import { replicateTodos, syncFolder } from "./devices.ts";
import { ADMIN_KEY, RELEASED_VERSIONS, readJson, send, unpack } from "./fixture.ts";

declare const fixture;

describe.each(RELEASED_VERSIONS)("release %s", (version) => {
  async function openDevices() {
    const directory = join(unpack(version, tempDirectory()), "devices");
    const server = await serve(await newStore("sqlite", { data: join(directory, "store") }), { adminKey: ADMIN_KEY });
    return { server, at: (name: string) => join(directory, name) };
  }

  describeInBrowser("in Chromium", () => {
    test("left an IndexedDB store that opens whole, and sends its queued edits and files", async () => {
      const { server, at } = await openDevices();
      const { token } = readJson(at("user.json"));
      const [site, browser] = await Promise.all([servePage(new URL("./page.ts", import.meta.url)), launchBrowser()]);
      onTestFinished(async () => void (await Promise.all([browser.close(), site.close()])));
      const page = await browser.newPage();
      await page.goto(site.url);
      await page.evaluate((dumps) => fixture.loadDatabases(dumps), readJson(at("indexed-db.json")));

      const edited = { title: "Oat milk", votes: 3, tags: ["a", "b"] };
      expect(await page.evaluate(([url, user]) => fixture.syncQueue(url, user), [server.url, token])).toMatchObject({
        before: { pending: 5, items: [{ id: "queued" }, { id: "synced", ...edited, big: 9007199254740993n }] },
        after: { pending: 0, rejections: 0 },
      });
      expect(await recordsOf(server.as(token), "~notes")).toEqual({
        queued: { title: "nul\0 é" },
        synced: { ...edited, big: { $int: "9007199254740993" } },
      });
      const upload = await send(server.url, { path: "/files/~files/queued.txt", method: "GET", key: token });
      expect(upload).toBe("Not yet uploaded.");
    });
  });

  test("left a folder that remembers what it synced, and which path is off", async () => {
    const { server, at } = await openDevices();
    const files = filesAt(server.url, ADMIN_KEY, "folder");
    writeFileSync(at("folder/docs/edited.txt"), "Edited after the upgrade.");
    rmSync(at("folder/docs/deleted.txt"));
    await files.put("docs/kept.txt", "Edited elsewhere.");
    await syncFolder(server.url, at("folder"));
    expect({
      onServer: [await files.names(), await files.names("docs")],
      uploaded: await files.text("docs/edited.txt"),
      downloaded: readFileSync(at("folder/docs/kept.txt"), "utf8"),
      keptPrivate: existsSync(at("folder/private/diary.txt")),
    }).toEqual({
      onServer: [["docs"], ["edited.txt", "kept.txt"]],
      uploaded: "Edited after the upgrade.",
      downloaded: "Edited elsewhere.",
      keptPrivate: true,
    });
  });

  test("left an RxDB checkpoint from which only what is new is pulled", async () => {
    const { server, at } = await openDevices();
    const { identifier, checkpoint } = readJson(at("rxdb.json"));
    const { replication, close } = await replicateTodos(server.url);
    onTestFinished(async () => void (await close()));
    const { documents } = await replication.pull.handler(checkpoint, 10);
    expect(replication.replicationIdentifier).toBe(identifier);
    expect(documents.map(({ id }) => id)).toEqual(["after"]);
  });

  test.each(["websocket", "sse", "poll"])("has a client that syncs with today's server, by %s", async (transport) => {
    const released = await import(pathToFileURL(join(unpack(version, tempDirectory()), "programs/client.mjs")).href);
    const server = await serve(await newStore("sqlite"));
    const token = await tokenFor(server, "writer");
    async function openDevice() {
      const client = released.connect({ url: server.url, token, transports: [transport], WebSocket });
      onTestFinished(() => client.close());
      const notes = await client.open("~notes");
      return { client, notes, todos: notes.collection("todos"), files: await released.openFiles(client, "~files") };
    }
    const [phone, laptop] = [await openDevice(), await openDevice()];
    await expect.poll(() => laptop.client.connection).toEqual({ state: "online", transport });

    await phone.todos.create({ id: "a", title: "Milk", votes: 1, at: new Date(5) });
    await expect.poll(() => laptop.todos.get("a")).toMatchObject({ title: "Milk", at: new Date(5) });

    laptop.client.stop();
    await phone.todos.update("a", { title: "Oat milk" });
    await phone.notes.sync();
    await laptop.todos.update("a", { title: "Soy milk" });
    await laptop.todos.increment("a", { votes: 2 });
    laptop.client.start();
    await expect.poll(() => phone.todos.get("a")).toMatchObject({ title: "Oat milk", votes: 3 });
    await expect.poll(() => laptop.notes.conflicts()).toMatchObject([{ kept: "Oat milk", lost: "Soy milk" }]);

    await phone.files.put("docs/a.txt", "A file.");
    await phone.todos.delete("a");
    await expect.poll(async () => (await laptop.files.get("docs/a.txt"))?.text()).toBe("A file.");
    await expect.poll(() => laptop.todos.count()).toBe(0);
  });
});
