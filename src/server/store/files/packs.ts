// Where blocks are stored. A sealed pack never gains a block, so one that has none is unused for good.

import type { Block } from "../../../core/files/content.ts";
import { bulkInsert } from "../bulk.ts";
import { modelsOf, sqlOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";
import { lookUp } from "./lookup.ts";

export type PackState = "OPEN" | "SEALED" | "RETIRED";

export interface PackRow {
  id: string;
  state: PackState;
  size: number;
  since: number;
}

export interface StoredBlock extends Block {
  scope: string;
  pack: string;
  start: number;
}

export async function insertPack(tx: WriteTransaction, id: string, now: number): Promise<void> {
  await modelsOf(tx).filePack.create({ data: { id, state: "OPEN", size: 0, since: now } });
}

/** False if the pack was no longer in the state `from`. */
export async function changePack(
  tx: WriteTransaction,
  from: PackState,
  { id, state, size, since }: PackRow,
): Promise<boolean> {
  const { count } = await modelsOf(tx).filePack.updateMany({
    where: { id, state: from },
    data: { state, size, since },
  });
  return count === 1;
}

export async function deletePack(tx: WriteTransaction, id: string): Promise<void> {
  await modelsOf(tx).filePack.deleteMany({ where: { id } });
}

export async function pageOfPacks(tx: ReadTransaction, after: string, limit: number): Promise<PackRow[]> {
  const where = { id: { gt: after } };
  return (await modelsOf(tx).filePack.findMany({ where, orderBy: { id: "asc" }, take: limit })) as PackRow[];
}

export async function packHasBlocks(tx: ReadTransaction, pack: string): Promise<boolean> {
  return (await modelsOf(tx).fileBlock.findFirst({ where: { pack }, orderBy: { pack: "asc" } })) !== null;
}

const COLUMNS = { scope: "text", hash: "text", pack: "text", start: "bigint", size: "bigint" } as const;
// This locks each row, which keeps the collector from it until the holding is in.
const place = bulkInsert(
  "file_block",
  COLUMNS,
  'ON CONFLICT ("scope", "hash") DO UPDATE SET "pack" = excluded."pack", "start" = excluded."start"',
);

/** Locks are taken in one order everywhere, so that two servers cannot deadlock. A pack has each hash once. */
function inLockOrder(blocks: readonly StoredBlock[]): (string | number)[][] {
  return blocks
    .toSorted((a, b) => (a.hash < b.hash ? -1 : 1))
    .map(({ scope, hash, pack, start, size }) => [scope, hash, pack, start, size]);
}

/** Records that these blocks are now to be read from here. */
export function placeBlocks(tx: WriteTransaction, blocks: readonly StoredBlock[]): Promise<void> {
  return place(tx, inLockOrder(blocks));
}

const HELD_BLOCKS = `SELECT b.* FROM "file_holding" h CROSS JOIN "file_block" b
  WHERE h."container" = $1 AND b."scope" = h."scope" AND b."hash" = h."hash"`;

/** Those of the blocks that the container holds. */
export function locateHeldBlocks(
  tx: ReadTransaction,
  container: string,
  hashes: readonly string[],
): Promise<StoredBlock[]> {
  return lookUp(tx, HELD_BLOCKS, container, 'h."hash"', hashes);
}

/** Those of the blocks that the container holds and that something in it uses. */
export function locateBlocks(
  tx: ReadTransaction,
  container: string,
  hashes: readonly string[],
): Promise<StoredBlock[]> {
  return lookUp(tx, `${HELD_BLOCKS} AND h."refs" > 0`, container, 'h."hash"', hashes);
}

const IS_HELD = `EXISTS (SELECT 1 FROM "file_holding" h
  WHERE h."hash" = "file_block"."hash" AND h."scope" = "file_block"."scope")`;

/** In the order in which they are stored. `held` is 1 if any container holds the block. */
export function blocksInPack(tx: ReadTransaction, pack: string): Promise<(StoredBlock & { held: number })[]> {
  return sqlOf(tx).all(
    `SELECT *, CASE WHEN ${IS_HELD} THEN 1 ELSE 0 END AS "held" FROM "file_block" WHERE "pack" = $1 ORDER BY "start"`,
    [pack],
  );
}

export async function deleteUnheldBlocks(tx: WriteTransaction, pack: string): Promise<void> {
  const sql = sqlOf(tx);
  // This waits for uploads that have placed a block, so that the next statement sees their holdings.
  if (sql.dialect === "postgresql") {
    await sql.all('SELECT 1 FROM "file_block" WHERE "pack" = $1 ORDER BY "hash" FOR UPDATE', [pack]);
  }
  await sql.run(`DELETE FROM "file_block" WHERE "pack" = $1 AND NOT ${IS_HELD}`, [pack]);
}
