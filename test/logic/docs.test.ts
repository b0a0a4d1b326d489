import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { exampleProject, readExamples, runExamples } from "../support/docs-examples.ts";
import { spawnServer } from "../support/process.ts";
import { apiClient } from "../support/server.ts";

function serve(code: string) {
  const file = join(exampleProject().directory, "app.mjs");
  writeFileSync(file, code);
  return spawnServer({ args: ["--app", file] });
}

test("the examples in docs/logic.md and docs/webhooks.md run", { timeout: 240_000 }, async () => {
  const server = await serve(readExamples("docs/logic.md").find(({ flags }) => flags.includes("file=shop.mjs")).code);
  await runExamples("docs/logic.md", server);
  await runExamples("docs/webhooks.md", server);
});

test("a served app's stray rejection is logged, and its loop is stopped", { timeout: 240_000 }, async () => {
  const server = await serve(`export default { version: 1, templates: {}, functions: {
    stray: { run() { Promise.reject(new Error("Nobody awaits this.")); return 1; } },
    spin: { async run() { await null; for (;;); } },
  } };`);
  const call = (name: string) =>
    apiClient(server.url, server.adminKey).raw(`mutation { callFunction(name: "${name}") }`);
  await call("stray");
  await server.waitForOutput(/Nobody awaits this/);
  expect((await call("spin")).errors[0].message).toContain("was stopped");
  expect(await call("stray")).toEqual({ data: { callFunction: 1 } });
});
