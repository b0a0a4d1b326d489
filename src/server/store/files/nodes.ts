import { among, bulkInsert } from "../bulk.ts";
import { sqlOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";
import { batchesOf, lookUp } from "./lookup.ts";

export interface NodePlace {
  parent: string;
  name: string;
}

export interface NodeRow extends NodePlace {
  id: string;
  /** Null for a folder. */
  contentHash: string | null;
  size: number;
  stamp: string | null;
}

const SELECT = `SELECT "id", "parent", "name", "contentHash", "size", "stamp" FROM "file_node" WHERE "container" = $1`;

export function nodesById(tx: ReadTransaction, container: string, ids: readonly string[]): Promise<NodeRow[]> {
  return lookUp(tx, SELECT, container, '"id"', ids);
}

export function nodesIn(tx: ReadTransaction, container: string, parents: readonly string[]): Promise<NodeRow[]> {
  return lookUp(tx, SELECT, container, '"parent"', parents);
}

export function nodesAt(tx: ReadTransaction, container: string, places: readonly NodePlace[]): Promise<NodeRow[]> {
  const sql = sqlOf(tx);
  return sql.all(
    sql.dialect === "sqlite"
      ? `SELECT n."id", n."parent", n."name", n."contentHash", n."size", n."stamp" FROM json_each($2) k
         CROSS JOIN "file_node" n ON n."container" = $1 AND n."parent" = k.value ->> 0 AND n."name" = k.value ->> 1`
      : `SELECT r.* FROM json_array_elements($2::json) k,
         LATERAL (${SELECT} AND "parent" = k ->> 0 AND "name" = k ->> 1 LIMIT 1) r`,
    [container, JSON.stringify(places.map(({ parent, name }) => [parent, name]))],
  );
}

/** A folder's entries after a name, in code point order. */
export function pageOfNodes(
  tx: ReadTransaction,
  container: string,
  parent: string,
  after: string,
  limit: number,
): Promise<NodeRow[]> {
  return sqlOf(tx).all(`${SELECT} AND "parent" = $2 AND "name" > $3 ORDER BY "name" LIMIT $4`, [
    container,
    parent,
    after,
    limit,
  ]);
}

const insertRows = bulkInsert("file_node", {
  container: "text",
  id: "text",
  parent: "text",
  name: "text",
  contentHash: "text",
  size: "bigint",
  stamp: "text",
});

/** All removals come first, so that nodes can trade names. */
export async function replaceNodes(
  tx: WriteTransaction,
  container: string,
  removed: readonly string[],
  added: readonly NodeRow[],
): Promise<void> {
  const sql = sqlOf(tx);
  for (const ids of batchesOf(removed)) {
    await sql.send(`DELETE FROM "file_node" WHERE "container" = $1 AND ${among(sql, '"id"', "$2")}`, [container, ids]);
  }
  await insertRows(
    sql,
    added.map(({ id, parent, name, contentHash, size, stamp }) => [
      container,
      id,
      parent,
      name,
      contentHash,
      size,
      stamp,
    ]),
  );
}

export async function stampFolders(
  tx: WriteTransaction,
  container: string,
  ids: readonly string[],
  stamp: string,
): Promise<void> {
  const sql = sqlOf(tx);
  const text = `UPDATE "file_node" SET "stamp" = $3 WHERE "container" = $1 AND ${among(sql, '"id"', "$2")}`;
  for (const batch of batchesOf(ids)) await sql.send(text, [container, batch, stamp]);
}
