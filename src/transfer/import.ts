import { type ErrorCode, TidemarkError } from "../core/errors.ts";
import type { Change } from "../core/model.ts";
import { type BatchLimit, createBatchLimit, sendInBatches } from "../protocol/batches.ts";
import { hasCode } from "../protocol/failures.ts";
import { ignore } from "../protocol/timing.ts";
import type { StoredTypes } from "./csv/stored-types.ts";
import { type RowOptions, readRows } from "./read.ts";
import { type Patience, patiently, type Remote } from "./request.ts";
import type { BadRow, KnownType, Row, Source } from "./row.ts";

export interface ImportOptions extends RowOptions {
  /** The import stops with an error once more rows than this are bad. */
  maxBadRows?: number;
  onBadRow?(row: BadRow): void;
  /** Told the number of rows imported so far. */
  onProgress?(imported: number): void;
  signal?: AbortSignal;
}

export interface ImportResult {
  imported: number;
  bad: number;
}

export const DEFAULT_MAX_BAD_ROWS = 1000;

/** Small enough that other writers never wait long behind one commit. */
const BATCH_ROWS = 500;
const BATCH_CHARACTERS = 1_000_000;
/** About what a change takes in a request besides its id and its fields. */
const ENVELOPE_CHARACTERS = 60;

const COMMIT = `mutation Import($container: ID!, $changes: [Change!]!) {
  commit(container: $container, changes: $changes) { revision }
}`;

/** The refusals that one row can cause. */
const ROW_CODES: readonly ErrorCode[] = [
  "BAD_INPUT",
  "LIMIT_EXCEEDED",
  "FORBIDDEN",
  "ALREADY_EXISTS",
  "CONFLICT",
  "CONDITION_FAILED",
  "REFUSED",
];

/** A deleted row becomes a tombstone that keeps its fields, so that devices whose scope held it drop it. */
function changesFor({ id, data, deleted }: Row, collection: string): Change[] {
  const upsert: Change = { op: "UPSERT", collection, id, set: data };
  return deleted ? [upsert, { op: "DELETE", collection, id }] : [upsert];
}

/** A row is measured when it is read and again each time that it is sent. */
const sizes = new WeakMap<Row, number>();

function sizeOf(row: Row): number {
  const size = sizes.get(row) ?? JSON.stringify(row.data).length + row.id.length + ENVELOPE_CHARACTERS;
  sizes.set(row, size);
  return size;
}

async function* batches(rows: AsyncIterable<(Row | BadRow)[]>): AsyncGenerator<(Row | BadRow)[]> {
  let batch: (Row | BadRow)[] = [];
  let characters = 0;
  for await (const some of rows) {
    for (const row of some) {
      batch.push(row);
      if ("data" in row) characters += sizeOf(row);
      if (batch.length < BATCH_ROWS && characters < BATCH_CHARACTERS) continue;
      yield batch;
      batch = [];
      characters = 0;
    }
  }
  yield batch;
}

/** Commits the rows, and gives those that the server refuses. A commit is atomic, so a refused one is halved. */
async function commitRows(remote: Remote, rows: Row[], limit: BatchLimit, patience: Patience): Promise<BadRow[]> {
  const refused: BadRow[] = [];
  await sendInBatches(rows, {
    limit,
    sizeOf,
    send(some) {
      const changes = some.flatMap((row) => changesFor(row, remote.collection));
      return patiently(() => remote.request(COMMIT, { container: remote.container, changes }), patience);
    },
    shouldSplit: (error) => hasCode(error, ...ROW_CODES),
    refuse: ({ line }, error) => refused.push({ line, problem: error.message }),
  });
  return refused;
}

/** Upserts a file's rows. Bad rows are reported in line order and left out; the rest go in. */
export async function importRecords(remote: Remote, file: Source, options: ImportOptions = {}): Promise<ImportResult> {
  const { maxBadRows = DEFAULT_MAX_BAD_ROWS } = options;
  const result = { imported: 0, bad: 0 };
  // The row that fills a batch may take it past its size, and should not need a commit of its own.
  const limit = createBatchLimit({ items: BATCH_ROWS, bytes: 2 * BATCH_CHARACTERS });

  let stored: StoredTypes | undefined;
  async function knownTypes(): Promise<ReadonlyMap<string, KnownType>> {
    stored = new (await import("./csv/stored-types.ts")).StoredTypes(remote, options);
    return stored.ofColumns();
  }

  async function send(batch: (Row | BadRow)[]): Promise<void> {
    const rows = batch.filter((row) => "data" in row);
    await stored?.keepUnchanged(rows);
    const refused = await commitRows(remote, rows, limit, options);
    const bad = [...batch.filter((row) => "problem" in row), ...refused].sort((a, b) => a.line - b.line);
    result.imported += rows.length - refused.length;
    result.bad += bad.length;
    for (const row of bad) options.onBadRow?.(row);
    options.onProgress?.(result.imported);
    if (result.bad <= maxBadRows) return;
    const stop = `Stopped at line ${batch.at(-1)?.line}, with ${result.imported} rows imported and ${result.bad} bad`;
    throw new TidemarkError("BAD_INPUT", `${stop}. To go on past ${maxBadRows} bad rows, raise --max-bad-rows.`);
  }

  // The next batch is read while the server stores this one.
  let sending = Promise.resolve();
  try {
    for await (const batch of batches(readRows(file, { ...options, knownTypes }))) {
      await sending;
      options.signal?.throwIfAborted();
      sending = send(batch);
      sending.catch(ignore);
    }
  } finally {
    await sending;
  }
  return result;
}
