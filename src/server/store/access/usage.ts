import type { Sql } from "../database.ts";

/** An app's containers, or those of one creator in it. */
export interface Account {
  appId: string;
  createdBy?: string | undefined;
}

async function total(sql: Sql, amount: string, { appId, createdBy }: Account, except: string): Promise<number> {
  const [row] = await sql.all<{ total: number }>(
    `SELECT CAST(COALESCE(${amount}, 0) AS BIGINT) AS total FROM container c
     WHERE "appId" = $1 AND id <> $2 ${createdBy === undefined ? "" : `AND "createdBy" = $3`}`,
    createdBy === undefined ? [appId, except] : [appId, except, createdBy],
  );
  return row?.total ?? 0;
}

export function countContainers(sql: Sql, account: Account, except = ""): Promise<number> {
  return total(sql, "COUNT(*)", account, except);
}

/** Live records' data, but for the container `except`, and the blocks uploaded to each container. */
export async function countBytes(sql: Sql, account: Account, except = ""): Promise<number> {
  const blocks = "SUM((SELECT bytes FROM file_usage WHERE container = c.id))";
  return (await total(sql, "SUM(bytes)", account, except)) + (await total(sql, blocks, account, ""));
}
