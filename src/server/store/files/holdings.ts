// What each container holds. Whoever writes here has the container's lock, so a block that a commit has checked
// cannot be collected before the commit has counted it.

import { type Block, decodeBlockList, encodeBlockList } from "../../../core/files/content.ts";
import { among, bulkInsert } from "../bulk.ts";
import { modelsOf, sqlOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";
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
export async function lockContainer(tx: WriteTransaction, id: string): Promise<boolean> {
  const sql = sqlOf(tx);
  const lock = sql.dialect === "postgresql" ? "FOR UPDATE" : "";
  return (await sql.lookUp(`SELECT 1 AS "one" FROM "container" WHERE "id" = $1 ${lock}`, [id])).length > 0;
}

export async function readHoldings(
  tx: ReadTransaction,
  container: string,
  hashes: readonly string[],
): Promise<Map<string, Holding>> {
  const select = `SELECT "hash", "size", "refs", "touchedAt" FROM "file_holding" WHERE "container" = $1`;
  const rows = await lookUp<Holding>(tx, select, container, '"hash"', hashes.toSorted());
  return new Map(rows.map((row) => [row.hash, row]));
}

const upsertHoldings = bulkInsert(
  "file_holding",
  { container: "text", hash: "text", scope: "text", size: "bigint", refs: "bigint", touchedAt: "bigint" },
  'ON CONFLICT ("container", "hash") DO UPDATE SET "touchedAt" = excluded."touchedAt"',
);

/** Each hash at most once. */
export function addHoldings(
  tx: WriteTransaction,
  container: string,
  scope: string | null,
  blocks: readonly Block[],
  now: number,
): Promise<void> {
  return upsertHoldings(
    tx,
    blocks
      .toSorted((a, b) => (a.hash < b.hash ? -1 : 1))
      .map(({ hash, size }) => [container, hash, scope, size, 0, now]),
  );
}

/** Adds to the counts of users, and restarts the time for which unused holdings are kept. */
export async function changeRefs(
  tx: WriteTransaction,
  container: string,
  changes: Iterable<readonly [hash: string, change: number]>,
  now: number,
): Promise<void> {
  const sql = sqlOf(tx);
  const byChange = new Map<number, string[]>();
  for (const [hash, change] of changes) {
    const hashes = byChange.get(change);
    if (hashes) hashes.push(hash);
    else byChange.set(change, [hash]);
  }
  const text = `UPDATE "file_holding" SET "refs" = "refs" + $3, "touchedAt" = $4
    WHERE "container" = $1 AND ${among(sql, '"hash"', "$2")}`;
  for (const [change, hashes] of byChange) {
    for (const batch of batchesOf(hashes)) await sql.send(text, [container, batch, change, now]);
  }
}

export async function saveList(
  tx: WriteTransaction,
  container: string,
  hash: string,
  blocks: readonly Block[],
): Promise<void> {
  for (let at = 0, start = 0; at < blocks.length; at += BLOCKS_IN_PART) {
    const part = blocks.slice(at, at + BLOCKS_IN_PART);
    const data = { container, hash, start, entries: encodeBlockList(part) };
    await modelsOf(tx).fileList.create({ data, select: { start: true } });
    start += part.reduce((sum, { size }) => sum + size, 0);
  }
}

/** The part of a block list that holds this byte of the content; past the end, the last part. */
export async function readListPart(
  tx: ReadTransaction,
  container: string,
  hash: string,
  byte: number,
): Promise<ListPart | undefined> {
  const where = { container, hash, start: { lte: byte } };
  const row = await modelsOf(tx).fileList.findFirst({ where, orderBy: { start: "desc" } });
  return row ? { start: row.start, blocks: decodeBlockList(row.entries) } : undefined;
}

export async function readList(tx: ReadTransaction, container: string, hash: string): Promise<string> {
  const rows = await modelsOf(tx).fileList.findMany({ where: { container, hash }, orderBy: { start: "asc" } });
  return rows.map(({ entries }) => entries).join("");
}

export async function deleteHoldings(
  tx: WriteTransaction,
  container: string,
  hashes: readonly string[],
): Promise<void> {
  const sql = sqlOf(tx);
  for (const table of ["file_holding", "file_list", "file_upload"]) {
    const text = `DELETE FROM "${table}" WHERE "container" = $1 AND ${among(sql, '"hash"', "$2")}`;
    for (const batch of batchesOf(hashes)) await sql.send(text, [container, batch]);
  }
}

/** Every container's holdings in key order, a page at a time. */
export function pageOfHoldings(
  tx: ReadTransaction,
  after: { container: string; hash: string },
  limit: number,
): Promise<(Holding & { container: string })[]> {
  return sqlOf(tx).all(
    `SELECT "container", "hash", "size", "refs", "touchedAt" FROM "file_holding"
     WHERE ("container", "hash") > ($1, $2) ORDER BY "container", "hash" LIMIT $3`,
    [after.container, after.hash, limit],
  );
}

export async function addUsage(tx: WriteTransaction, container: string, bytes: number): Promise<void> {
  const update = { bytes: { increment: bytes } };
  await modelsOf(tx).fileUsage.upsert({ where: { container }, create: { container, bytes }, update });
}
