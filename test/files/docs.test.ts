import { onTestFinished, test } from "vitest";
import { runExamples } from "../support/docs-examples.ts";
import { startServer } from "../support/server.ts";

test("the examples in docs/files.md give what the page says", async () => {
  const server = await startServer();
  onTestFinished(server.close);
  await runExamples("docs/files.md", server);
}, 180_000);
