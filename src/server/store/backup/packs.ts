import type { StoredBlock } from "../files/packs.ts";
import { type Session, statementsOf } from "./session.ts";

export interface UsedPack {
  id: string;
  size: number;
}

/** The packs that hold a block. */
export function usedPacks(session: Session): Promise<UsedPack[]> {
  return statementsOf(session).all(
    `SELECT b."pack" AS "id", CASE WHEN p."size" > b."end" THEN p."size" ELSE b."end" END AS "size"
     FROM (SELECT "pack", MAX("start" + "size") AS "end" FROM "file_block" GROUP BY "pack") b
     LEFT JOIN "file_pack" p ON p."id" = b."pack" ORDER BY b."pack"`,
  );
}

/** In the order in which they are stored. */
export function blocksOf(session: Session, pack: string): Promise<StoredBlock[]> {
  return statementsOf(session).all('SELECT * FROM "file_block" WHERE "pack" = $1 ORDER BY "start"', [pack]);
}
