// The tests' page. It also runs as a worker, which stands in for a tab that can be frozen in any browser.
import * as tidemark from "../../src/client/index.ts";
import { runCase } from "./storage-contract.ts";

const scope = globalThis as any;
const sockets = new Set<WebSocket>();
let isOffline = false;

class CountedSocket extends WebSocket {
  constructor(url, protocol) {
    super(isOffline ? new URL("/nowhere", location.href.replace("http", "ws")) : url, protocol);
    sockets.add(this);
    this.addEventListener("close", () => sockets.delete(this));
  }
}

function setOffline(offline: boolean) {
  isOffline = offline;
  if (offline) for (const socket of sockets) socket.close();
}

async function openContainer(options, ref) {
  const client = tidemark.connect({
    retry: { minMs: 20, maxMs: 300 },
    onError: (error: any) => scope.reported.push(error.details?.reason ?? String(error)),
    fetch: (url, init) => (isOffline ? Promise.reject(new TypeError("offline")) : fetch(url, init)),
    WebSocket: CountedSocket,
    ...options,
  });
  const container = await client.open(ref);
  Object.assign(scope, { client, container, todos: container.collection("todos") });
}

/** Stops this worker dead until the test answers the request. It keeps its locks, as a frozen tab does. */
function freeze() {
  const request = new XMLHttpRequest();
  request.open("GET", "/freeze", false);
  request.send();
}

/** Freezes as soon as the task that begins the next transaction of this mode has ended. */
function freezeInTransaction(wanted: IDBTransactionMode) {
  const { transaction } = IDBDatabase.prototype;
  IDBDatabase.prototype.transaction = function (stores, mode, options) {
    const begun = transaction.call(this, stores, mode, options);
    if (mode === wanted) {
      IDBDatabase.prototype.transaction = transaction;
      begun.objectStore(stores as string).count(0).onsuccess = freeze;
    }
    return begun;
  };
}

/** Runs source text in a worker, which is started at the first call. */
async function inWorker(source: string) {
  if (!scope.worker) {
    scope.worker = new Worker(document.querySelector("script").src, { type: "module" });
    await new Promise((ready) => (scope.worker.onmessage = ready));
  }
  const { port1, port2 } = new MessageChannel();
  scope.worker.postMessage(source, [port2]);
  const { data } = await new Promise<MessageEvent>((resolve) => (port1.onmessage = resolve));
  if (data.failure) throw new Error(data.failure);
  return data.value;
}

// The page notes its connection, so that a test can take it away.
const { transaction } = IDBDatabase.prototype;
IDBDatabase.prototype.transaction = function (...args) {
  scope.lastDatabase = this;
  return transaction.apply(this, args);
};

const ids = async () => (await scope.todos.find()).map(({ id }) => id).sort();
Object.assign(scope, { tidemark, runCase, openContainer, setOffline, sockets, ids, reported: [] });
Object.assign(scope, { freeze, freezeInTransaction, inWorker });

addEventListener("error", ({ message }) => scope.reported.push(message));

if (!scope.document) {
  scope.onmessage = async ({ data, ports: [reply] }) => {
    try {
      reply.postMessage({ value: await new Function(`return ${data}`)() });
    } catch (error) {
      reply.postMessage({ failure: String(error) });
    }
  };
  scope.postMessage("ready");
}
