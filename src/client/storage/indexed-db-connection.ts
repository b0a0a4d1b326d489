import { newId } from "../../core/ids.ts";
import { ignore } from "../../protocol/timing.ts";
import { closedError, damaged, outdated, storageFailure } from "../errors.ts";

/** The layout of the stores. Both have keys of the form [log, position or blob key]. */
const VERSION = 1;
/** Under this key, which belongs to no log, "blobs" has a random id. A database that was erased gets another. */
const IDENTITY_KEY = "identity";
const PROBE_KEY = "probe";
const ATTEMPTS = 3;
/** What browsers throw when a connection is gone. Safari does not always send a "close" event first. */
const CONNECTION_ERRORS = new Set(["InvalidStateError", "UnknownError", "AbortError"]);

export interface ConnectionEvents {
  /** The database was opened again, and is not the one that it was. */
  onErased(): void;
  /** Another page is upgrading or deleting the database, so the connection has closed for good. */
  onTakenAway(reason: Error): void;
}

/** A connection to one database that comes back when the browser has closed it. */
export interface Connection {
  /** Runs `work` again, on a new connection, if the browser closes this one under it. */
  use<R>(work: (database: IDBDatabase) => Promise<R>): Promise<R>;
  close(): void;
}

export async function openConnection(name: string, { onErased, onTakenAway }: ConnectionEvents): Promise<Connection> {
  let current: Promise<IDBDatabase> | undefined;
  let identity: string | undefined;
  let closed: Error | undefined;

  function connect(): Promise<IDBDatabase> {
    const opening = openDatabase(name).then(async (database) => {
      // Holding on to the database would leave the other page waiting for ever.
      database.onversionchange = ({ newVersion }) => {
        database.close();
        if (closed) return;
        closed = newVersion ? outdated() : damaged();
        onTakenAway(closed);
      };
      // Reopening at once puts what is in memory back on disk before the tab can be closed.
      database.onclose = () => {
        discard(opening);
        use(async () => {}).catch(ignore);
      };
      const found = await identify(database).catch((error) => {
        database.close();
        throw error;
      });
      const wasErased = identity !== undefined && identity !== found;
      identity = found;
      if (wasErased) onErased();
      return database;
    });
    opening.catch(() => discard(opening));
    return opening;
  }

  function discard(connection: Promise<IDBDatabase> | undefined): void {
    if (current === connection) current = undefined;
    connection?.then((database) => database.close(), ignore);
  }

  async function use<R>(work: (database: IDBDatabase) => Promise<R>): Promise<R> {
    for (let attempt = 1; ; attempt++) {
      if (closed) throw closed;
      current ??= connect();
      const connection = current;
      try {
        return await work(await connection);
      } catch (error) {
        if (!CONNECTION_ERRORS.has(errorName(error))) throw explain(error);
        discard(connection);
        if (attempt === ATTEMPTS) throw explain(error);
      }
    }
  }

  await use(async () => {});
  return {
    use,
    close() {
      closed ??= closedError();
      discard(current);
    },
  };
}

/**
 * Makes all of a transaction's requests in one go, and commits it. The browser can then finish it without this tab, so
 * a tab that freezes holds no lock on the database. Resolves to what `request` returned, with the results filled in.
 * If any but the last request can fail, see `isEarlyCommitAtomic`.
 */
export function transact<R>(
  database: IDBDatabase,
  store: "entries" | "blobs",
  mode: IDBTransactionMode,
  request: (store: IDBObjectStore) => R,
  { commitEarly = true } = {},
): Promise<R> {
  return new Promise((resolve, reject) => {
    const transaction = database.transaction(store, mode, { durability: "strict" });
    // The first request to fail names the cause. What a committed transaction says of it differs between browsers.
    let cause: DOMException | null = null;
    transaction.onerror = (event) => {
      const { error } = event.target as IDBRequest;
      if (error?.name !== "AbortError") cause ??= error;
    };
    transaction.onabort = () => reject(cause ?? transaction.error ?? new DOMException("Aborted", "AbortError"));
    try {
      const requests = request(transaction.objectStore(store));
      transaction.oncomplete = () => (cause ? reject(cause) : resolve(requests));
      if (commitEarly) transaction.commit?.();
    } catch (error) {
      reject(error);
      transaction.abort();
    }
  });
}

/**
 * Whether a transaction that was committed early is undone when any of its requests fails, as the standard says.
 * Firefox undoes it only if the last one fails, and otherwise keeps the rest. The test leaves nothing behind.
 */
export function isEarlyCommitAtomic(database: IDBDatabase): Promise<boolean> {
  return new Promise((resolve) => {
    const transaction = database.transaction("blobs", "readwrite");
    if (!transaction.commit) return resolve(false);
    const store = transaction.objectStore("blobs");
    store.put("", PROBE_KEY);
    const doomed = store.add("", PROBE_KEY);
    store.delete(PROBE_KEY);
    transaction.commit();
    transaction.oncomplete = () => resolve(false);
    transaction.onabort = () => resolve([doomed.error, transaction.error].some(isKeyTaken));
  });
}

export function isKeyTaken(error: unknown): boolean {
  return errorName(error) === "ConstraintError";
}

function errorName(error: unknown): string {
  return (error as Error | null)?.name ?? "";
}

function openDatabase(name: string): Promise<IDBDatabase> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open(name, VERSION);
    request.onupgradeneeded = () => {
      request.result.createObjectStore("entries");
      request.result.createObjectStore("blobs").add(newId(), IDENTITY_KEY);
    };
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

/** An id is given only when a database is created. One without has the empty id, which erasing changes as well. */
async function identify(database: IDBDatabase): Promise<string> {
  const request = await transact(database, "blobs", "readonly", (store) => store.get(IDENTITY_KEY));
  return request.result ?? "";
}

function explain(error: unknown): Error {
  const name = errorName(error);
  return name === "VersionError" ? outdated() : storageFailure(error, name === "QuotaExceededError");
}
