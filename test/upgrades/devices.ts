// The folder and the RxDB replica of a fixture, as both the recorder and the tests run them.
import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { promisify } from "node:util";
import { createRxDatabase } from "rxdb";
import { getRxStorageMemory } from "rxdb/plugins/storage-memory";
import { fromRoot } from "../../scripts/layout.mjs";
import { replicateTidemark } from "../../src/bindings/rxdb/index.ts";
import { ADMIN_KEY } from "./fixture.ts";

export function syncFolder(url: string, folder: string, ...flags: string[]) {
  const command = [fromRoot("dist/cli/main.js"), "sync", folder, "folder", "--once", "--url", url, "--key", ADMIN_KEY];
  return promisify(execFile)(process.execPath, [...command, ...flags]);
}

export async function replicateTodos(url: string) {
  const storage = getRxStorageMemory();
  const database = await createRxDatabase({ name: `db-${randomUUID()}`, storage, multiInstance: false });
  const properties = { id: { type: "string", maxLength: 100 }, title: { type: "string" } };
  const schema = { version: 0, primaryKey: "id", type: "object", properties };
  const { todos } = await database.addCollections({ todos: { schema } });
  const replication = replicateTidemark({
    collection: todos,
    url,
    token: ADMIN_KEY,
    container: "rxdb",
    autoStart: false,
  });
  return { replication, close: () => database.remove() };
}
