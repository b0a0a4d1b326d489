import type { Models, Sql, SqlValue } from "../database.ts";
import type { ModelApi } from "../prisma/model-api.ts";
import { Handle } from "../store.ts";
import { bindingsFor, rowMaker, type SqliteConnection } from "./connection.ts";
import type { Request, Result, Statement } from "./messages.ts";
import { COMMIT, type SqliteThread } from "./thread.ts";

/** Other reads on the same worker wait for one slice. */
export const SLICE_SIZE = 1000;
/** Writes leave in parcels of about this many characters, so the worker stores one while the next is made. */
const PARCEL_SIZE = 32 * 1024;
/** So that a long run of writes is not all held in memory. */
const MOST_UNANSWERED_SIZE = 4 * 1024 * 1024;

interface Options {
  readonly thread: SqliteThread;
  readonly connection: number;
  readonly begin: string;
  readonly api: ModelApi;
  /**
   * For a write transaction, a connection on this thread. Only one server writes to a store, one transaction at a
   * time, so until this one has written, both connections see the same rows.
   */
  readonly committed?: SqliteConnection | undefined;
}

/** One transaction on a worker's connection. A plain commit takes one message: BEGIN, its writes, and COMMIT. */
export class SqliteTransaction extends Handle implements Sql {
  readonly dialect = "sqlite";
  readonly sliceSize = SLICE_SIZE;
  #models: Models | undefined;
  #parcel: Statement[] = [];
  #parcelSize = 0;
  #unansweredSize = 0;
  #state: "unused" | "open" | "ended" = "unused";

  constructor(private readonly options: Options) {
    super();
  }

  get models(): Models {
    this.#models ??= this.options.api.within(this);
    return this.#models;
  }

  async all<Row>(text: string, params: readonly SqlValue[] = []): Promise<Row[]> {
    this.#add(text, params);
    return rowsOf(await this.#post());
  }

  lookUp<Row>(text: string, params?: readonly SqlValue[]): Promise<Row[]> {
    const { committed } = this.options;
    return committed && this.#state === "unused" ? committed.all(text, params) : this.all(text, params);
  }

  async run(text: string, params: readonly SqlValue[] = []): Promise<number> {
    this.#add(text, params);
    return (await this.#post()).changes;
  }

  async send(text: string, params: readonly SqlValue[] = []): Promise<void> {
    this.#add(text, params);
    for (const value of params) this.#parcelSize += typeof value === "string" ? value.length : 8;
    if (this.#parcelSize < PARCEL_SIZE) return;
    const size = this.#parcelSize;
    this.#unansweredSize += size;
    const answered = this.#post().then(() => {
      this.#unansweredSize -= size;
    });
    if (this.#unansweredSize > MOST_UNANSWERED_SIZE) await answered;
    // The worker gives the same failure to the next statement that is waited for.
    else answered.catch(() => {});
  }

  async commit(): Promise<void> {
    const isUsed = this.#state === "open";
    this.#state = "ended";
    if (!isUsed) return;
    this.#parcel.push([COMMIT, []]);
    await this.#post("reset");
  }

  /** Rolls back. The worker does so before anything that is asked of it later, so nobody need wait. */
  abandon(finish: Request["finish"] = "reset"): void {
    this.#parcel = [];
    if (this.#state === "open") this.#post(finish).catch(() => {});
    this.#state = "ended";
  }

  #add(text: string, params: readonly SqlValue[]): void {
    if (this.#state === "ended") throw new Error("The transaction has ended.");
    if (this.#state === "unused") this.#parcel.push([this.options.begin, []]);
    this.#state = "open";
    this.#parcel.push([text, bindingsFor(text, params)]);
  }

  #post(finish?: Request["finish"]): Promise<Result> {
    const statements = this.#parcel;
    this.#parcel = [];
    this.#parcelSize = 0;
    return this.options.thread.request({ connection: this.options.connection, statements, finish });
  }
}

export function rowsOf<Row>({ columns, rows }: Result): Row[] {
  return rows.map(rowMaker(columns)) as Row[];
}
