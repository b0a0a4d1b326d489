import { ignore, onAbort } from "../../protocol/timing.ts";
import { closedError, damaged, outdated, storageFailure } from "../errors.ts";
import type { Storage, Tabs } from "./storage.ts";

/** The layout of the stores. Both have keys of the form [log, position or blob key]. */
const VERSION = 1;

/** One database for each server and user, shared by the origin's tabs. */
export function indexedDbStorage(prefix = "tidemark"): Storage {
  return {
    async open(partition, onClosed) {
      const name = `${prefix} ${partition}`;
      const opening = indexedDB.open(name, VERSION);
      opening.onupgradeneeded = () => {
        opening.result.createObjectStore("entries");
        opening.result.createObjectStore("blobs");
      };
      const database = await answer(opening).catch(fail);
      const channel = new BroadcastChannel(name);
      let closed: Error | undefined;
      const close = (reason: Error) => {
        closed ??= reason;
        channel.close();
        database.close();
      };
      // Holding on to the database would leave the newer tab waiting for ever.
      database.onversionchange = ({ newVersion }) => {
        close(newVersion ? outdated() : damaged());
        onClosed(closed as Error);
      };

      async function transact<R>(store: string, write: boolean, work: (store: IDBObjectStore) => Promise<R>) {
        if (closed) throw closed;
        try {
          const transaction = database.transaction(store, write ? "readwrite" : "readonly", { durability: "strict" });
          const done = new Promise((resolve, reject) => {
            transaction.oncomplete = resolve;
            transaction.onabort = () => reject(transaction.error);
          });
          const result = work(transaction.objectStore(store));
          result.catch(() => transaction.error || transaction.abort()).catch(ignore);
          await done;
          return await result;
        } catch (error) {
          return fail(error);
        }
      }

      return {
        read: (log, after) =>
          transact("entries", false, async (store) => {
            const [entries, position] = await Promise.all([
              answer(store.getAll(range(log, after + 1))),
              end(store, log),
            ]);
            return { entries, position };
          }),
        append: (log, position, entries, replace) =>
          transact("entries", true, async (store) => {
            if ((await end(store, log)) !== position) return false;
            if (replace) store.delete(range(log));
            for (const [at, entry] of entries.entries()) store.add(entry, [log, position + at + 1]);
            return true;
          }),
        logs: () => transact("entries", false, async (store) => [...new Set(await keyParts(store, 0))]),
        blobs: (log) => ({
          get: (key) => transact("blobs", false, (store) => answer(store.get([log, key]))),
          // A view would be stored with all of its buffer.
          put: (key, bytes) => transact("blobs", true, async (store) => void store.put(bytes.slice(), [log, key])),
          delete: (key) => transact("blobs", true, async (store) => void store.delete([log, key])),
          keys: () => transact("blobs", false, (store) => keyParts(store, 1, range(log))),
        }),
        tabs: tabsOf(name, channel, () => !closed),
        close: async () => close(closedError()),
      };
    },
  };
}

function tabsOf(database: string, channel: BroadcastChannel, isOpen: () => boolean): Tabs {
  return {
    post: (message) => isOpen() && channel.postMessage(message),
    listen: (listener) => channel.addEventListener("message", (event) => listener(event.data)),
    lead(name, signal, onLead) {
      // Pages served over plain HTTP have no locks. There every tab syncs, which is as safe, and only less frugal.
      if (!globalThis.navigator?.locks) return onLead();
      navigator.locks
        .request(`${database} ${name}`, { signal }, () => {
          if (!signal.aborted) onLead();
          return new Promise<void>((release) => onAbort(signal, release));
        })
        .catch(() => signal.aborted || onLead());
    },
  };
}

/** Arrays sort after every number and string. */
function range(log: string, from = 0): IDBKeyRange {
  return IDBKeyRange.bound([log, from], [log, []]);
}

async function end(store: IDBObjectStore, log: string): Promise<number> {
  const cursor = await answer(store.openKeyCursor(range(log), "prev"));
  return cursor ? (cursor.key as [string, number])[1] : 0;
}

async function keyParts(store: IDBObjectStore, part: 0 | 1, keys?: IDBKeyRange): Promise<string[]> {
  return (await answer(store.getAllKeys(keys))).map((key) => (key as [string, string])[part]);
}

function answer<R>(request: IDBRequest<R>): Promise<R> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

function fail(error: unknown): never {
  const name = (error as Error | null)?.name;
  throw name === "VersionError" ? outdated() : storageFailure(error, name === "QuotaExceededError");
}
