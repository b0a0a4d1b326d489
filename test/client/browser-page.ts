import * as tidemark from "../../src/client/index.ts";
import { runCase } from "./storage-contract.ts";

async function open(options, ref) {
  const client = tidemark.connect({ retry: { minMs: 20, maxMs: 300 }, ...options });
  const container = await client.open(ref);
  const todos = container.collection("todos");
  Object.assign(window, { client, container, todos });
  todos.observe({}, ({ items }) => {
    document.title = items.map(({ id }) => id).join() || "none";
  });
}

Object.assign(window, { tidemark, runCase, openContainer: open });
