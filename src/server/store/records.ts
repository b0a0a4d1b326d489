import type { RecordKey } from "../../core/model.ts";
import { among, bulkInsert } from "./bulk.ts";
import { type Container, upToDate } from "./container.ts";
import { modelsOf, type Sql, sqlOf } from "./database.ts";
import type { ReadTransaction, WriteTransaction } from "./store.ts";
import { type RecordRow, StoredRecord } from "./stored-record.ts";

const COLUMNS_BUT_DATA = `"collection", "id", "position", "version", "deleted", "createdAt", "changedAt", "resentAt",
  "appVersion", "provenance", "formerReaders", "createdBy", "inherited"`;
/** Large data is left out of a chunk and read only if the caller gets that far, so that a chunk stays small. */
const CHUNK_COLUMNS = `${COLUMNS_BUT_DATA}, CASE WHEN octet_length("data") <= 32768 THEN "data" END AS "data"`;
const CHUNK_ROWS = 1000;
/** As many as a batch of single writes has. */
const FEW_KEYS = 128;

type ChunkRow = Omit<RecordRow, "data"> & { data: string | null };

/** A container gives records as its app's deployed version has them. Its id alone gives them as they are stored. */
export type RecordSource = Container | string;

function idOf(source: RecordSource): string {
  return typeof source === "string" ? source : source.id;
}

function recordOf(source: RecordSource, row: RecordRow): StoredRecord {
  const record = new StoredRecord(row);
  return typeof source === "string" ? record : upToDate(source, record);
}

/** Return false to stop. */
export type RecordVisitor = (record: StoredRecord) => boolean;

/** One string for a collection and an id. Names hold no NUL. */
export function keyOf({ collection, id }: RecordKey): string {
  return `${collection}\0${id}`;
}

/** Visits the records and tombstones that exist among `keys`, in no order. False if the visitor stopped. */
export async function visitByKey(
  tx: ReadTransaction,
  container: RecordSource,
  keys: readonly RecordKey[],
  visit: RecordVisitor,
): Promise<boolean> {
  const sql = sqlOf(tx);
  const idsByCollection = new Map<string, string[]>();
  for (const { collection, id } of keys) {
    const ids = idsByCollection.get(collection);
    if (ids) ids.push(id);
    else idsByCollection.set(collection, [id]);
  }
  const from = `SELECT ${CHUNK_COLUMNS} FROM "record" WHERE "container" = $1 AND "collection" = $2`;
  // One probe of the primary key for each id, whatever PostgreSQL's statistics say of a new container.
  const text =
    sql.dialect === "sqlite"
      ? `${from} AND ${among(sql, '"id"', "$3")}`
      : `SELECT r.* FROM json_array_elements_text($3::json) k, LATERAL (${from} AND "id" = k LIMIT 1) r`;
  for (const [collection, ids] of idsByCollection) {
    for (let start = 0; start < ids.length; start += CHUNK_ROWS) {
      const params = [idOf(container), collection, JSON.stringify(ids.slice(start, start + CHUNK_ROWS))];
      const rows = await (keys.length <= FEW_KEYS
        ? sql.lookUp<ChunkRow>(text, params)
        : sql.all<ChunkRow>(text, params));
      if (!(await visitRows(sql, container, rows, visit))) return false;
    }
  }
  return true;
}

/** A record or its tombstone. */
export async function readRecord(
  tx: ReadTransaction,
  container: RecordSource,
  { collection, id }: RecordKey,
): Promise<StoredRecord | undefined> {
  const where = { container_collection_id: { container: idOf(container), collection, id } };
  const row = await modelsOf(tx).record.findUnique({ where, omit: { container: true } });
  return row ? recordOf(container, row) : undefined;
}

/** Records and tombstones in the order of `keys`. */
export async function readRecords(
  tx: ReadTransaction,
  container: RecordSource,
  keys: readonly RecordKey[],
  onRead?: (record: StoredRecord) => void,
): Promise<(StoredRecord | undefined)[]> {
  const [only] = keys;
  if (only && keys.length === 1) {
    const record = await readRecord(tx, container, only);
    if (record) onRead?.(record);
    return [record];
  }
  const found = new Map<string, StoredRecord>();
  await visitByKey(tx, container, keys, (record) => {
    onRead?.(record);
    found.set(keyOf(record), record);
    return true;
  });
  return keys.map((key) => found.get(keyOf(key)));
}

