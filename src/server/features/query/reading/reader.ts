import { setImmediate } from "node:timers/promises";
import { TidemarkError } from "../../../../core/errors.ts";
import { narrowToReadable } from "../../../access/reader-index.ts";
import type { Opened } from "../../../engine/containers/directory.ts";
import { type Container, upToDate } from "../../../store/container.ts";
import { beginPaging } from "../../../store/query/collection-rows.ts";
import type { ReadTransaction, Store } from "../../../store/store.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { completeIndexes, type Index } from "../indexes/catalog.ts";

/** One unchanging state of a container. */
export interface Reader<Transaction = ReadTransaction> {
  readonly tx: Transaction;
  readonly container: string;
  /** A stored record as the app's deployed version has it. */
  upToDate(record: StoredRecord): StoredRecord;
  indexes(collection: string): readonly Index[];
  /** The positions of up to `limit` records, among which are all that the caller can read, if row rules hide some. */
  readable(collection: string): ((limit: number) => Promise<number[]>) | undefined;
  /** Call it between batches: it lets other callers' work run. */
  pace(): Promise<void>;
}

/** The longest that a query keeps the thread, or the snapshot that short reads share. */
const SLICE_MS = 2;
const SHORT_MS = 100;
const MOST_WAITING = 1000;

function pacer(): () => Promise<void> {
  let since = performance.now();
  return async () => {
    if (performance.now() - since < SLICE_MS) return;
    await setImmediate();
    since = performance.now();
  };
}

/** For work that sees every record, whoever the caller is. */
export function readerOn<Transaction extends ReadTransaction>(
  tx: Transaction,
  container: Container,
  pace = pacer(),
): Reader<Transaction> {
  return {
    tx,
    container: container.id,
    upToDate: (record) => upToDate(container, record),
    indexes: (collection) => completeIndexes(container, collection),
    readable: () => undefined,
    pace,
  };
}

function readableBy(tx: ReadTransaction, { container, rights }: Opened): Reader["readable"] {
  return (collection) => {
    const candidates = narrowToReadable({ container, rights, scope: [{ collection }] });
    return candidates && ((limit) => candidates(tx, 0, Number.MAX_SAFE_INTEGER, limit));
  };
}

const TOO_LONG = Symbol("too long");

/** Gives each query a snapshot. One that turns out long starts over in a lane where it holds up no short one. */
export class Readers {
  /** Shared, so that a run of short queries yields as one long one would. */
  readonly #paceShort = pacer();
  #running = 0;
  readonly #waiting: (() => void)[] = [];

  constructor(
    private readonly store: Store,
    private readonly lanes: number,
  ) {}

  /** `work` may run twice, so it must keep no state outside. */
  async read<Result>(opened: Opened, work: (reader: Reader) => Promise<Result>): Promise<Result> {
    const { container } = opened;
    const run = async (tx: ReadTransaction, pace: Reader["pace"]) => {
      const configVersion = await beginPaging(tx, container.id);
      if (configVersion === undefined) throw new TidemarkError("NOT_FOUND", "The container has been deleted.");
      const reader = readerOn(tx, container, pace);
      // An index that the caller's configuration names may have been dropped since.
      if (configVersion !== container.configVersion) return work({ ...reader, indexes: () => [] });
      return work({ ...reader, readable: readableBy(tx, opened) });
    };
    try {
      return await this.store.snapshot((tx) => run(tx, deadline(this.#paceShort)));
    } catch (error) {
      if (error !== TOO_LONG) throw error;
    }
    await this.#enter();
    try {
      return await this.store.longSnapshot((tx) => run(tx, pacer()));
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#running--;
    }
  }

  async #enter(): Promise<void> {
    if (this.#running < this.lanes) this.#running++;
    else if (this.#waiting.length < MOST_WAITING) await new Promise<void>((resolve) => this.#waiting.push(resolve));
    else
      throw new TidemarkError("UNAVAILABLE", "Too many long queries are waiting. Try again.", { retryAfterMs: 1000 });
  }
}

/** A few batches are always allowed, so that a small query on a busy machine or a distant database runs once. */
function deadline(pace: Reader["pace"]): Reader["pace"] {
  const end = performance.now() + SHORT_MS;
  let batches = 0;
  return async () => {
    if (++batches > 4 && performance.now() > end) throw TOO_LONG;
    await pace();
  };
}
