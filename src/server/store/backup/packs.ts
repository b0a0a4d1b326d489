import type { StoredBlock } from "../files/packs.ts";
import { type Session, statementsOf, type Table, type TableRow } from "./session.ts";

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

/** The blocks that rows of a backup describe. None unless they are of that table. */
export function blocksInRows({ name, columns }: Table, rows: readonly TableRow[]): Omit<StoredBlock, "scope">[] {
  if (name !== "file_block") return [];
  return rows.map((row) => {
    const cell = (column: string) => row[columns.indexOf(column)];
    return {
      pack: String(cell("pack")),
      hash: String(cell("hash")),
      start: Number(cell("start")),
      size: Number(cell("size")),
    };
  });
}

/** In the order in which they are stored. */
export function blocksOf(session: Session, pack: string): Promise<StoredBlock[]> {
  return statementsOf(session).all('SELECT * FROM "file_block" WHERE "pack" = $1 ORDER BY "start"', [pack]);
}
