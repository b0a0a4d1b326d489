import { type ErrorCode, TidemarkError } from "../core/errors.ts";
import type { Change } from "../core/model.ts";
import { type RowOptions, readRows } from "./read.ts";
import { patiently, type Remote } from "./request.ts";
import type { BadRow, Row, Source } from "./row.ts";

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

async function* batches(rows: AsyncIterable<(Row | BadRow)[]>): AsyncGenerator<(Row | BadRow)[]> {
  let batch: (Row | BadRow)[] = [];
  let characters = 0;
  for await (const some of rows) {
    for (const row of some) {
      batch.push(row);
      if ("data" in row) characters += JSON.stringify(row.data).length;
      if (batch.length < BATCH_ROWS && characters < BATCH_CHARACTERS) continue;
      yield batch;
      batch = [];
      characters = 0;
    }
  }
  yield batch;
}

/** Commits the rows, and gives those that the server refuses. A commit is atomic, so a refused one is halved. */
async function commitRows(remote: Remote, rows: Row[]): Promise<BadRow[]> {
  const [first] = rows;
  if (!first) return [];
  const changes = rows.flatMap((row) => changesFor(row, remote.collection));
  try {
    await patiently(() => remote.request(COMMIT, { container: remote.container, changes }));
    return [];
  } catch (error) {
    if (!(error instanceof TidemarkError && ROW_CODES.includes(error.code))) throw error;
    if (rows.length === 1) return [{ line: first.line, problem: error.message }];
    const half = Math.ceil(rows.length / 2);
    return [...(await commitRows(remote, rows.slice(0, half))), ...(await commitRows(remote, rows.slice(half)))];
  }
}

/** Upserts a file's rows. Bad rows are reported in line order and left out; the rest go in. */
export async function importRecords(remote: Remote, file: Source, options: ImportOptions = {}): Promise<ImportResult> {
  const { maxBadRows = DEFAULT_MAX_BAD_ROWS } = options;
  const result = { imported: 0, bad: 0 };

  async function send(batch: (Row | BadRow)[]): Promise<void> {
    const rows = batch.filter((row) => "data" in row);
    const refused = await commitRows(remote, rows);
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
    for await (const batch of batches(readRows(file, options))) {
      await sending;
      options.signal?.throwIfAborted();
      sending = send(batch);
      sending.catch(() => {});
    }
  } finally {
    await sending;
  }
  return result;
}
