// All that the rest of the server sees of the database. It can pass these handles to the typed functions in this
// folder, and can run nothing on them itself.

declare const reads: unique symbol;
declare const writes: unique symbol;

/** Something to read from: a snapshot, a write transaction, or the store, where each read sees the latest commit. */
export interface ReadTransaction {
  readonly [reads]: true;
  /** How many records one read of a long walk should ask for. */
  readonly sliceSize: number;
}

export interface WriteTransaction extends ReadTransaction {
  readonly [writes]: true;
}

export interface Store extends ReadTransaction {
  /** For logs. Code that behaves differently on each database belongs in this folder. */
  readonly name: string;
  /** Where file blocks go, unless they go to S3. */
  readonly directory: string;
  /** How many write transactions can make progress at once. */
  readonly writers: number;
  /** A transaction that is on disk when it resolves. SQLite has one writer: never wait on the network inside. */
  write<Result>(work: (tx: WriteTransaction) => Promise<Result>): Promise<Result>;
  /** Several reads of one unchanging state. Keep it short, and do not start another inside. */
  snapshot<Result>(work: (tx: ReadTransaction) => Promise<Result>): Promise<Result>;
  /** A snapshot for a few hundred rows at most. It answers sooner, but on SQLite keeps the event loop meanwhile. */
  smallSnapshot<Result>(work: (tx: ReadTransaction) => Promise<Result>): Promise<Result>;
  /** A snapshot that may last seconds, and keeps no short one waiting. */
  longSnapshot<Result>(work: (tx: ReadTransaction) => Promise<Result>): Promise<Result>;
  close(): Promise<void>;
}

/** The base of the classes behind these handles. */
export class Handle {
  declare readonly [reads]: true;
  declare readonly [writes]: true;
}
