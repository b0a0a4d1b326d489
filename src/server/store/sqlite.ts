import { accessSync, constants, mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import BetterSqlite from "better-sqlite3";
import { TidemarkError } from "../../core/errors.ts";
import type { Database, Models, Sql, SqlValue } from "./database.ts";
import { MIGRATION_TABLE, pendingMigrations } from "./migrations.ts";
import { Mutex } from "./mutex.ts";
import { SqliteConnection } from "./sqlite-connection.ts";
import { errorCodeOf, outcomeUnknown, StartupError } from "./store-errors.ts";

export const SQLITE_FILE = "tidemark.db";
export const LOCK_FILE = "server.lock";

/** With `exclusive`, no other server may open the directory until this one closes or dies. */
export async function openSqlite(dataDirectory: string, exclusive: boolean): Promise<Database> {
  const directory = resolve(dataDirectory);
  const opened: BetterSqlite.Database[] = [];
  const connect = (file: string, timeout: number): BetterSqlite.Database => {
    const native = new BetterSqlite(join(directory, file), { timeout });
    opened.push(native);
    return native;
  };
  try {
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    accessSync(directory, constants.W_OK);
    if (exclusive) lockDirectory(connect(LOCK_FILE, 0), directory);
    const writer = connect(SQLITE_FILE, 5000);
    migrate(writer);
    const readers = [connect(SQLITE_FILE, 5000), connect(SQLITE_FILE, 5000)] as const;
    for (const reader of readers) reader.exec("PRAGMA query_only = ON; PRAGMA cache_size = -2048");
    return new SqliteDatabase(writer, readers, opened);
  } catch (error) {
    for (const native of opened.reverse()) native.close();
    throw explain(error, directory);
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

function migrate(native: BetterSqlite.Database): void {
  const pending = () => {
    const exists = native.prepare("SELECT 1 FROM sqlite_schema WHERE name = '_migration'").get();
    const applied = exists ? native.prepare('SELECT "name" FROM "_migration"').pluck().all() : [];
    return pendingMigrations("sqlite", applied as string[]);
  };
  // Asked before any write, so that data from a newer release stays untouched.
  const outdated = pending().length > 0;
  native.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON");
  native.exec("PRAGMA cache_size = -8192; PRAGMA journal_size_limit = 67108864");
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

/** Readers have connections of their own, so that they never see a transaction that is not yet on disk. */
class SqliteDatabase implements Database {
  readonly dialect = "sqlite";
  readonly #writer: SqliteConnection;
  readonly #reader: SqliteConnection;
  readonly #snapshotReader: SqliteConnection;
  readonly #writing = new Mutex();
  readonly #snapshotting = new Mutex();
  #models: Models | undefined;

  constructor(
    writer: BetterSqlite.Database,
    readers: readonly [BetterSqlite.Database, BetterSqlite.Database],
    private readonly opened: BetterSqlite.Database[],
  ) {
    this.#writer = new SqliteConnection(writer);
    this.#reader = new SqliteConnection(readers[0]);
    this.#snapshotReader = new SqliteConnection(readers[1]);
  }

  all<Row>(text: string, params?: readonly SqlValue[]): Promise<Row[]> {
    return this.#reader.all(text, params);
  }

  run(text: string, params?: readonly SqlValue[]): Promise<number> {
    return this.write((sql) => sql.run(text, params));
  }

  write<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    return this.#writing.run(() => transact(this.#writer, "BEGIN IMMEDIATE", work));
  }

  snapshot<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    return this.#snapshotting.run(() => transact(this.#snapshotReader, "BEGIN", work));
  }

  async longSnapshot<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    const native = new BetterSqlite(this.#writer.native.name, { readonly: true });
    try {
      native.exec("PRAGMA cache_size = -2048");
      return await transact(new SqliteConnection(native), "BEGIN", work);
    } finally {
      native.close();
    }
  }

  async models<Result>(work: (models: Models) => Promise<Result>): Promise<Result> {
    this.#models ??= await this.#loadModels();
    const models = this.#models;
    // Two connections of one thread would wait for each other's lock for ever, so they take turns.
    return this.#writing.run(async () => await work(models));
  }

  async #loadModels(): Promise<Models> {
    const [{ PrismaBetterSqlite3 }, { PrismaClient }] = await Promise.all([
      import("@prisma/adapter-better-sqlite3"),
      import("./generated/sqlite/client.ts"),
    ]);
    return this.#writing.run(async () => {
      if (this.#models) return this.#models;
      const models = new PrismaClient({ adapter: new PrismaBetterSqlite3({ url: this.#writer.native.name }) });
      for (const pragma of ["synchronous = FULL", "fullfsync = ON", "cache_size = -1024"]) {
        await models.$executeRawUnsafe(`PRAGMA ${pragma}`);
      }
      this.#models = models;
      return models;
    });
  }

  async close(): Promise<void> {
    await this.#snapshotting.run(() =>
      this.#writing.run(async () => {
        await this.#models?.$disconnect();
        for (const native of this.opened.toReversed()) native.close();
      }),
    );
  }
}

async function transact<Result>(
  connection: SqliteConnection,
  begin: string,
  work: (sql: Sql) => Promise<Result>,
): Promise<Result> {
  connection.runNow(begin);
  try {
    const result = await work(connection);
    try {
      connection.runNow("COMMIT");
    } catch (error) {
      throw error instanceof TidemarkError ? error : outcomeUnknown(error);
    }
    return result;
  } finally {
    if (connection.native.inTransaction) connection.runNow("ROLLBACK");
  }
}
