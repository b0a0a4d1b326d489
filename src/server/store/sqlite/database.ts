import type BetterSqlite from "better-sqlite3";
import type { Database, Models, Sql, SqlValue } from "../database.ts";
import { Mutex } from "../mutex.ts";
import type { ModelApi } from "../prisma/model-api.ts";
import { Handle } from "../store.ts";
import { bindingsFor, SqliteConnection } from "./connection.ts";
import { SmallSnapshots } from "./small-snapshots.ts";
import { ThreadOnDemand } from "./thread.ts";
import { rowsOf, SLICE_SIZE, SqliteTransaction } from "./transaction.ts";

interface Options {
  /** A connection on this thread to the migrated database. */
  readonly native: BetterSqlite.Database;
  readonly directory: string;
  /** The pragmas that say when the writer waits for the disk. */
  readonly flushing: string;
  readonly api: ModelApi;
  afterClose(): void;
}

const READER = "PRAGMA query_only = ON; PRAGMA cache_size = -2048";
const WRITER = "PRAGMA cache_size = -8192; PRAGMA journal_size_limit = 67108864";
/** Each has a connection, and may hold a page in memory. */
const SHORT_SNAPSHOTS = 8;
const SCANNER_IDLE_MS = 30_000;

/**
 * One worker writes, one reads, and a third runs long scans while there are any. Readers never see a transaction that
 * is not yet on disk, and never wait for one. Only reads of a few rows stay on this thread: they cost less than a message.
 */
export class SqliteDatabase extends Handle implements Database {
  readonly dialect = "sqlite";
  readonly name = "sqlite";
  readonly sliceSize = SLICE_SIZE;
  readonly writers = 1;
  readonly directory: string;
  readonly models: Models;
  readonly #here: SqliteConnection;
  readonly #small: SmallSnapshots;
  readonly #writer: ThreadOnDemand;
  readonly #reader: ThreadOnDemand;
  readonly #scanner: ThreadOnDemand;
  readonly #writing = new Mutex();
  /** The reader's connections that no snapshot is using. Its connection 0 is for single statements. */
  readonly #free = Array.from({ length: SHORT_SNAPSHOTS }, (_, at) => at + 1);
  readonly #waitingForOne: ((connection: number) => void)[] = [];
  readonly #snapshots = new Set<Promise<unknown>>();
  #scansBegun = 0;
  #scansOpen = 0;
  #scannerIdle: NodeJS.Timeout | undefined;

  constructor(private readonly options: Options) {
    super();
    const { native, directory, flushing, api } = options;
    native.exec(READER);
    this.directory = directory;
    this.models = api.over(this);
    this.#here = new SqliteConnection(native);
    this.#small = new SmallSnapshots(native.name, api);
    this.#writer = new ThreadOnDemand({ file: native.name, pragmas: `${flushing}; ${WRITER}` });
    this.#reader = new ThreadOnDemand({ file: native.name, pragmas: READER });
    this.#scanner = new ThreadOnDemand({ file: native.name, pragmas: READER });
  }

  async all<Row>(text: string, params: readonly SqlValue[] = []): Promise<Row[]> {
    const statements = [[text, bindingsFor(text, params)]] as const;
    return rowsOf(await this.#reader.get().request({ connection: 0, statements, finish: "reset" }));
  }

  lookUp<Row>(text: string, params?: readonly SqlValue[]): Promise<Row[]> {
    return this.#here.all(text, params);
  }

  run(text: string, params?: readonly SqlValue[]): Promise<number> {
    return this.write((sql) => sql.run(text, params));
  }

  send(text: string, params?: readonly SqlValue[]): Promise<void> {
    return this.write((sql) => sql.send(text, params));
  }

  write<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    return this.#writing.run(async () => {
      const transaction = new SqliteTransaction({
        thread: this.#writer.get(),
        connection: 0,
        begin: "BEGIN IMMEDIATE",
        api: this.options.api,
        committed: this.#here,
      });
      try {
        const result = await work(transaction);
        await transaction.commit();
        return result;
      } finally {
        transaction.abandon();
      }
    });
  }

  async snapshot<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    const connection = this.#free.pop() ?? (await new Promise<number>((take) => this.#waitingForOne.push(take)));
    try {
      return await this.#read(this.#reader, connection, "reset", work);
    } finally {
      const next = this.#waitingForOne.shift();
      if (next) next(connection);
      else this.#free.push(connection);
    }
  }

  smallSnapshot<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    return this.#small.hasRoom && this.#here.native.open ? this.#track(this.#small.run(work)) : this.snapshot(work);
  }

  async longSnapshot<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    clearTimeout(this.#scannerIdle);
    this.#scansOpen++;
    try {
      return await this.#read(this.#scanner, this.#scansBegun++, "close", work);
    } finally {
      if (--this.#scansOpen === 0) this.#scannerIdle = setTimeout(() => this.#scanner.rest(), SCANNER_IDLE_MS).unref();
    }
  }

  async close(): Promise<void> {
    while (this.#snapshots.size > 0) await Promise.allSettled(this.#snapshots);
    clearTimeout(this.#scannerIdle);
    await this.#writing.run(async () => {
      await Promise.all([this.#reader.close(), this.#scanner.close()]);
      // The last connection to close folds the log into the database, which is the writer's work.
      this.#small.close();
      this.#here.native.close();
      await this.#writer.close();
    });
    await this.options.api.close();
    this.options.afterClose();
  }

  async #read<Result>(
    threads: ThreadOnDemand,
    connection: number,
    finish: "reset" | "close",
    work: (sql: Sql) => Promise<Result>,
  ): Promise<Result> {
    const { api } = this.options;
    const transaction = new SqliteTransaction({ thread: threads.get(), connection, begin: "BEGIN", api });
    try {
      return await this.#track(work(transaction));
    } finally {
      transaction.abandon(finish);
    }
  }

  /** `close` waits for these. */
  #track<Result>(snapshot: Promise<Result>): Promise<Result> {
    this.#snapshots.add(snapshot);
    return snapshot.finally(() => this.#snapshots.delete(snapshot));
  }
}
