// What each container holds. Whoever writes here has the container's lock, so a block that a commit has checked
// cannot be collected before the commit has counted it.
import { type Block, decodeBlockList, encodeBlockList } from "../../../core/files/content.ts";
import { among, bulkInsert } from "../bulk.ts";
import type { Sql } from "../database.ts";
import { batchesOf, lookUp } from "./lookup.ts";

export interface Holding extends Block {
  refs: number;
  touchedAt: number;
}

export interface ListPart {
  /** The place of its first block in the content. */
  start: number;
  blocks: Block[];
}

const BLOCKS_IN_PART = 1024;

/** False if the container has been deleted. SQLite's one writer has every lock already. */
export async function lockContainer(sql: Sql, id: string): Promise<boolean> {
  const lock = sql.dialect === "postgresql" ? "FOR UPDATE" : "";
  return (await sql.all(`SELECT 1 AS "one" FROM "container" WHERE "id" = $1 ${lock}`, [id])).length > 0;
}

export async function readHoldings(
  sql: Sql,
  container: string,
  hashes: readonly string[],
): Promise<Map<string, Holding>> {
  const select = `SELECT "hash", "size", "refs", "touchedAt" FROM "file_holding" WHERE "container" = $1`;
  const rows = await lookUp<Holding>(sql, select, container, '"hash"', hashes.toSorted());
  return new Map(rows.map((row) => [row.hash, row]));
}

const upsertHoldings = bulkInsert(
  "file_holding",
  { container: "text", hash: "text", scope: "text", size: "bigint", refs: "bigint", touchedAt: "bigint" },
  'ON CONFLICT ("container", "hash") DO UPDATE SET "touchedAt" = excluded."touchedAt"',
);

/** Each hash at most once. */
export function addHoldings(
  sql: Sql,
  container: string,
  scope: string | null,
  blocks: readonly Block[],
  now: number,
): Promise<void> {
  return upsertHoldings(
    sql,
    blocks
      .toSorted((a, b) => (a.hash < b.hash ? -1 : 1))
      .map(({ hash, size }) => [container, hash, scope, size, 0, now]),
  );
}

/** Adds to the counts of users, and restarts the time for which unused holdings are kept. */
export async function changeRefs(
  sql: Sql,
  container: string,
  changes: Iterable<readonly [hash: string, change: number]>,
  now: number,
): Promise<void> {
  const byChange = new Map<number, string[]>();
  for (const [hash, change] of changes) {
    const hashes = byChange.get(change);
    if (hashes) hashes.push(hash);
    else byChange.set(change, [hash]);
  }
  const text = `UPDATE "file_holding" SET "refs" = "refs" + $3, "touchedAt" = $4
    WHERE "container" = $1 AND ${among(sql, '"hash"', "$2")}`;
  for (const [change, hashes] of byChange) {
    for (const batch of batchesOf(hashes)) await sql.run(text, [container, batch, change, now]);
  }
}

export async function saveList(sql: Sql, container: string, hash: string, blocks: readonly Block[]): Promise<void> {
  for (let at = 0, start = 0; at < blocks.length; at += BLOCKS_IN_PART) {
    const part = blocks.slice(at, at + BLOCKS_IN_PART);
    await sql.run('INSERT INTO "file_list" VALUES ($1, $2, $3, $4)', [container, hash, start, encodeBlockList(part)]);
    start += part.reduce((sum, { size }) => sum + size, 0);
  }
}

/** The part of a block list that holds this byte of the content; past the end, the last part. */
export async function readListPart(
  sql: Sql,
  container: string,
  hash: string,
  byte: number,
): Promise<ListPart | undefined> {
  const [row] = await sql.all<{ start: number; entries: string }>(
    `SELECT "start", "entries" FROM "file_list" WHERE "container" = $1 AND "hash" = $2 AND "start" <= $3
     ORDER BY "start" DESC LIMIT 1`,
    [container, hash, byte],
  );
  return row && { start: row.start, blocks: decodeBlockList(row.entries) };
}

export async function readList(sql: Sql, container: string, hash: string): Promise<string> {
  const rows = await sql.all<{ entries: string }>(
    'SELECT "entries" FROM "file_list" WHERE "container" = $1 AND "hash" = $2 ORDER BY "start"',
    [container, hash],
  );
  return rows.map(({ entries }) => entries).join("");
}

export async function deleteHoldings(sql: Sql, container: string, hashes: readonly string[]): Promise<void> {
  for (const table of ["file_holding", "file_list"]) {
    const text = `DELETE FROM "${table}" WHERE "container" = $1 AND ${among(sql, '"hash"', "$2")}`;
    for (const batch of batchesOf(hashes)) await sql.run(text, [container, batch]);
  }
}

/** Every container's holdings in key order, a page at a time. */
export function pageOfHoldings(
  sql: Sql,
  after: { container: string; hash: string },
  limit: number,
): Promise<(Holding & { container: string })[]> {
  return sql.all(
    `SELECT "container", "hash", "size", "refs", "touchedAt" FROM "file_holding"
     WHERE ("container", "hash") > ($1, $2) ORDER BY "container", "hash" LIMIT $3`,
    [after.container, after.hash, limit],
  );
}

export async function addUsage(sql: Sql, container: string, bytes: number): Promise<void> {
  await sql.run(
    `INSERT INTO "file_usage" VALUES ($1, $2)
     ON CONFLICT ("container") DO UPDATE SET "bytes" = "file_usage"."bytes" + excluded."bytes"`,
    [container, bytes],
  );
}
