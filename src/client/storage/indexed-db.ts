import { browserTabs } from "./browser-tabs.ts";
import { type Connection, isEarlyCommitAtomic, isKeyTaken, openConnection, transact } from "./indexed-db-connection.ts";
import type { Blobs, LogTail, Partition, Storage } from "./storage.ts";

/** One database for each server and user, shared by the origin's tabs. */
export function indexedDbStorage(prefix = "tidemark"): Storage {
  return { open: (partition, onClosed) => openPartition(`${prefix} ${partition}`, onClosed) };
}

async function openPartition(name: string, onClosed: (reason: Error) => void): Promise<Partition> {
  /** For each log, a position that it is known to have reached. */
  const reached = new Map<string, number>();
  /** The logs that have not been read since they were erased. */
  const erased = new Set<string>();
  const erasureListeners = new Set<() => void>();
  let commitsAtomically: boolean | undefined;
  const tabs = browserTabs(name);
  const connection = await openConnection(name, {
    onErased() {
      for (const log of reached.keys()) erased.add(log);
      reached.clear();
      for (const listener of erasureListeners) listener();
    },
    onTakenAway(reason) {
      tabs.close();
      onClosed(reason);
    },
  }).catch((error) => {
    tabs.close();
    throw error;
  });

  const read = (log: string, after: number): Promise<LogTail> =>
    connection.use(async (database) => {
      const tail = await readTail(database, log, after);
      reached.set(log, tail.position);
      return erased.delete(log) ? { ...tail, erased: true } : tail;
    });

  function append(log: string, position: number, entries: readonly string[], replace: boolean): Promise<boolean> {
    let mayHaveLanded = false;
    return connection.use(async (database) => {
      if (erased.has(log)) return false;
      if (mayHaveLanded || reached.get(log) !== position) {
        const tail = await readTail(database, log, position);
        // A connection can be lost after the write and before the word of it.
        if (mayHaveLanded && entries.every((entry, at) => entry === tail.entries[at])) return true;
        if (tail.position !== position) return false;
      }
      const isOneWrite = entries.length === 1 && !replace;
      if (!isOneWrite) commitsAtomically ??= await isEarlyCommitAtomic(database);
      const commitEarly = isOneWrite || commitsAtomically === true;
      mayHaveLanded = true;
      const isWritten = await writeEntries(database, log, position, entries, { replace, commitEarly });
      if (isWritten) reached.set(log, position + entries.length);
      return isWritten;
    });
  }

  return {
    read,
    append,
    tabs,
    logs: () =>
      connection.use(async (database) => {
        const keys = await transact(database, "entries", "readonly", (store) => store.getAllKeys());
        return [...new Set((keys.result as [string, number][]).map(([log]) => log))];
      }),
    blobs: (log) => blobsOf(connection, log),
    onErased(listener) {
      erasureListeners.add(listener);
      return () => void erasureListeners.delete(listener);
    },
    async close() {
      tabs.close();
      connection.close();
    },
  };
}

async function readTail(database: IDBDatabase, log: string, after: number): Promise<LogTail> {
  const { entries, last } = await transact(database, "entries", "readonly", (store) => ({
    entries: store.getAll(keysOf(log, after + 1)),
    last: store.openKeyCursor(keysOf(log), "prev"),
  }));
  return { entries: entries.result, position: positionOf(last.result) };
}

/**
 * Writes after a position that the log is known to have reached. Waiting for a check inside the transaction would let a
 * frozen tab lock all others out, so the keys do the checking: if another tab wrote first, the next one is taken.
 */
async function writeEntries(
  database: IDBDatabase,
  log: string,
  position: number,
  entries: readonly string[],
  { replace, commitEarly }: { replace: boolean; commitEarly: boolean },
): Promise<boolean> {
  try {
    const write = (store: IDBObjectStore): IDBRequest<IDBCursor | null> => {
      const last = store.openKeyCursor(keysOf(log), "prev");
      for (const [at, entry] of entries.entries()) store.add(entry, [log, position + at + 1]);
      if (replace) store.delete(IDBKeyRange.bound([log, 0], [log, position]));
      return last;
    };
    const lastBefore = await transact(database, "entries", "readwrite", write, { commitEarly });
    if (positionOf(lastBefore.result) === position) return true;
  } catch (error) {
    if (isKeyTaken(error)) return false;
    throw error;
  }
  // The keys were free because another tab has replaced the log. Until these entries are gone they lie before the
  // replacement, which overrules them as it did the entries that it replaced.
  await transact(database, "entries", "readwrite", (store) => {
    for (const at of entries.keys()) store.delete([log, position + at + 1]);
  });
  return false;
}

function blobsOf(connection: Connection, log: string): Blobs {
  const run = async <R>(mode: IDBTransactionMode, request: (store: IDBObjectStore) => IDBRequest<R>): Promise<R> =>
    (await connection.use((database) => transact(database, "blobs", mode, request))).result;
  return {
    get: (key) => run("readonly", (store) => store.get([log, key])),
    async put(key, bytes) {
      // A view would be stored with all of its buffer.
      const copy = new Uint8Array(bytes);
      await run("readwrite", (store) => store.put(copy, [log, key]));
    },
    delete: (key) => run("readwrite", (store) => store.delete([log, key])),
    async keys() {
      const keys = await run("readonly", (store) => store.getAllKeys(keysOf(log)));
      return (keys as [string, string][]).map(([, key]) => key);
    },
  };
}

/** Arrays sort after every number and string. */
function keysOf(log: string, from = 0): IDBKeyRange {
  return IDBKeyRange.bound([log, from], [log, []]);
}

function positionOf(cursor: IDBCursor | null): number {
  return cursor ? (cursor.key as [string, number])[1] : 0;
}
