import { test } from "vitest";
import { runExamples } from "../support/docs-examples.ts";
import { startServer } from "../support/server.ts";

test.each(["docs/client.md", "docs/client-sync.md"])("the examples of %s run, and print what it says", async (page) => {
  const server = await startServer();
  const { createToken } = await server.request('mutation { createToken(input: { subject: "ann" }) { token } }');
  await runExamples(page, { ...server, env: { USER_TOKEN: createToken.token } }).finally(server.close);
});
