import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { actor, refusal } from "../access/fixtures.ts";
import { readExamples, runExamples } from "../support/docs-examples.ts";
import { runCli, spawnServer, tempDirectory } from "../support/process.ts";
import { apiClient, startServer } from "../support/server.ts";

function saved(name: string, text: string): string {
  const path = join(tempDirectory(), name);
  writeFileSync(path, text);
  return path;
}

test("the examples in docs/hooks.md run", async () => {
  const file = readExamples("docs/hooks.md").find(({ flags }) => flags.includes("file=hooks.mjs"));
  const server = await spawnServer({ args: ["--hooks", saved("hooks.mjs", file.code)] });
  await runExamples("docs/hooks.md", server);
  await server.waitForOutput(/todos\/milk is at version 1/);
});

test("a CommonJS module gives hooks too", async () => {
  const file = saved("hooks.cjs", 'module.exports = { beforeWrite() { throw new Error("Closed."); } };');
  const server = await spawnServer({ args: ["--hooks", file] });
  const api = actor({ as: (key) => apiClient(server.url, key) }, server.adminKey);
  expect((await refusal(api.create(await api.newContainer(), "n"))).message).toContain("Closed.");
});

test("a file that does not load stops the server with one line", async () => {
  const { code, stderr } = await runCli([
    "serve",
    "--port",
    "0",
    "--hooks",
    saved("hooks.mjs", 'throw new Error("No.");'),
  ]);
  expect({ code, stderr }).toEqual({
    code: 1,
    stderr: expect.stringMatching(/^error: The hooks file .* did not load: Error: No\.\n$/),
  });
});

test.each([
  [() => "missing.mjs", "There is no hooks file"],
  [() => saved("hooks.mjs", "export const unrelated = 1;"), "exports no hook"],
  [() => ({ beforewrite() {} }), '"beforewrite", which is not a hook'],
  [() => ({ afterCommit: true }), "not a function"],
])("hooks that would do nothing are refused: %#", async (hooks, message) => {
  await expect(startServer({ hooks: hooks() })).rejects.toThrow(message);
});
