import type { Sql } from "../database.ts";

export interface UsedPack {
  id: string;
  size: number;
}

/** The packs that hold a block. */
export function usedPacks(sql: Sql): Promise<UsedPack[]> {
  return sql.all(
    `SELECT b."pack" AS "id", CASE WHEN p."size" > b."end" THEN p."size" ELSE b."end" END AS "size"
     FROM (SELECT "pack", MAX("start" + "size") AS "end" FROM "file_block" GROUP BY "pack") b
     LEFT JOIN "file_pack" p ON p."id" = b."pack" ORDER BY b."pack"`,
  );
}
