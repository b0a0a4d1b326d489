import { closeSync, existsSync, fsyncSync, mkdirSync, openSync, renameSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import BetterSqlite from "better-sqlite3";
import { SqliteConnection } from "../sqlite/connection.ts";
import { LOCK_FILE, SQLITE_FILE } from "../sqlite/files.ts";
import { lockDirectory } from "../sqlite/open.ts";
import { errorCodeOf, StartupError } from "../store-errors.ts";
import {
  columnList,
  describeReplaced,
  type Replaced,
  type Replacement,
  readLayout,
  type SqlSession,
  type Table,
  type TableRow,
  tablesFrom,
} from "./session.ts";

const ROWS_AT_A_TIME = 50;

class SqliteSession extends SqliteConnection implements SqlSession {
  async tables(): Promise<Table[]> {
    return tablesFrom(
      await this.all(`SELECT t.name AS "table", c.name AS "column" FROM sqlite_schema t, pragma_table_info(t.name) c
        WHERE t.type = 'table' ORDER BY t.name, c.cid`),
    );
  }

  async *scan(table: Table): AsyncIterable<TableRow[]> {
    let rows: TableRow[] = [];
    for (const row of this.native
      .prepare(`SELECT ${columnList(table)} FROM "${table.name}"`)
      .raw()
      .iterate()) {
      if (rows.push(row as TableRow) < ROWS_AT_A_TIME) continue;
      yield rows;
      rows = [];
    }
    yield rows;
  }

  async insert(table: Table, rows: readonly TableRow[]): Promise<void> {
    const text = `INSERT INTO "${table.name}" (${columnList(table)}) VALUES (${table.columns.map(() => "?")})`;
    for (const row of rows) this.runNow(text, row);
  }

  async script(text: string): Promise<void> {
    this.native.exec(text);
  }

  async commit(): Promise<void> {
    this.runNow("COMMIT");
  }

  async close(): Promise<void> {
    this.native.close();
  }
}

/** Builds a new file beside the database and renames it into place, so it works on a damaged database too. */
class SqliteReplacement extends SqliteSession {
  constructor(
    private readonly directory: string,
    private readonly lock: BetterSqlite.Database,
  ) {
    const staged = join(directory, `${SQLITE_FILE}.restoring`);
    rmSync(staged, { force: true });
    super(new BetterSqlite(staged));
    this.native.exec("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; BEGIN");
  }

  override async commit(): Promise<void> {
    await super.commit();
    this.native.close();
    const file = join(this.directory, SQLITE_FILE);
    // The old log would be replayed into the new file.
    for (const suffix of ["-wal", "-shm", "-journal"]) rmSync(file + suffix, { force: true });
    renameSync(this.native.name, file);
    if (process.platform === "win32") return;
    const directory = openSync(this.directory, "r");
    fsyncSync(directory);
    closeSync(directory);
  }

  override async close(): Promise<void> {
    await super.close();
    rmSync(this.native.name, { force: true });
    this.lock.close();
  }
}

function isSqliteDamage(error: unknown): boolean {
  return /^SQLITE_(NOTADB|CORRUPT)/.test(errorCodeOf(error));
}

export function openSqliteSnapshot(dataDirectory: string): SqlSession {
  const file = resolve(dataDirectory, SQLITE_FILE);
  if (!existsSync(file)) {
    throw new StartupError(
      `There is no database in ${resolve(dataDirectory)}. Give the server's --data or --database-url.`,
    );
  }
  const native = new BetterSqlite(file, { fileMustExist: true });
  native.exec("PRAGMA query_only = ON; BEGIN");
  return new SqliteSession(native);
}

export async function replaceSqlite(dataDirectory: string): Promise<Replacement> {
  const directory = resolve(dataDirectory);
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  const lock = new BetterSqlite(join(directory, LOCK_FILE), { timeout: 0 });
  try {
    lockDirectory(lock, directory);
    const replaced = await inspect(directory);
    return { session: new SqliteReplacement(directory, lock), replaced };
  } catch (error) {
    lock.close();
    throw error;
  }
}

async function inspect(directory: string): Promise<Replaced | undefined> {
  if (!existsSync(join(directory, SQLITE_FILE))) return undefined;
  let session: SqlSession | undefined;
  try {
    session = openSqliteSnapshot(directory);
    return await describeReplaced(session, await readLayout(session));
  } catch (error) {
    // What is damaged, or from a newer release, may well hold data.
    if (isSqliteDamage(error) || error instanceof StartupError) return { packs: [] };
    throw error;
  } finally {
    await session?.close();
  }
}
