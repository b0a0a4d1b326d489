import type BetterSqlite from "better-sqlite3";
import { LRUCache } from "lru-cache";
import type { SqlValue, Statements } from "../database.ts";
import { errorCodeOf, storeUnavailable } from "../store-errors.ts";
import type { Bindings } from "./messages.ts";

interface Prepared {
  statement: BetterSqlite.Statement;
  toRow(values: readonly unknown[]): object;
}

/** A connection on the thread that calls it. */
export class SqliteConnection implements Statements {
  readonly dialect = "sqlite";
  readonly #prepared = new LRUCache<string, Prepared>({ max: 500 });

  constructor(readonly native: BetterSqlite.Database) {}

  async all<Row>(text: string, params: readonly SqlValue[] = []): Promise<Row[]> {
    try {
      const { statement, toRow } = this.#prepare(text);
      return (statement.all(bindingsFor(text, params)) as unknown[][]).map(toRow) as Row[];
    } catch (error) {
      throw translate(error);
    }
  }

  async run(text: string, params: readonly SqlValue[] = []): Promise<number> {
    return this.runNow(text, params);
  }

  runNow(text: string, params: readonly SqlValue[] = []): number {
    try {
      return this.#prepare(text).statement.run(bindingsFor(text, params)).changes;
    } catch (error) {
      throw translate(error);
    }
  }

  #prepare(text: string): Prepared {
    let prepared = this.#prepared.get(text);
    if (!prepared) {
      const statement = this.native.prepare(text);
      const columns = statement.reader ? statement.raw().columns() : [];
      prepared = { statement, toRow: rowMaker(columns.map(({ name }) => name)) };
      this.#prepared.set(text, prepared);
    }
    return prepared;
  }
}

/** The driver's own objects take it half again as long as its arrays. */
export function rowMaker(names: readonly string[]): Prepared["toRow"] {
  const blank: Record<string, unknown> = {};
  for (const name of names) blank[name] = null;
  return (values) => {
    const row = { ...blank };
    for (let at = 0; at < names.length; at++) row[names[at] as string] = values[at];
    return row;
  };
}

/** SQLite takes `$1` as a name, not a place. Prisma and bulk inserts use `?`, which binds faster. */
export function bindingsFor(text: string, params: readonly SqlValue[]): Bindings {
  if (!/\$\d/.test(text)) return params;
  const named: Record<number, SqlValue> = {};
  for (let index = 0; index < params.length; index++) named[index + 1] = params[index] ?? null;
  return named;
}

export function translate(error: unknown): unknown {
  const code = errorCodeOf(error);
  if (code === "SQLITE_FULL") return storeUnavailable("The server's disk is full.", error);
  if (code.startsWith("SQLITE_BUSY")) return storeUnavailable("The database is busy.", error);
  // A failed fsync may have left the commit on disk, so it is not among these.
  if (code.startsWith("SQLITE_IOERR") && !code.includes("FSYNC")) {
    return storeUnavailable("The server's disk failed or is full.", error);
  }
  return error;
}
