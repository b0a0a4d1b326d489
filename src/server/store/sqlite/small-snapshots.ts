import BetterSqlite from "better-sqlite3";
import type { Models, Sql, SqlValue } from "../database.ts";
import type { ModelApi } from "../prisma/model-api.ts";
import { Handle } from "../store.ts";
import { SqliteConnection } from "./connection.ts";
import { SLICE_SIZE } from "./transaction.ts";

const CONNECTIONS = 4;

/** Snapshots on this thread, for reads that cost less than the messages to a worker would. */
export class SmallSnapshots {
  readonly #opened: SqliteConnection[] = [];
  readonly #free: SqliteConnection[] = [];

  constructor(
    private readonly file: string,
    private readonly api: ModelApi,
  ) {}

  get hasRoom(): boolean {
    return this.#free.length > 0 || this.#opened.length < CONNECTIONS;
  }

  async run<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    const connection = this.#free.pop() ?? this.#open();
    const snapshot = new SmallSnapshot(connection, this.api);
    try {
      connection.runNow("BEGIN");
      return await work(snapshot);
    } finally {
      snapshot.hasEnded = true;
      if (connection.native.inTransaction) connection.runNow("ROLLBACK");
      this.#free.push(connection);
    }
  }

  close(): void {
    for (const { native } of this.#opened) native.close();
  }

  #open(): SqliteConnection {
    const native = new BetterSqlite(this.file, { fileMustExist: true });
    native.exec("PRAGMA query_only = ON; PRAGMA cache_size = -512");
    const connection = new SqliteConnection(native);
    this.#opened.push(connection);
    return connection;
  }
}

class SmallSnapshot extends Handle implements Sql {
  readonly dialect = "sqlite";
  readonly sliceSize = SLICE_SIZE;
  hasEnded = false;

  constructor(
    private readonly connection: SqliteConnection,
    private readonly api: ModelApi,
  ) {
    super();
  }

  get models(): Models {
    return this.api.within(this);
  }

  async all<Row>(text: string, params?: readonly SqlValue[]): Promise<Row[]> {
    if (this.hasEnded) throw new Error("The transaction has ended.");
    return this.connection.all(text, params);
  }

  lookUp<Row>(text: string, params?: readonly SqlValue[]): Promise<Row[]> {
    return this.all(text, params);
  }

  async run(): Promise<never> {
    throw new Error("A snapshot cannot write.");
  }

  send(): Promise<never> {
    return this.run();
  }
}
