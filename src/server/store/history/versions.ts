import { setImmediate as nextTurn } from "node:timers/promises";
import type { RecordKey } from "../../../core/model.ts";
import { bulkInsert } from "../bulk.ts";
import type { Sql, SqlValue } from "../database.ts";
import { type RecordRow, StoredRecord } from "../stored-record.ts";

export type HistoryAction = "CREATED" | "UPDATED" | "DELETED";

/** Who made a version, and what they did. */
export interface Authorship {
  revision: number;
  action: HistoryAction;
  appId: string;
  subject: string | null;
  deviceId: string | null;
  changedFields: string[];
}

export interface Version {
  record: StoredRecord;
  /** Null if it was made while no history was kept, or so long ago that this expired. */
  authorship: Authorship | null;
}

/** A place among one record's versions. */
export type VersionMark = readonly [createdAt: number, version: number];

/** The versions of one container that have not expired. */
export interface Kept {
  sql: Sql;
  container: string;
  horizon: number;
}

type Row = Omit<RecordRow, "resentAt" | "provenance" | "formerReaders"> &
  Omit<Authorship, "changedFields"> & { changedFields: string | null };

/** Few, since each may be as large as a record. */
const CHUNK_ROWS = 50;

const COLUMNS = {
  container: "text",
  collection: "text",
  id: "text",
  createdAt: "bigint",
  version: "bigint",
  position: "bigint",
  deleted: "bigint",
  changedAt: "bigint",
  keptFrom: "bigint",
  revision: "bigint",
  action: "text",
  appId: "text",
  subject: "text",
  deviceId: "text",
  changedFields: "text",
  data: "text",
} as const;

const upsertVersions = bulkInsert(
  "history",
  COLUMNS,
  'ON CONFLICT ("container", "collection", "id", "createdAt", "version") DO UPDATE SET "keptFrom" = excluded."keptFrom"',
);

/** Each version at most once. One that is there already is only kept longer. */
export function keepVersions(sql: Sql, container: string, versions: Iterable<Version>, now: number): Promise<void> {
  // biome-ignore format: one line a column would hide the shape
  return upsertVersions(sql, Array.from(versions, ({ record: { row }, authorship: by }) => [
    container, row.collection, row.id, row.createdAt, row.version, row.position, row.deleted, row.changedAt, now,
    by?.revision ?? null, by?.action ?? null, by?.appId ?? null, by?.subject ?? null, by?.deviceId ?? null,
    by && JSON.stringify(by.changedFields), row.data,
  ]));
}

function toVersion({ revision, action, appId, subject, deviceId, changedFields, ...row }: Row): Version {
  const record = new StoredRecord({ ...row, resentAt: 0, provenance: null, formerReaders: null });
  if (changedFields === null) return { record, authorship: null };
  const fields = JSON.parse(changedFields) as string[];
  return { record, authorship: { revision, action, appId, subject, deviceId, changedFields: fields } };
}

/** `rest` continues the WHERE clause. Its parameters start at $3, and `paramsAfter` gives them for the next chunk. */
async function* walk(
  { sql, container, horizon }: Kept,
  rest: string,
  paramsAfter: (last: Row | undefined) => SqlValue[],
): AsyncGenerator<Version> {
  // Adding 0 keeps the planner off the expiry index.
  const text = `SELECT ${Object.keys(COLUMNS).map((name) => `"${name}"`)} FROM "history"
    WHERE "container" = $1 AND "keptFrom" + 0 > $2 AND ${rest} LIMIT ${CHUNK_ROWS}`;
  let last: Row | undefined;
  do {
    // SQLite answers without yielding, and a long walk must not stall other callers.
    if (last) await nextTurn();
    const rows: Row[] = await sql.all<Row>(text, [container, horizon, ...paramsAfter(last)]);
    yield* rows.map(toVersion);
    last = rows[CHUNK_ROWS - 1];
  } while (last);
}

const OF_RECORD = '"collection" = $3 AND "id" = $4 AND ("createdAt", "version") < ($5, $6)';

/** One record's versions before a mark, newest first. */
export function versionsBefore(kept: Kept, { collection, id }: RecordKey, mark: VersionMark): AsyncGenerator<Version> {
  return walk(kept, `${OF_RECORD} ORDER BY "createdAt" DESC, "version" DESC`, (last) => [
    collection,
    id,
    ...(last ? [last.createdAt, last.version] : mark),
  ]);
}

export async function countVersionsBefore(kept: Kept, key: RecordKey, mark: VersionMark): Promise<number> {
  const [row] = await kept.sql.all<{ count: number }>(
    `SELECT count(*) AS "count" FROM "history" WHERE "container" = $1 AND "keptFrom" + 0 > $2 AND ${OF_RECORD}`,
    [kept.container, kept.horizon, key.collection, key.id, ...mark],
  );
  return row?.count ?? 0;
}

/** The versions of all records before a position, newest first. Only those whose making is on record. */
export function changesBefore(kept: Kept, position: number): AsyncGenerator<Version> {
  const rest = '"position" < $3 AND "revision" IS NOT NULL ORDER BY "position" DESC';
  return walk(kept, rest, (last) => [last?.position ?? position]);
}

/** The next container, in id order, that has history, with the time from which its oldest version is kept. */
export async function nextWithHistory(
  sql: Sql,
  after: string,
): Promise<{ container: string; keptFrom: number } | undefined> {
  const [row] = await sql.all<{ container: string; keptFrom: number }>(
    'SELECT "container", "keptFrom" FROM "history" WHERE "container" > $1 ORDER BY "container", "keptFrom" LIMIT 1',
    [after],
  );
  return row;
}

/** Resolves to the number deleted, at most `limit`. */
export function deleteExpired({ sql, container, horizon }: Kept, limit: number): Promise<number> {
  const expired = 'FROM "history" WHERE "container" = $1 AND "keptFrom" <= $2 LIMIT $3';
  // A row that a commit has just touched gets a new ctid, and so is spared.
  const text =
    sql.dialect === "sqlite"
      ? `DELETE FROM "history" WHERE rowid IN (SELECT rowid ${expired})`
      : `DELETE FROM "history" WHERE ctid = ANY(ARRAY(SELECT ctid ${expired} FOR UPDATE SKIP LOCKED))`;
  return sql.run(text, [container, horizon, limit]);
}
