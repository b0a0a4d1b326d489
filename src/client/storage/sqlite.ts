import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import Database from "better-sqlite3";
import { badInput, outdated, storageFailure } from "../errors.ts";
import type { Partition, Storage } from "./storage.ts";

const VERSION = 1;
/** "TdMc", in the file's header. */
const APPLICATION_ID = 0x54644d63;

const SCHEMA = `
  CREATE TABLE entry (owner TEXT NOT NULL, log TEXT NOT NULL, position INTEGER NOT NULL, text TEXT NOT NULL,
    PRIMARY KEY (owner, log, position));
  CREATE TABLE blob (owner TEXT NOT NULL, log TEXT NOT NULL, key TEXT NOT NULL, bytes BLOB NOT NULL,
    PRIMARY KEY (owner, log, key));
  PRAGMA application_id = ${APPLICATION_ID};
  PRAGMA user_version = ${VERSION};`;

export interface SqliteStorageOptions {
  /** The size past which the file counts as full. Default: what the disk holds. */
  maxBytes?: number;
}

/** One file for all servers and users, which several processes may have open. Its folder is created if need be. */
export function sqliteStorage(path: string, options: SqliteStorageOptions = {}): Storage {
  return { open: (owner) => explainFailure(path, () => partitionOf(openFile(path, options), path, owner)) };
}

function openFile(path: string, { maxBytes }: SqliteStorageOptions): Database.Database {
  mkdirSync(dirname(path), { recursive: true });
  const database = new Database(path);
  const pragma = (text: string) => database.pragma(text, { simple: true }) as number;
  const isEmpty = () => !database.prepare("SELECT 1 FROM sqlite_schema").get();
  try {
    if (!isEmpty() && pragma("application_id") !== APPLICATION_ID) {
      throw badInput(`${path} is another program's database. Give the client a file of its own.`);
    }
    if (pragma("user_version") > VERSION) throw outdated();
    pragma("journal_mode = WAL");
    pragma("synchronous = FULL");
    // What is erased at sign-out must not linger in free pages.
    pragma("secure_delete = ON");
    const createTables = database.transaction(() => {
      // Another process may have got the lock first.
      if (isEmpty()) database.exec(SCHEMA);
    });
    if (isEmpty()) createTables.immediate();
    if (maxBytes) pragma(`max_page_count = ${Math.ceil(maxBytes / pragma("page_size"))}`);
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}

function partitionOf(database: Database.Database, path: string, owner: string): Partition {
  const column = <R>(sql: string) => database.prepare<unknown[], R>(sql).pluck();
  const inLog = "owner = ? AND log = ?";
  const lastPosition = column<number | null>(`SELECT max(position) FROM entry WHERE ${inLog}`);
  const entriesAfter = column<string>(`SELECT text FROM entry WHERE ${inLog} AND position > ? ORDER BY position`);
  const insert = database.prepare("INSERT INTO entry VALUES (?, ?, ?, ?)");
  const erase = database.prepare(`DELETE FROM entry WHERE ${inLog}`);
  const getBlob = column<Buffer>(`SELECT bytes FROM blob WHERE ${inLog} AND key = ?`);
  const putBlob = database.prepare("INSERT OR REPLACE INTO blob VALUES (?, ?, ?, ?)");
  const deleteBlob = database.prepare(`DELETE FROM blob WHERE ${inLog} AND key = ?`);

  const read = database.transaction((log: string, after: number) => ({
    entries: entriesAfter.all(owner, log, after),
    position: lastPosition.get(owner, log) ?? 0,
  }));
  const append = database.transaction((log: string, position: number, entries: readonly string[], replace: boolean) => {
    if ((lastPosition.get(owner, log) ?? 0) !== position) return false;
    if (replace) erase.run(owner, log);
    for (const [at, entry] of entries.entries()) insert.run(owner, log, position + at + 1, entry);
    return true;
  });

  return {
    read: (log, after) => explainFailure(path, () => read(log, after)),
    append: (log, position, entries, replace) =>
      explainFailure(path, () => append.immediate(log, position, entries, replace)),
    logs: () => explainFailure(path, () => column<string>("SELECT DISTINCT log FROM entry WHERE owner = ?").all(owner)),
    blobs: (log) => ({
      get: (key) =>
        explainFailure(path, () => {
          const bytes = getBlob.get(owner, log, key);
          return bytes && new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
        }),
      put: (key, bytes) => explainFailure(path, () => void putBlob.run(owner, log, key, bytes)),
      delete: (key) => explainFailure(path, () => void deleteBlob.run(owner, log, key)),
      keys: () => explainFailure(path, () => column<string>(`SELECT key FROM blob WHERE ${inLog}`).all(owner, log)),
    }),
    close: () => explainFailure(path, () => void database.close()),
  };
}

async function explainFailure<R>(path: string, work: () => R): Promise<R> {
  try {
    return work();
  } catch (error) {
    const { code } = error as { code?: string };
    if (code === "SQLITE_NOTADB") throw badInput(`${path} is not a SQLite database.`);
    throw storageFailure(error, code === "SQLITE_FULL" || code === "ENOSPC");
  }
}
