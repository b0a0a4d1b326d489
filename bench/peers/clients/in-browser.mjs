// A device in a browser, with its storage in IndexedDB.
import { runPhase } from "./phases.mjs";

const LOADERS = {
  tidemark: async () => (await import("./tidemark.mjs")).open,
  async pouchdb() {
    const [{ open }, { default: PouchDB }] = await Promise.all([import("./pouchdb.mjs"), import("pouchdb-browser")]);
    return (server) => open(server, new PouchDB("device"));
  },
  async triplit() {
    const { open } = await import("./triplit.mjs");
    return (server) => open(server, "indexeddb");
  },
};

globalThis.runPhase = (request) => runPhase(LOADERS, request);
