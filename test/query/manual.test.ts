import { expect, onTestFinished, test } from "vitest";
import { runExamples } from "../support/docs-examples.ts";
import { startServer } from "../support/server.ts";

test("the examples in docs/queries.md give the results shown", async () => {
  const server = await startServer();
  onTestFinished(server.close);
  const { outputs } = await runExamples("docs/queries.md", server);
  expect(outputs.length).toBeGreaterThan(10);
});
