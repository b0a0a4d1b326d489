import { accessSync, constants, existsSync, mkdirSync, mkdtempSync, rmSync, statfsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import BetterSqlite from "better-sqlite3";
import type { Database } from "../database.ts";
import { MIGRATION_TABLE, pendingMigrations } from "../migrations.ts";
import { ModelApi } from "../prisma/model-api.ts";
import { errorCodeOf, StartupError } from "../store-errors.ts";
import { SqliteDatabase } from "./database.ts";
import { LOCK_FILE, SQLITE_FILE } from "./files.ts";

const FLUSH_EACH_COMMIT = "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON";
const NEVER_FLUSH = "PRAGMA synchronous = OFF";

/** With `exclusive`, no other server may open the directory until this one closes or dies. */
export async function openSqlite(dataDirectory: string, exclusive: boolean): Promise<Database> {
  const directory = resolve(dataDirectory);
  let lock: BetterSqlite.Database | undefined;
  try {
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    accessSync(directory, constants.W_OK);
    if (exclusive) {
      lock = new BetterSqlite(join(directory, LOCK_FILE), { timeout: 0 });
      lockDirectory(lock, directory);
    }
    return await openIn(directory, FLUSH_EACH_COMMIT, () => lock?.close());
  } catch (error) {
    lock?.close();
    throw explain(error, directory);
  }
}

/** Of the whole process, like its exit. With a listener for each, Node would warn of a leak. */
const temporaryDirectories = new Set<string>();

function removeTemporaryDirectories(): void {
  for (const directory of temporaryDirectories) rmSync(directory, { recursive: true, force: true });
}

/**
 * SQLite's own `:memory:` has one connection, and so no snapshots: a test on it would not run the real store. This is
 * the real one, never flushed, in a private directory that goes when it closes or the process exits.
 */
export async function openTemporarySqlite(): Promise<Database> {
  const directory = mkdtempSync(join(memoryFileSystem() ?? tmpdir(), "tidemark-"));
  const remove = (): void => {
    if (temporaryDirectories.delete(directory) && temporaryDirectories.size === 0)
      process.off("exit", removeTemporaryDirectories);
    rmSync(directory, { recursive: true, force: true });
  };
  if (temporaryDirectories.size === 0) process.on("exit", removeTemporaryDirectories);
  temporaryDirectories.add(directory);
  try {
    return await openIn(directory, NEVER_FLUSH, remove);
  } catch (error) {
    remove();
    throw explain(error, directory);
  }
}

/** Linux has one, though a container's is often too small. */
function memoryFileSystem(): string | undefined {
  const path = "/dev/shm";
  if (!existsSync(path)) return undefined;
  const { bavail, bsize } = statfsSync(path);
  try {
    accessSync(path, constants.W_OK);
  } catch {
    return undefined;
  }
  return bavail * bsize >= 2 ** 30 ? path : undefined;
}

async function openIn(directory: string, flushing: string, afterClose: () => void): Promise<Database> {
  const native = new BetterSqlite(join(directory, SQLITE_FILE), { timeout: 5000 });
  try {
    migrate(native, flushing);
    return new SqliteDatabase({ native, directory, flushing, api: await ModelApi.open("sqlite"), afterClose });
  } catch (error) {
    native.close();
    throw error;
  }
}

/** SQLite's own file lock, which the system releases however the process ends. */
export function lockDirectory(lock: BetterSqlite.Database, directory: string): void {
  try {
    lock.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE");
  } catch (error) {
    if (errorCodeOf(error) !== "SQLITE_BUSY") throw error;
    throw new StartupError(
      `Another Tidemark server is using ${directory}. Stop it, choose another --data, or share PostgreSQL with --database-url.`,
    );
  }
}

function migrate(native: BetterSqlite.Database, flushing: string): void {
  const pending = () => {
    const exists = native.prepare("SELECT 1 FROM sqlite_schema WHERE name = '_migration'").get();
    const applied = exists ? native.prepare('SELECT "name" FROM "_migration"').pluck().all() : [];
    return pendingMigrations("sqlite", applied as string[]);
  };
  // Asked before any write, so that data from a newer release stays untouched.
  const outdated = pending().length > 0;
  native.exec(`${flushing}; PRAGMA journal_mode = WAL`);
  if (!outdated) return;
  native
    .transaction(() => {
      native.exec(MIGRATION_TABLE);
      for (const { name, script } of pending()) {
        native.exec(script);
        native.prepare('INSERT INTO "_migration" VALUES (?, ?)').run(name, Date.now());
      }
    })
    .immediate();
}

function explain(error: unknown, directory: string): unknown {
  if (!(error instanceof Error) || error instanceof StartupError) return error;
  const code = errorCodeOf(error);
  if (code === "ERR_DLOPEN_FAILED" || error.message.includes("bindings file")) {
    return new StartupError(
      "SQLite's native addon is not built for this Node. Build it with: npm install-scripts approve better-sqlite3; npm rebuild better-sqlite3",
    );
  }
  if (code === "SQLITE_NOTADB" || code === "SQLITE_CORRUPT") {
    return new StartupError(`${join(directory, SQLITE_FILE)} is damaged, or is not a database. Restore a backup.`);
  }
  if (/^E[A-Z]+$|^SQLITE_(CANTOPEN|READONLY|FULL|IOERR)/.test(code)) {
    return new StartupError(`Cannot write to the data directory ${directory} (${code}). Choose another with --data.`);
  }
  return error;
}
