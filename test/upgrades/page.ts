// The browser's side of the IndexedDB fixture.
import { openFiles } from "../../src/client/files/index.ts";
import { connect } from "../../src/client/index.ts";
import { offlineOptions } from "./address.ts";

async function open(serverUrl: string, token: string) {
  const client = connect({ ...offlineOptions(serverUrl), token });
  const [notes, files] = [await client.open("~notes"), await openFiles(client, "~files")];
  return { client, notes, files, todos: notes.collection("todos") };
}

async function queueEdits(serverUrl: string, token: string) {
  const { client, notes, files, todos } = await open(serverUrl, token);
  await todos.create({ id: "synced", title: "Milk", votes: 1, tags: ["a"], big: 9007199254740993n });
  await todos.create({ id: "doomed", title: "Eggs" });
  await Promise.all([notes.sync(), files.container.sync()]);
  await todos.update("synced", { title: "Oat milk" });
  await todos.increment("synced", { votes: 2 });
  await todos.editList("synced", "tags", { insert: ["b"] });
  await todos.delete("doomed");
  await todos.create({ id: "queued", title: "nul\0 é" });
  await files.put("queued.txt", "Not yet uploaded.");
  await client.close();
}

async function syncQueue(serverUrl: string, token: string) {
  const { client, notes, files, todos } = await open(serverUrl, token);
  const before = { pending: notes.pendingCount(), items: await todos.find({ sort: { id: "asc" } }) };
  await Promise.all([notes.sync(), files.container.sync()]);
  const after = { pending: notes.pendingCount(), rejections: notes.rejections().length };
  await client.close();
  return { before, after };
}

function answer(request: IDBRequest) {
  return new Promise<any>((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

async function dumpDatabases() {
  const dumps = [];
  for (const { name, version } of await indexedDB.databases()) {
    const database = await answer(indexedDB.open(name));
    const stores = {};
    for (const storeName of database.objectStoreNames) {
      const store = database.transaction(storeName).objectStore(storeName);
      const [keys, values] = await Promise.all([answer(store.getAllKeys()), answer(store.getAll())]);
      stores[storeName] = values.map((value, at) =>
        value instanceof Uint8Array ? { key: keys[at], bytes: [...value] } : { key: keys[at], value },
      );
    }
    database.close();
    dumps.push({ name, version, stores });
  }
  return dumps;
}

async function loadDatabases(dumps) {
  for (const { name, version, stores } of dumps) {
    const opening = indexedDB.open(name, version);
    opening.onupgradeneeded = () => {
      for (const [storeName, rows] of Object.entries<any[]>(stores)) {
        const store = opening.result.createObjectStore(storeName);
        for (const { key, value, bytes } of rows) store.add(bytes ? Uint8Array.from(bytes) : value, key);
      }
    };
    (await answer(opening)).close();
  }
}

Object.assign(window, { fixture: { queueEdits, syncQueue, dumpDatabases, loadDatabases } });
