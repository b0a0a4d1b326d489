// Each program that writes to a server, behind one interface, so that every kind of fault is tried on all of them.
import { onTestFinished } from "vitest";
import { openFiles } from "../../src/client/files/index.ts";
import { FolderSync } from "../../src/folder/folder-sync.ts";
import { watch } from "../../src/folder/watch.ts";
import { createCredentials } from "../../src/protocol/credentials.ts";
import { serverAt } from "../../src/protocol/server.ts";
import { blobSource } from "../../src/transfer/bytes.ts";
import { importRecords } from "../../src/transfer/import.ts";
import { device, newClient, stored } from "../client/devices.ts";
import { filesAt, newDevice, noise, tokenFor } from "../files/support.ts";
import { replica, TODO } from "../rxdb/replicas.ts";

/** Texts of these sizes, by name, no two alike. */
export const itemsOf = (sizes: Record<string, number>): Record<string, string> =>
  Object.fromEntries(
    Object.entries(sizes).map(([name, size]) => [name, noise(size, name).toString("base64").slice(0, size)]),
  );

const rowsOf = (items) => Object.entries(items).map(([id, note]) => ({ id, title: id, note }));
const complaintsOf = (container) =>
  [container.status.error, ...container.rejections()].map((each) => each?.message ?? "").join("\n");

/** Each starts to send the items, keeps at it until the test ends, and gives a function for all that it has reported. */
const SENDERS = {
  async "the client"({ url, token, container: ref, items, timeoutMs }) {
    const { client, container, todos } = await device({ url }, ref, { token, timeoutMs, onError() {} });
    await todos.createMany(rowsOf(items));
    client.start();
    return () => complaintsOf(container);
  },

  async "the client's files"({ url, token, container, items, timeoutMs }) {
    const client = newClient({ url }, { token, timeoutMs, onError() {} });
    const files = await openFiles(client, container);
    for (const [name, text] of Object.entries(items)) await files.put(name, text);
    client.start();
    return () => complaintsOf(files.container);
  },

  async "folder sync"({ url, token, container, items, timeoutMs }) {
    const folder = newDevice({ url }, container, token);
    folder.write(items);
    const stop = new AbortController();
    const server = { url, timeoutMs, headers: { authorization: `Bearer ${token}` } };
    const sync = await FolderSync.open({ folder: folder.root, container, server, signal: stop.signal });
    const said = [];
    const watching = watch(sync, {
      onSynced: ({ problems }) => said.push(...problems.map(({ path, message }) => `${path}: ${message}`)),
      onTrouble: (message) => said.push(message),
    });
    onTestFinished(() => {
      stop.abort();
      return watching.finally(() => sync.close());
    });
    return () => said.join("\n");
  },

  async RxDB({ url, token, container, items, timeoutMs }) {
    const rx = await replica({ url }, container, { schema: TODO, token, timeoutMs, isStarted: false });
    await rx.todos.bulkInsert(rowsOf(items));
    void rx.start();
    return () => rx.errors.flatMap(({ parameters }) => parameters.errors.map(({ message }) => message)).join("\n");
  },

  async import({ url, token, container, items, timeoutMs }) {
    const { request } = serverAt({ url, timeoutMs, credentials: createCredentials(token) });
    const file = blobSource("todos.json", new Blob([JSON.stringify(rowsOf(items))]));
    const said = [];
    const importing = importRecords({ request, container, collection: "todos" }, file, {
      onNotice: (message) => said.push(message),
      onBadRow: ({ problem }) => said.push(problem),
    });
    onTestFinished(async () => void (await importing));
    return () => said.join("\n");
  },
};

export const CALLERS = Object.keys(SENDERS);

/** Has a caller send items to a new container, with a user's token, by way of `url`. */
export async function send(caller: string, server, url: string, items: Record<string, string>, timeoutMs?: number) {
  const holdsFiles = /files|folder/.test(caller);
  const token = await tokenFor(server, "ada");
  const container = await server.as(token).newContainer(holdsFiles ? { kind: "FILES" } : {});
  const said = await SENDERS[caller]({ url, token, container, items, timeoutMs });
  const files = filesAt(server.url, token, container);

  async function textsOnServer() {
    if (holdsFiles) return Promise.all((await files.names()).map(async (name) => [name, await files.text(name)]));
    return Object.entries(await stored(server, container)).map(([id, { note }]) => [id, note]);
  }
  /** The names of the items that the server has whole. */
  const arrived = async () =>
    (await textsOnServer())
      .filter(([name, text]) => text === items[name])
      .map(([name]) => name)
      .sort();
  return { said, arrived };
}
