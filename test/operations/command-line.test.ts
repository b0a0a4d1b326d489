import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { createServer as createNetServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { COMMANDS } from "../../src/cli/commands.ts";
import { createServer } from "../../src/server/index.ts";
import { runCli, spawnCli, spawnServer, tempDirectory } from "../support/process.ts";
import { apiClient } from "../support/server.ts";

const oneLine = (pattern) => ({
  code: 1,
  stdout: "",
  stderr: expect.stringMatching(new RegExp(`^error: .*${pattern}.*\n$`)),
});

test("the first start prints the key and a link that signs in; a later one says how to replace it", async () => {
  const args = ["serve", "--port", "0", "--data", tempDirectory()];
  const first = spawnCli(args);
  const [, key] = await first.waitForOutput(/Admin key: (\S+)\n/);
  const [, url] = await first.waitForOutput(/listening on (\S+)/);
  expect(first.stdout).toContain(`${url}/graphql#key=${key}`);
  expect(await apiClient(url, key).newContainer()).toEqual(expect.any(String));
  const { code, stderr } = await first.stop("SIGINT");
  expect(code).toBe(0);
  expect(stderr).not.toContain(key);
  expect(
    stderr
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line).msg),
  ).toEqual(["Listening", "Stopping"]);

  const second = spawnCli(args);
  await second.waitForOutput(/tidemark admin-key/);
  expect((await second.stop()).stdout).not.toContain(key);
});

test("SIGTERM ends subscriptions and long polls with UNAVAILABLE, and exits with 0", async () => {
  const server = await spawnServer({ args: ["--drain-seconds", "100"] });
  const api = apiClient(server.url, server.adminKey);
  const container = await api.newContainer();
  const changes = api.subscribe("subscription ($container: ID!) { changes(container: $container) { revision } }", {
    container,
  });
  await changes.next();
  const poll = api.raw(
    "query ($container: ID!) { awaitChanges(positions: [{ container: $container, revision: 0 }]) { revision } }",
    { container },
  );
  const metrics = () => fetch(`${server.url}/metrics`, { headers: { authorization: `Bearer ${server.adminKey}` } });
  await expect.poll(async () => (await metrics()).text()).toContain("tidemark_requests_in_progress 1");
  const stopped = server.stop("SIGTERM");
  await expect(changes.next()).rejects.toMatchObject({ code: "UNAVAILABLE" });
  expect((await poll).errors[0].extensions.code).toBe("UNAVAILABLE");
  expect((await stopped).code).toBe(0);
});

test("a busy port gets one line, and no admin key is made and lost", async () => {
  const holder = createNetServer().listen(0, "127.0.0.1");
  onTestFinished(() => void holder.close());
  await once(holder, "listening");
  const data = join(tempDirectory(), "data");
  expect(await runCli(["serve", "--port", `${holder.address().port}`, "--data", data])).toMatchObject(
    oneLine("already in use"),
  );
  expect(existsSync(data)).toBe(false);
});

test("a directory that cannot be written gets one line", async () => {
  const file = join(tempDirectory(), "file");
  writeFileSync(file, "");
  expect(await runCli(["serve", "--port", "0", "--data", join(file, "data")])).toMatchObject(
    oneLine("Cannot write to the data directory"),
  );
});

test.each([
  [["serve", "--prot", "1"], "unknown option '--prot'.*--port"],
  [["serve", "--port", "http"], "--port must be a whole number"],
  [["srve"], "unknown command 'srve'.*serve"],
])("tidemark %j gets one line", async (args, pattern) => {
  expect(await runCli(args)).toMatchObject(oneLine(pattern));
});

test("help lists every command, and each of them loads", async () => {
  const { stdout } = await runCli(["--help"]);
  for (const [name, , load] of COMMANDS) {
    expect(stdout).toContain(`\n  ${name} `);
    expect((await load()).define).toBeTypeOf("function");
  }
});

test("the package's createServer listens, hands over a new key, and shows nothing else", async () => {
  const server = await createServer({ port: 0, data: tempDirectory(), logLevel: "silent" });
  expect(Object.keys(server).sort()).toEqual(["close", "newAdminKey", "url"]);
  await apiClient(server.url, server.newAdminKey).newContainer();
  await Promise.all([server.close(), server.close()]);
  await expect(fetch(`${server.url}/health`)).rejects.toThrow();
});
