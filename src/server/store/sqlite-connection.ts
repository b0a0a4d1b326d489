import type BetterSqlite from "better-sqlite3";
import { LRUCache } from "lru-cache";
import type { Sql, SqlValue } from "./database.ts";
import { errorCodeOf, storeUnavailable } from "./store-errors.ts";

interface Prepared {
  statement: BetterSqlite.Statement;
  /** SQLite takes `$1` as a name, not a place. Bulk inserts use `?`, which binds faster. */
  named: boolean;
}

export class SqliteConnection implements Sql {
  readonly dialect = "sqlite";
  readonly #prepared = new LRUCache<string, Prepared>({ max: 500 });

  constructor(readonly native: BetterSqlite.Database) {}

  async all<Row>(text: string, params: readonly SqlValue[] = []): Promise<Row[]> {
    try {
      const { statement, named } = this.#prepare(text);
      return statement.all(named ? byName(params) : params) as Row[];
    } catch (error) {
      throw translate(error);
    }
  }

  async run(text: string, params: readonly SqlValue[] = []): Promise<number> {
    return this.runNow(text, params);
  }

  runNow(text: string, params: readonly SqlValue[] = []): number {
    try {
      const { statement, named } = this.#prepare(text);
      return statement.run(named ? byName(params) : params).changes;
    } catch (error) {
      throw translate(error);
    }
  }

  #prepare(text: string): Prepared {
    let prepared = this.#prepared.get(text);
    if (!prepared) {
      prepared = { statement: this.native.prepare(text), named: /\$\d/.test(text) };
      this.#prepared.set(text, prepared);
    }
    return prepared;
  }
}

function byName(params: readonly SqlValue[]): Record<number, SqlValue> {
  const named: Record<number, SqlValue> = {};
  for (let index = 0; index < params.length; index++) named[index + 1] = params[index] ?? null;
  return named;
}

function translate(error: unknown): unknown {
  const code = errorCodeOf(error);
  if (code === "SQLITE_FULL") return storeUnavailable("The server's disk is full.", error);
  if (code.startsWith("SQLITE_BUSY")) return storeUnavailable("The database is busy.", error);
  // A failed fsync may have left the commit on disk, so it is not among these.
  if (code.startsWith("SQLITE_IOERR") && !code.includes("FSYNC")) {
    return storeUnavailable("The server's disk failed or is full.", error);
  }
  return error;
}
