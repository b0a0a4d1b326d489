import { onTestFinished, test } from "vitest";
import { runExamples } from "../support/docs-examples.ts";
import { startServer } from "../support/server.ts";

test("the example in docs/rxdb.md runs, and exits once its database is closed", async () => {
  const server = await startServer();
  onTestFinished(() => server.close());
  await runExamples("docs/rxdb.md", server);
});
