import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { stored } from "../client/devices.ts";
import { newDevice } from "../files/support.ts";
import { startBadNetwork } from "../support/bad-network.ts";
import { describeWithNginx, startNginx } from "../support/nginx.ts";
import { runCli, spawnCli, tempDirectory } from "../support/process.ts";
import { startServer } from "../support/server.ts";
import { itemsOf } from "./callers.ts";

const server = {};
beforeAll(async () => void Object.assign(server, await startServer({ maxRecordBytes: 4_000_000 })));
afterAll(() => server.close());

const via = ({ url }) => ["--url", url, "--key", server.adminKey];

function fileOf(items) {
  const file = join(tempDirectory(), "todos.ndjson");
  const lines = Object.entries(items).map(([id, note]) => JSON.stringify({ id, note }));
  writeFileSync(file, lines.join("\n"));
  return file;
}

describeWithNginx("behind nginx", () => {
  test("import sends what passes, and names the line that cannot", async () => {
    const nginx = await startNginx(server, { bodyLimit: "default" });
    const container = await server.newContainer();
    const file = fileOf(itemsOf({ a: 600_000, b: 600_000, huge: 1_200_000, z: 10 }));
    const { code, stderr } = await runCli(["import", container, "todos", file, ...via(nginx)]);
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/ndjson:3: A proxy in front of/) });
    expect(Object.keys(await stored(server, container)).sort()).toEqual(["a", "b", "z"]);
  });

  test("sync reports the file that cannot pass, and sends it once the limit is raised", async () => {
    const nginx = await startNginx(server, { bodyLimit: "150k" });
    const folder = newDevice(server, "limited");
    folder.write(itemsOf({ huge: 600_000, small: 10 }));
    expect(await runCli(["sync", folder.root, "limited", "--once", ...via(nginx)])).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/^1 uploaded, 1 not synced/),
      stderr: expect.stringMatching(/^error: huge: A proxy in front of/),
    });
    expect(await folder.sync()).toMatchObject({ uploaded: 1, problems: [] });
  });
});

test("a command that meets a portal names it", async () => {
  const network = await startBadNetwork(server);
  network.page = { status: 302 };
  expect(await runCli(["app", "list", ...via(network)])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error: .* not Tidemark's .*Hotel Wi-Fi.*\n$/),
  });
});

test("export waits out a proxy's page, says so, and writes every record", async () => {
  const container = await server.newContainer();
  const create =
    'mutation ($container: ID!) { createRecord(container: $container, collection: "todos", id: "a", data: {}) { record { id } } }';
  await server.request(create, { container });
  const network = await startBadNetwork(server);
  network.page = { status: 404 };
  network.isIntercepted = (_, body) => body.includes("query Export");
  const command = spawnCli(["export", container, "todos", "--format", "ndjson", ...via(network)]);
  await command.waitForOutput(/Waiting for the server.*Hotel Wi-Fi/);
  network.page = undefined;
  expect(await command.finished).toMatchObject({ code: 0, stdout: '{"id":"a"}\n' });
});
