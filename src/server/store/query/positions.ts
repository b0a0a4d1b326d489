// Where records lie in their container's order of writes.

import { among } from "../bulk.ts";
import { sqlOf } from "../database.ts";
import type { ReadTransaction } from "../store.ts";
import type { CollectionRef } from "./collection-rows.ts";

const OF_COLLECTION = 'SELECT "position" FROM "record" WHERE "container" = $1 AND "collection" = $2';

async function positions(rows: Promise<{ position: number }[]>): Promise<number[]> {
  return (await rows).map(({ position }) => position);
}

export function positionsById({ tx, container, collection }: CollectionRef, ids: readonly string[]) {
  const sql = sqlOf(tx);
  const text =
    sql.dialect === "sqlite"
      ? `${OF_COLLECTION} AND ${among(sql, '"id"', "$3")}`
      : `SELECT r.* FROM json_array_elements_text($3::json) k, LATERAL (${OF_COLLECTION} AND "id" = k LIMIT 1) r`;
  return positions(sql.all(text, [container, collection, JSON.stringify(ids)]));
}

export function positionsOfCollection({ tx, container, collection }: CollectionRef, limit: number) {
  return positions(sqlOf(tx).all(`${OF_COLLECTION} ORDER BY "id" LIMIT $3`, [container, collection, limit]));
}

export function positionsBetween(
  tx: ReadTransaction,
  container: string,
  after: number,
  through: number,
  limit: number,
) {
  return positions(
    sqlOf(tx).all(
      `SELECT "position" FROM "record" WHERE "container" = $1 AND "position" > $2 AND "position" <= $3
       ORDER BY "position" LIMIT $4`,
      [container, after, through, limit],
    ),
  );
}
