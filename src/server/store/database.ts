// What is behind the handles of store.ts. The linter keeps this file inside this folder.
import type { PrismaClient } from "./generated/sqlite/client.ts";
import type { ReadTransaction, Store, WriteTransaction } from "./store.ts";

export type Dialect = "sqlite" | "postgresql";
export type SqlValue = string | number | null | Uint8Array;

/**
 * Prisma's model API. Both providers' clients come from one model, so one type describes them. Integers of any
 * width are numbers.
 */
export type Models = Omit<PrismaClient, `$${string}` | symbol> & {
  /** For libraries that expect a Prisma client. Inside a transaction, it joins that one. */
  $transaction<Result>(work: (models: Models) => Promise<Result>): Promise<Result>;
};

/**
 * Runs SQL with parameters `$1`, `$2`, …. Statements are prepared once, so the text must not hold data.
 * Integers of any width come back as numbers. Booleans are stored as 0 and 1.
 */
export interface Statements {
  readonly dialect: Dialect;
  all<Row>(text: string, params?: readonly SqlValue[]): Promise<Row[]>;
  /** Resolves to the number of rows changed. */
  run(text: string, params?: readonly SqlValue[]): Promise<number>;
}

export interface Sql extends Statements, WriteTransaction {
  /** Runs in the same transaction as the statements, and in order with them. */
  readonly models: Models;
  /** Like `all`, and quicker, for a few rows that are read by their unique keys. */
  lookUp<Row>(text: string, params?: readonly SqlValue[]): Promise<Row[]>;
  /**
   * Like `run`, but resolves without waiting for the database, unless much is already on its way. If the statement
   * fails, so do the transaction's later statements and its commit.
   */
  send(text: string, params?: readonly SqlValue[]): Promise<void>;
}

/** As an `Sql`, it makes a transaction of each statement or model call. */
export interface Database extends Sql, Store {
  write<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result>;
  snapshot<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result>;
  smallSnapshot<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result>;
  longSnapshot<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result>;
}

/** For ordinary reads and writes. */
export function modelsOf(tx: ReadTransaction): Models {
  return sqlOf(tx).models;
}

/** For set-based statements on hot paths, and for locks. bench/store.mjs shows each beside its model call. */
export function sqlOf(tx: ReadTransaction): Sql {
  return tx as Sql;
}
