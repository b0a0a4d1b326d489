import { expect, test } from "vitest";
import { runExamples } from "../support/docs-examples.ts";
import { startServer } from "../support/server.ts";

test("the example in docs/http.md runs", async () => {
  const server = await startServer();
  await expect(runExamples("docs/http.md", server).finally(server.close)).resolves.not.toThrow();
});
