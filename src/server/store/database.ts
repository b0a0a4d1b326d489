import type { PrismaClient } from "./generated/sqlite/client.ts";

export type Dialect = "sqlite" | "postgresql";
export type SqlValue = string | number | null | Uint8Array;

/**
 * Runs SQL with parameters `$1`, `$2`, …. Statements are prepared once, so the text must not hold data.
 * Integers of any width come back as numbers. Booleans are stored as 0 and 1.
 */
export interface Sql {
  readonly dialect: Dialect;
  all<Row>(text: string, params?: readonly SqlValue[]): Promise<Row[]>;
  /** Resolves to the number of rows changed. */
  run(text: string, params?: readonly SqlValue[]): Promise<number>;
}

/** Both providers' clients come from one model, so one type describes them. */
export type Models = PrismaClient;

/** As an `Sql`, it reads committed data, one statement at a time. Writes go through `write` or `models`. */
export interface Database extends Sql {
  /** A transaction that is on disk when it resolves. SQLite has one writer: never wait on the network inside. */
  write<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result>;
  /** Several reads of one unchanging state. Keep it short, and do not call the database's other methods inside. */
  snapshot<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result>;
  /** A snapshot that may last seconds, on a connection of its own. */
  longSnapshot<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result>;
  /** Prisma's model API, for what is off the hot paths. Never call it inside `write`. */
  models<Result>(work: (models: Models) => Promise<Result>): Promise<Result>;
  close(): Promise<void>;
}