export interface Chunk {
  records: StoredRecord[];
  /** False if the range may hold more records after these. */
  exhausted: boolean;
  /** A position up to which nothing was left out, if that is known to lie past the last record. */
  through?: number | undefined;
}

/** The next records and tombstones after a position, in order: at most `limit`, and never many megabytes. */
export async function readAfter(
  tx: ReadTransaction,
  container: RecordSource,
  after: number,
  limit = CHUNK_ROWS,
): Promise<Chunk> {
  const sql = sqlOf(tx);
  const most = Math.min(limit, CHUNK_ROWS);
  const rows = await sql.all<ChunkRow>(
    `SELECT ${CHUNK_COLUMNS} FROM "record" WHERE "container" = $1 AND "position" > $2 ORDER BY "position" LIMIT $3`,
    [idOf(container), after, most],
  );
  const chunk = await toChunk(sql, container, rows);
  return { records: chunk.records, exhausted: chunk.exhausted && rows.length < most };
}

/** The records at these positions, in order; not `exhausted` if they were too large to read at once. */
export async function readAt(
  tx: ReadTransaction,
  container: RecordSource,
  positions: readonly number[],
): Promise<Chunk> {
  const sql = sqlOf(tx);
  const rows = await sql.all<ChunkRow>(
    `SELECT ${CHUNK_COLUMNS} FROM "record" WHERE "container" = $1 AND ${among(sql, '"position"', "$2", "bigint")}
     ORDER BY "position"`,
    [idOf(container), JSON.stringify(positions)],
  );
  return toChunk(sql, container, rows);
}

async function toChunk(sql: Sql, container: RecordSource, rows: ChunkRow[]): Promise<Chunk> {
  const records: StoredRecord[] = [];
  let room = 8 * 1024 * 1024;
  const exhausted = await visitRows(sql, container, rows, (record) => {
    records.push(record);
    room -= record.row.data.length;
    return room > 0;
  });
  return { records, exhausted };
}

async function visitRows(sql: Sql, container: RecordSource, rows: ChunkRow[], visit: RecordVisitor): Promise<boolean> {
  for (const row of rows) {
    // Outside a transaction, a large one may be a later version than the chunk saw.
    const record = row.data === null ? await readRecord(sql, container, row) : recordOf(container, row as RecordRow);
    if (record && !visit(record)) return false;
  }
  return true;
}

const CHANGING_COLUMNS = {
  position: "bigint",
  version: "bigint",
  deleted: "bigint",
  createdAt: "bigint",
  changedAt: "bigint",
  resentAt: "bigint",
  appVersion: "bigint",
  provenance: "text",
  formerReaders: "text",
  createdBy: "text",
  inherited: "text",
  data: "text",
} as const;

const upsertRecords = bulkInsert(
  "record",
  { container: "text", collection: "text", id: "text", ...CHANGING_COLUMNS },
  `ON CONFLICT ("container", "collection", "id") DO UPDATE SET
   ${Object.keys(CHANGING_COLUMNS).map((name) => `"${name}" = excluded."${name}"`)}`,
);

/** Each key at most once. */
export function saveRecords(tx: WriteTransaction, container: string, records: readonly StoredRecord[]): Promise<void> {
  // biome-ignore format: one line a column would hide the shape
  return upsertRecords(tx, records.map(({ row }) => [
    container, row.collection, row.id, row.position, row.version, row.deleted, row.createdAt, row.changedAt,
    row.resentAt, row.appVersion ?? null, row.provenance, row.formerReaders, row.createdBy ?? null,
    row.inherited ?? null, row.data,
  ]));
}

const upsertCounts = bulkInsert(
  "collection",
  { container: "text", name: "text", count: "bigint" },
  'ON CONFLICT ("container", "name") DO UPDATE SET "count" = "collection"."count" + excluded."count"',
);

export function addToCounts(
  tx: WriteTransaction,
  container: string,
  changes: ReadonlyMap<string, number>,
): Promise<void> {
  return upsertCounts(
    tx,
    [...changes].map(([name, change]) => [container, name, change]),
  );
}
