// A device in Node, with its storage in the working directory.
import { runPhase } from "./phases.mjs";

const LOADERS = {
  async tidemark() {
    const [{ open }, { sqliteStorage }] = await Promise.all([
      import("./tidemark.mjs"),
      import("../../../dist/client/sqlite.js"),
    ]);
    return (server) => open(server, sqliteStorage("device.db"));
  },
  async pouchdb() {
    const [{ open }, { default: PouchDB }] = await Promise.all([import("./pouchdb.mjs"), import("pouchdb-node")]);
    return (server) => open(server, new PouchDB("device"));
  },
  async triplit() {
    const [{ open }, { SQLiteKVStore }, { default: Database }] = await Promise.all([
      import("./triplit.mjs"),
      import("@triplit/client/storage/sqlite"),
      import("better-sqlite3"),
    ]);
    return (server) => open(server, new SQLiteKVStore(new Database("device.db")));
  },
};

process.once("message", async (request) => process.send(await runPhase(LOADERS, request), () => process.exit()));
