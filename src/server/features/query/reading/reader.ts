import { TidemarkError } from "../../../../core/errors.ts";
import { Lanes } from "../../../access/budgets/lanes.ts";
import { pacer } from "../../../access/budgets/pacer.ts";
import type { Work } from "../../../access/budgets/work.ts";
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
  /** Await it between steps: it lets other callers' work run. */
  pace(): Promise<void> | undefined;
  /** Call it for each batch of records. It may end a query that has run too long for its snapshot. */
  beginBatch(): void;
  /** Charges the records that the query will return. */
  hold(bytes: number): void;
}

/** The longest that a query keeps the snapshot that short reads share. */
const SHORT_MS = 100;

/** For work that sees every record, whoever the caller is. */
export function readerOn<Transaction extends ReadTransaction>(
  tx: Transaction,
  container: Container,
): Reader<Transaction> {
  return {
    tx,
    container: container.id,
    upToDate: (record) => upToDate(container, record),
    indexes: (collection) => completeIndexes(container, collection),
    readable: () => undefined,
    pace: pacer(),
    beginBatch: nothing,
    hold: nothing,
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
  readonly #scans: Lanes;

  constructor(
    private readonly store: Store,
    lanes: number,
  ) {
    this.#scans = Lanes.sharing(lanes);
  }

  /** `query` may run twice, so it must keep no state outside. */
  async read<Result>(opened: Opened, work: Work, query: (reader: Reader) => Promise<Result>): Promise<Result> {
    const { container } = opened;
    const run = async (tx: ReadTransaction, beginBatch: Reader["beginBatch"]) => {
      const configVersion = await beginPaging(tx, container.id);
      if (configVersion === undefined) throw new TidemarkError("NOT_FOUND", "The container has been deleted.");
      const hold = (bytes: number) => void work.hold(bytes);
      const reader = { ...readerOn(tx, container), pace: () => work.pace(), beginBatch, hold };
      // An index that the caller's configuration names may have been dropped since.
      if (configVersion !== container.configVersion) return query({ ...reader, indexes: () => [] });
      return query({ ...reader, readable: readableBy(tx, opened) });
    };
    try {
      return await work.read(() => this.store.snapshot((tx) => run(tx, deadline())));
    } catch (error) {
      if (error !== TOO_LONG) throw error;
    }
    return this.#scans.run(work, () => this.store.longSnapshot((tx) => run(tx, nothing)));
  }
}

/** A few batches are always allowed, so that a small query on a busy machine or a distant database runs once. */
function deadline(): Reader["beginBatch"] {
  const end = performance.now() + SHORT_MS;
  let batches = 0;
  return () => {
    if (++batches > 4 && performance.now() > end) throw TOO_LONG;
  };
}

function nothing(): void {}
