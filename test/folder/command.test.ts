import { existsSync, renameSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { filesAt, newDevice } from "../files/support.ts";
import { runCli, spawnCli, tempDirectory } from "../support/process.ts";
import { startServer } from "../support/server.ts";

async function setUp() {
  const server = await startServer();
  onTestFinished(() => server.close());
  const device = newDevice(server, "docs");
  const args = ["sync", device.root, "docs", "--url", server.url, "--key", server.adminKey];
  return { server, device, args, files: filesAt(server.url, server.adminKey, "docs") };
}

test("--once makes the container, syncs, and status shows each badge", async () => {
  const { device, args, files } = await setUp();
  device.write({ "a/x.txt": "x", "evil\u001b[2J\nname": "y" });
  const run = await runCli([...args, "--once"]);
  expect(run).toMatchObject({ code: 0, stdout: expect.stringMatching(/^2 uploaded/) });
  expect(await files.text("a/x.txt")).toBe("x");
  device.write({ "a/new": "n" });
  expect((await runCli(["status", device.root])).stdout.split("\n")).toEqual([
    "SYNC_IN_PROGRESS  ./",
    "SYNC_IN_PROGRESS  a/",
    "SYNC_IN_PROGRESS  a/new  (To upload.)",
    "SYNC_COMPLETE     a/x.txt",
    "SYNC_COMPLETE     evil\\u001b[2J\\u000aname",
    "",
  ]);
});

test("a failure is one line that names the cause", async () => {
  const { server, device, args } = await setUp();
  const fails = async (given, cause) =>
    expect(await runCli(given)).toMatchObject({ code: 1, stderr: expect.stringMatching(cause) });
  await fails(["status", device.root], /^error: .* is not a synced folder.*\n$/);
  await fails([...args.with(1, device.at("absent")), "--once"], /^error: .* is missing.*\n$/);
  expect(existsSync(device.at("absent"))).toBe(false);
  await server.close();
  await fails([...args, "--once"], /^error: Could not reach .*ECONNREFUSED.*\n$/);
});

test("a watcher syncs both ways, outlasts a restart, has the folder to itself, and stops if it goes", async () => {
  const { server, device, args, files } = await setUp();
  const watcher = spawnCli(args);
  await watcher.waitForOutput(/Up to date/);
  device.write({ "deep/local": "from the folder" });
  await expect.poll(() => files.text("deep/local")).toBe("from the folder");
  await files.put("remote", "from the server");
  await expect.poll(() => device.tree().remote).toBe("from the server");
  await expect(device.sync()).rejects.toThrow("Another `tidemark sync`");

  await server.close();
  await watcher.waitForOutput(/Trying again/);
  device.write({ offline: "while away" });
  Object.assign(server, await startServer({ ...server.settings, port: Number(new URL(server.url).port) }));
  await expect.poll(() => files.text("offline")).toBe("while away");

  renameSync(device.root, join(tempDirectory(), "away"));
  await files.put("wake", "up");
  expect(await watcher.finished).toMatchObject({ code: 1, stderr: expect.stringContaining("Nothing was deleted") });
  expect(await files.names()).toEqual(["deep", "offline", "remote", "wake"]);
});
