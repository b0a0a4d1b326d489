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

it("the README's example runs, and its record reaches the user's own container", { timeout: 180_000 }, async () => {
  const server = await startServer();
  onTestFinished(server.close);
  const { app } = await server.request("{ app { key } }");
  const replace = { "tm_key_…": app.key, "npx tidemark": "tidemark" };
  await runExamples("README.md", { url: server.url, adminKey: server.adminKey, replace });
  const { containers } = await server.request("{ containers { items { id template } } }");
  expect(containers.items).toMatchObject([{ template: "list" }]);
  const { baseSync } = await server.request(`{ baseSync(container: "${containers.items[0].id}") { items { data } } }`);
  expect(baseSync.items).toEqual([{ data: { title: "Milk", done: true } }]);
});
