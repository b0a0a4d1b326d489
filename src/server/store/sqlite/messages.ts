// What the main thread and a SQLite worker say to each other. Each request has one reply, and they keep their order.
import type { SqlValue } from "../database.ts";

export interface WorkerOptions {
  readonly file: string;
  /** Run on each connection when it opens. */
  readonly pragmas: string;
}

export type Bindings = readonly SqlValue[] | Record<number, SqlValue>;
export type Statement = readonly [text: string, bindings: Bindings];

export interface Request {
  /** A connection is opened when its number is first used. */
  readonly connection: number;
  /** Run in order, up to the first that fails. A connection then runs nothing until it is reset. */
  readonly statements: readonly Statement[];
  /** Afterwards: `reset` rolls back what is open, and `close` closes the connection. */
  readonly finish?: "reset" | "close" | undefined;
}

/** Of the last statement. */
export interface Result {
  readonly columns: readonly string[];
  readonly rows: readonly unknown[][];
  readonly changes: number;
}

export interface Failure {
  readonly code: string;
  readonly message: string;
  /** The statement that failed. */
  readonly text: string;
}

export type Reply = Result | Failure;
