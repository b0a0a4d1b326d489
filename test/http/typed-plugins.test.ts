import { createClient } from "graphql-ws";
import { expect, onTestFinished, test } from "vitest";
import WebSocket from "ws";
import { serveModels } from "../amplify/support/endpoint.ts";
import { startServer } from "../support/server.ts";

test("a plugin sees and changes a typed endpoint's operations, over HTTP and on both kinds of socket", async () => {
  const shout = ({ result }) => {
    const [post] = Object.values(result.data ?? {});
    if (post?.title) post.title = post.title.toUpperCase();
  };
  const plugin = {
    onExecute: () => ({ onExecuteDone: shout }),
    onSubscribe: () => ({ onSubscribeResult: () => ({ onNext: shout }) }),
  };
  const server = await startServer({ plugins: [plugin] });
  onTestFinished(server.close);
  const api = await serveModels(server);
  const realtime = await api.socket();
  await realtime.start("a", "subscription { onCreatePost { title } }");
  const created = await api.run('mutation { createPost(input: { id: "p", title: "x" }) { title } }');
  expect(JSON.stringify(created)).toContain('"title":"X"');
  await expect.poll(realtime.events).toEqual([["a", { title: "X" }]]);

  const connectionParams = { authorization: `Bearer ${server.adminKey}` };
  const client = createClient({ url: api.endpoint.replace("http", "ws"), webSocketImpl: WebSocket, connectionParams });
  onTestFinished(() => client.dispose());
  const { value } = await client.iterate({ query: '{ getPost(id: "p") { title } }' }).next();
  expect(value).toEqual({ data: { getPost: { title: "X" } } });
});
