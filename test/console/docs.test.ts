import { test } from "vitest";
import { runExamples } from "../support/docs-examples.ts";
import { startServer } from "../support/server.ts";

test("the examples in docs/console.md run", async ({ onTestFinished }) => {
  const { url, adminKey, close } = await startServer();
  onTestFinished(close);
  await runExamples("docs/console.md", { url, adminKey });
});
