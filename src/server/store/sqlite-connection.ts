import type BetterSqlite from "better-sqlite3";
import { LRUCache } from "lru-cache";
import type { Sql, SqlValue } from "./database.ts";
import { errorCodeOf, storeUnavailable } from "./store-errors.ts";

interface Prepared {
  statement: BetterSqlite.Statement;
  /** SQLite takes `$1` as a name, not a place. Bulk inserts use `?`, which binds faster. */
  named: boolean;
  toRow(values: unknown[]): object;
}

export class SqliteConnection implements Sql {
  readonly dialect = "sqlite";
  readonly #prepared = new LRUCache<string, Prepared>({ max: 500 });

  constructor(readonly native: BetterSqlite.Database) {}

  async all<Row>(text: string, params: readonly SqlValue[] = []): Promise<Row[]> {
    try {
      const { statement, named, toRow } = this.#prepare(text);
      return (statement.all(named ? byName(params) : params) as unknown[][]).map(toRow) as Row[];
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
      const statement = this.native.prepare(text);
      const columns = statement.reader ? statement.raw().columns() : [];
      prepared = { statement, named: /\$\d/.test(text), toRow: rowMaker(columns.map(({ name }) => name)) };
      this.#prepared.set(text, prepared);
    }
    return prepared;
  }
}

/** The driver's own objects take it half again as long as its arrays. */
function rowMaker(names: readonly string[]): Prepared["toRow"] {
  const blank: Record<string, unknown> = Object.fromEntries(names.map((name) => [name, null]));
  return (values) => {
    const row = { ...blank };
    for (let at = 0; at < names.length; at++) row[names[at] as string] = values[at];
    return row;
  };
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
