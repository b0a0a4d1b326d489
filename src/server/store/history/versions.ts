import type { RecordKey } from "../../../core/model.ts";
import { bulkInsert } from "../bulk.ts";
import { modelsOf, sqlOf } from "../database.ts";
import { lockContainer } from "../files/holdings.ts";
import type { History, Prisma } from "../generated/sqlite/client.ts";
import { addToRetained, changeRetained, retainedSize, retainedSizeOf } from "../retained.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";
import { StoredRecord } from "../stored-record.ts";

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
  tx: ReadTransaction;
  container: string;
  horizon: number;
  /** Gives a version the shape that the app's deployed version has. */
  upgrade?: ((version: Version) => Version) | undefined;
}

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
  appVersion: "bigint",
  createdBy: "text",
  data: "text",
} as const;

const upsertVersions = bulkInsert(
  "history",
  COLUMNS,
  'ON CONFLICT ("container", "collection", "id", "createdAt", "version") DO UPDATE SET "keptFrom" = excluded."keptFrom"',
);

/** Each version at most once. One that is there already is only kept longer. */
export async function keepVersions(
  tx: WriteTransaction,
  container: string,
  versions: readonly Version[],
  now: number,
): Promise<void> {
  await countNew(tx, container, versions);
  // biome-ignore format: one line a column would hide the shape
  await upsertVersions(tx, versions.map(({ record: { row }, authorship: by }) => [
    container, row.collection, row.id, row.createdAt, row.version, row.position, row.deleted, row.changedAt, now,
    by?.revision ?? null, by?.action ?? null, by?.appId ?? null, by?.subject ?? null, by?.deviceId ?? null,
    by && JSON.stringify(by.changedFields), row.appVersion ?? null, row.createdBy ?? null, row.data,
  ]));
}

/** Adds those of the versions that are not on record yet to the container's count. */
function countNew(tx: WriteTransaction, container: string, versions: readonly Version[]): Promise<void> {
  const list = versions.map(({ record: { row } }) => [
    row.collection,
    row.id,
    row.createdAt,
    row.version,
    retainedSize(row.data),
  ]);
  const each = sqlOf(tx).dialect === "sqlite" ? "json_each($2)" : "json_array_elements($2::json)";
  const isOnRecord = `SELECT 1 FROM "history" h WHERE h."container" = $1 AND h."collection" = v.value ->> 0
    AND h."id" = v.value ->> 1 AND h."createdAt" = CAST(v.value ->> 2 AS BIGINT)
    AND h."version" = CAST(v.value ->> 3 AS INTEGER)`;
  const size = `(SELECT SUM(CAST(v.value ->> 4 AS BIGINT)) FROM ${each} v WHERE (${isOnRecord}) IS NULL)`;
  return addToRetained(tx, container, size, [JSON.stringify(list)]);
}

function toVersion({ revision, action, appId, subject, deviceId, changedFields, ...row }: History): Version {
  const record = new StoredRecord({ ...row, resentAt: 0, provenance: null, formerReaders: null });
  if (changedFields === null) return { record, authorship: null };
  const authorship = { revision, action, appId, subject, deviceId, changedFields: JSON.parse(changedFields) };
  return { record, authorship: authorship as Authorship };
}

function versionsOf({ upgrade }: Kept, rows: History[]): Version[] {
  const versions = rows.map(toVersion);
  return upgrade ? versions.map(upgrade) : versions;
}

type Filter = Prisma.HistoryWhereInput;

/** The negation keeps SQLite off the expiry index. On PostgreSQL, asking for the order of another index does. */
function unexpired({ container, horizon }: Kept): Filter {
  return { container, NOT: { keptFrom: { lte: horizon } } };
}

const NEWEST_FIRST: Prisma.HistoryOrderByWithRelationInput[] = [{ createdAt: "desc" }, { version: "desc" }];

/** Two ranges of the primary key, the newer first. Joined by OR, neither database would seek to them. */
function rangesBefore({ collection, id }: RecordKey, [createdAt, version]: VersionMark): Filter[] {
  return [
    { collection, id, createdAt, version: { lt: version } },
    { collection, id, createdAt: { lt: createdAt } },
  ];
}

/** One record's versions before a mark, newest first. */
export async function* versionsBefore(kept: Kept, key: RecordKey, mark: VersionMark): AsyncGenerator<Version> {
  const ranges = rangesBefore(key, mark);
  for (let range = ranges.shift(); range; range = ranges.shift()) {
    const where = { ...unexpired(kept), ...range };
    const rows = await modelsOf(kept.tx).history.findMany({ where, orderBy: NEWEST_FIRST, take: CHUNK_ROWS });
    yield* versionsOf(kept, rows);
    const last = rows[CHUNK_ROWS - 1];
    if (last) ranges.splice(0, ranges.length, ...rangesBefore(key, [last.createdAt, last.version]));
  }
}

export async function countVersionsBefore(kept: Kept, key: RecordKey, mark: VersionMark): Promise<number> {
  let count = 0;
  for (const range of rangesBefore(key, mark)) {
    count += await modelsOf(kept.tx).history.count({ where: { ...unexpired(kept), ...range }, orderBy: NEWEST_FIRST });
  }
  return count;
}

/** The versions of all records before a position, newest first. Only those whose making is on record. */
export async function* changesBefore(kept: Kept, position: number): AsyncGenerator<Version> {
  for (let before: number | undefined = position; before !== undefined; ) {
    const rows: History[] = await modelsOf(kept.tx).history.findMany({
      where: { ...unexpired(kept), position: { lt: before }, revision: { not: null } },
      orderBy: { position: "desc" },
      take: CHUNK_ROWS,
    });
    yield* versionsOf(kept, rows);
    before = rows[CHUNK_ROWS - 1]?.position;
  }
}

/** The next container, in id order, that has history, with the time from which its oldest version is kept. */
export async function nextWithHistory(
  tx: ReadTransaction,
  after: string,
): Promise<{ container: string; keptFrom: number } | undefined> {
  const oldest = await modelsOf(tx).history.findFirst({
    where: { container: { gt: after } },
    select: { container: true, keptFrom: true },
    orderBy: [{ container: "asc" }, { keptFrom: "asc" }],
  });
  return oldest ?? undefined;
}

/** Resolves to the number deleted, at most `limit`. */
export async function deleteExpired(
  tx: WriteTransaction,
  { container, horizon }: Kept,
  limit: number,
): Promise<number> {
  const sql = sqlOf(tx);
  if (!(await lockContainer(tx, container))) return 0;
  const expired = 'FROM "history" WHERE "container" = $1 AND "keptFrom" <= $2 LIMIT $3';
  const rows =
    sql.dialect === "sqlite" ? `rowid IN (SELECT rowid ${expired})` : `ctid = ANY(ARRAY(SELECT ctid ${expired}))`;
  const deleted = await sql.all<{ size: number }>(
    `DELETE FROM "history" WHERE ${rows} RETURNING ${retainedSizeOf("data")} AS "size"`,
    [container, horizon, limit],
  );
  await changeRetained(tx, container, -deleted.reduce((sum, { size }) => sum + size, 0));
  return deleted.length;
}
