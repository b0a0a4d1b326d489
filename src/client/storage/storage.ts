/**
 * Where a device keeps its data. Each container is a log of text entries at rising positions, with blobs beside it.
 * Several tabs or processes may have one storage open at once.
 */
export interface Storage {
  /** `partition` names one server and user. `onClosed` is called if the storage is taken away, as by newer code. */
  open(partition: string, onClosed: (reason: Error) => void): Promise<Partition>;
}

export interface LogTail {
  entries: string[];
  /** The position of the log's last entry, or 0. */
  position: number;
  /**
   * Set on the first read after the log was erased from outside, since when positions have started again from 1. Until
   * that read, appends resolve to false. A log that ends before the position asked for counts as erased without this.
   */
  erased?: boolean;
}

export interface Partition {
  /** The entries after a position, in order. */
  read(log: string, after: number): Promise<LogTail>;
  /**
   * Adds entries after `position`, all or none, and resolves once they are on disk. With `replace`, the earlier entries
   * go in the same step. Resolves to false, having written nothing, if the log no longer ends at `position`.
   */
  append(log: string, position: number, entries: readonly string[], replace: boolean): Promise<boolean>;
  /** The names of the logs that have entries. */
  logs(): Promise<string[]>;
  blobs(log: string): Blobs;
  /** Present if other tabs use this partition. */
  tabs?: Tabs;
  /** Calls the listener when the data turns out to be erased from outside. Returns the function that ends this. */
  onErased?(listener: () => void): () => void;
  close(): Promise<void>;
}

export interface Blobs {
  get(key: string): Promise<Uint8Array | undefined>;
  /** Resolves once the bytes are on disk. */
  put(key: string, bytes: Uint8Array): Promise<void>;
  delete(key: string): Promise<void>;
  keys(): Promise<string[]>;
}

export interface Tabs {
  /** Sends a message to every other tab. */
  post(message: unknown): void;
  listen(listener: (message: unknown) => void): void;
  /**
   * Calls `onLead` once this tab alone holds the name. It holds it until `signal` aborts. If another tab can take the
   * name away, `onDeposed` is called when one has, and `onLead` again when the name comes back.
   */
  lead(name: string, signal: AbortSignal, onLead: () => void, onDeposed?: () => void): void;
}
