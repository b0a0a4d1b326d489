import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { DEFAULT_ACCESS_LIMITS } from "../../src/server/settings/access-limits.ts";
import { runExamples } from "../support/docs-examples.ts";
import { startServer } from "../support/server.ts";
import { admin } from "./fixtures.ts";

test("the examples of the access page run", { timeout: 180_000 }, async () => {
  const server = await startServer();
  onTestFinished(server.close);
  await runExamples("docs/access.md", { url: server.url, adminKey: server.adminKey });
  expect(await admin(server).call("{ apps { name } }")).toEqual([{ name: "default" }, { name: "Shop" }]);
});

test("the access page names each limit", () => {
  const page = readFileSync(new URL("../../docs/access.md", import.meta.url), "utf8");
  expect(Object.keys(DEFAULT_ACCESS_LIMITS).filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});
