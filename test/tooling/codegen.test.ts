import { readFileSync } from "node:fs";
import { executeCodegen, loadContext } from "@graphql-codegen/cli";
import { expect, test } from "vitest";
import { fromRoot } from "../../scripts/layout.mjs";
import { spawnScript } from "../support/process.ts";
import { startServer } from "../support/server.ts";

test("the typed operations are what `npm run codegen` writes", async () => {
  const context = await loadContext(fromRoot("codegen.yml"));
  context.updateConfig({ silent: true });
  const { result, error } = await executeCodegen(context);
  expect(error).toBeFalsy();
  expect(result.length).toBeGreaterThan(0);
  const stale = result.filter(({ filename, content }) => readFileSync(fromRoot(filename), "utf8") !== content);
  expect(stale.map(({ filename }) => filename)).toEqual([]);
});

test("the example calls a server with its typed operations", async () => {
  const server = await startServer();
  const env = { TIDEMARK_ADMIN_KEY: server.adminKey };
  const example = spawnScript(fromRoot("examples/typed-operations/main.ts"), [server.url], { env });
  const { stdout, stderr } = await example.finished.finally(server.close);
  expect({ stdout, stderr }).toEqual({ stdout: 'Version 2: {"title":"Milk","done":true}\n', stderr: "" });
});
