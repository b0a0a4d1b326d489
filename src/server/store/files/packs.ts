// Where blocks are stored. A sealed pack never gains a block, so one that has none is unused for good.
import type { Block } from "../../../core/files/content.ts";
import { bulkInsert } from "../bulk.ts";
import type { Sql } from "../database.ts";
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

export async function insertPack(sql: Sql, id: string, now: number): Promise<void> {
  await sql.run(`INSERT INTO "file_pack" VALUES ($1, 'OPEN', 0, $2)`, [id, now]);
}

/** False if the pack was no longer in the state `from`. */
export async function changePack(sql: Sql, from: PackState, { id, state, size, since }: PackRow): Promise<boolean> {
  const text = `UPDATE "file_pack" SET "state" = $3, "size" = $4, "since" = $5 WHERE "id" = $1 AND "state" = $2`;
  return (await sql.run(text, [id, from, state, size, since])) === 1;
}

export async function deletePack(sql: Sql, id: string): Promise<void> {
  await sql.run('DELETE FROM "file_pack" WHERE "id" = $1', [id]);
}

export function pageOfPacks(sql: Sql, after: string, limit: number): Promise<PackRow[]> {
  return sql.all('SELECT * FROM "file_pack" WHERE "id" > $1 ORDER BY "id" LIMIT $2', [after, limit]);
}

export async function packHasBlocks(sql: Sql, pack: string): Promise<boolean> {
  return (await sql.all('SELECT 1 AS "one" FROM "file_block" WHERE "pack" = $1 LIMIT 1', [pack])).length > 0;
}

const COLUMNS = { scope: "text", hash: "text", pack: "text", start: "bigint", size: "bigint" } as const;
// An update that changes nothing still locks the row, which keeps the collector from it until the holding is in.
const claim = bulkInsert("file_block", COLUMNS, 'ON CONFLICT ("scope", "hash") DO UPDATE SET "size" = excluded."size"');
const place = bulkInsert(
  "file_block",
  COLUMNS,
  'ON CONFLICT ("scope", "hash") DO UPDATE SET "pack" = excluded."pack", "start" = excluded."start"',
);

/** Locks are taken in one order everywhere, so that two servers cannot deadlock. A pack has one scope. */
function inLockOrder(blocks: readonly StoredBlock[]): (string | number)[][] {
  return blocks
    .toSorted((a, b) => (a.hash < b.hash ? -1 : 1))
    .map(({ scope, hash, pack, start, size }) => [scope, hash, pack, start, size]);
}

/** Records the blocks that their scope does not have yet. */
export function claimBlocks(sql: Sql, blocks: readonly StoredBlock[]): Promise<void> {
  return claim(sql, inLockOrder(blocks));
}

/** Records that these blocks are now to be read from here. */
export function placeBlocks(sql: Sql, blocks: readonly StoredBlock[]): Promise<void> {
  return place(sql, inLockOrder(blocks));
}

/** Those of the blocks that the container holds and that something in it uses. */
export function locateBlocks(sql: Sql, container: string, hashes: readonly string[]): Promise<StoredBlock[]> {
  const select = `SELECT b.* FROM "file_holding" h CROSS JOIN "file_block" b
    WHERE h."container" = $1 AND h."refs" > 0 AND b."scope" = h."scope" AND b."hash" = h."hash"`;
  return lookUp(sql, select, container, 'h."hash"', hashes);
}

const IS_HELD = `EXISTS (SELECT 1 FROM "file_holding" h
  WHERE h."hash" = "file_block"."hash" AND h."scope" = "file_block"."scope")`;

/** In the order in which they are stored. `held` is 1 if any container holds the block. */
export function blocksInPack(sql: Sql, pack: string): Promise<(StoredBlock & { held: number })[]> {
  return sql.all(
    `SELECT *, CASE WHEN ${IS_HELD} THEN 1 ELSE 0 END AS "held" FROM "file_block" WHERE "pack" = $1 ORDER BY "start"`,
    [pack],
  );
}

export async function deleteUnheldBlocks(sql: Sql, pack: string): Promise<void> {
  // This waits for uploads that have claimed a block, so that the next statement sees their holdings.
  if (sql.dialect === "postgresql") {
    await sql.all('SELECT 1 FROM "file_block" WHERE "pack" = $1 ORDER BY "hash" FOR UPDATE', [pack]);
  }
  await sql.run(`DELETE FROM "file_block" WHERE "pack" = $1 AND NOT ${IS_HELD}`, [pack]);
}
