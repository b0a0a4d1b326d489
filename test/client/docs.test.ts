import { test } from "vitest";
import { runExamples } from "../support/docs-examples.ts";
import { startServer } from "../support/server.ts";

test.each(["docs/client.md", "docs/client-sync.md"])("the examples of %s run, and print what it says", async (page) => {
  const server = await startServer();
  await runExamples(page, server).finally(server.close);
});
