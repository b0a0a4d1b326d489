import pg from "pg";
import type { Models, Sql, SqlValue } from "../database.ts";
import type { ModelApi } from "../prisma/model-api.ts";
import { Handle } from "../store.ts";
import { outcomeUnknown, storeUnavailable } from "../store-errors.ts";
import { NUMBERS } from "./statements.ts";

/** Each slice is a round trip, and the database renders it in a process of its own. */
export const SLICE_SIZE = 2500;
/** So that a long run of writes is not all held in memory. */
const MOST_UNANSWERED = 16;

/** One transaction on a pipelined connection: a statement leaves without waiting for the answer to the last. */
export class PostgresTransaction extends Handle implements Sql {
  readonly dialect = "postgresql";
  readonly sliceSize = SLICE_SIZE;
  #models: Models | undefined;
  #unanswered = 0;
  #lastSent: Promise<unknown> = Promise.resolve();
  /** The first. PostgreSQL answers every later statement with an error that only says there was one. */
  #failure: unknown;
  #ended = false;

  constructor(
    private readonly client: pg.PoolClient,
    private readonly api: ModelApi,
  ) {
    super();
  }

  get models(): Models {
    this.#models ??= this.api.within(this);
    return this.#models;
  }

  async all<Row>(text: string, params: readonly SqlValue[] = []): Promise<Row[]> {
    return (await this.#query(text, params)).rows as Row[];
  }

  lookUp<Row>(text: string, params?: readonly SqlValue[]): Promise<Row[]> {
    return this.all(text, params);
  }

  async run(text: string, params: readonly SqlValue[] = []): Promise<number> {
    return (await this.#query(text, params)).rowCount ?? 0;
  }

  async send(text: string, params: readonly SqlValue[] = []): Promise<void> {
    const answered = this.#query(text, params);
    this.#lastSent = answered.catch(() => {});
    if (this.#unanswered >= MOST_UNANSWERED || this.#failure || this.#ended) await answered;
  }

  async commit(): Promise<void> {
    // A connection that is lost before COMMIT is sent has certainly stored nothing, so its callers can try again.
    await this.#lastSent;
    if (this.#failure) throw this.#failure;
    this.#ended = true;
    const { command } = await this.client.query("COMMIT").catch((error: unknown) => {
      throw outcomeUnknown(error);
    });
    // After a failed statement, PostgreSQL answers COMMIT with a rollback and no error.
    if (command !== "COMMIT") throw new Error("The transaction was rolled back after a failed statement.");
  }

  /** Rolls back. Resolves to false if the connection is of no more use. */
  abandon(): Promise<boolean> {
    this.#ended = true;
    return this.client.query("ROLLBACK").then(
      () => true,
      () => false,
    );
  }

  async #query(text: string, params: readonly SqlValue[]): Promise<pg.QueryResult> {
    if (this.#ended) throw new Error("The transaction has ended.");
    this.#unanswered++;
    try {
      const result = await this.client.query({ text, values: params as SqlValue[], types: NUMBERS });
      if (!this.#failure) return result;
    } catch (error) {
      this.#failure ??= translate(error);
    } finally {
      this.#unanswered--;
    }
    throw this.#failure;
  }
}

export function translate(error: unknown): unknown {
  if (!(error instanceof pg.DatabaseError)) return storeUnavailable("The database cannot be reached.", error);
  if (error.code === "53100") return storeUnavailable("The database's disk is full.", error);
  if (error.code === "57014") return storeUnavailable("The database took too long.", error);
  // Lost connections, a standby, deadlocks, scarce resources, shutdowns and I/O faults.
  const passing = /^(08|25006|25P03|40|53|55P03|57|58)/.test(error.code ?? "");
  return passing ? storeUnavailable("The database is not available.", error) : error;
}
