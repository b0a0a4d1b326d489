import { expect, it, onTestFinished } from "vitest";
import { runExamples } from "../support/docs-examples.ts";
import { startServer } from "../support/server.ts";

it("the examples of the protocol page run, and give the results shown", async () => {
  const server = await startServer();
  onTestFinished(server.close);
  await runExamples("docs/protocol.md", server);
  const { record } = await server.request('{ record(container: "shop", collection: "items", id: "tea") { data } }');
  expect(record.data.stock).toBe(14);
});
