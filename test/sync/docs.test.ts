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

it("the README's example runs, and its record reaches the server", async () => {
  const server = await startServer();
  onTestFinished(server.close);
  await runExamples("README.md", server);
  const { baseSync } = await server.request('{ baseSync(container: "~notes") { items { data } } }');
  expect(baseSync.items).toEqual([{ data: { title: "Milk", done: true } }]);
});
