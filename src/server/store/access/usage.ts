import type { Sql } from "../database.ts";

export interface Usage {
  containers: number;
  bytes: number;
}

/** What an app's containers hold, or those of one creator in it. */
export async function readUsage(
  sql: Sql,
  { appId, createdBy, except = "" }: { appId: string; createdBy?: string | undefined; except?: string },
): Promise<Usage> {
  const [usage] = await sql.all<Usage>(
    `SELECT COUNT(*) AS containers, CAST(COALESCE(SUM(bytes), 0) AS BIGINT) AS bytes
     FROM container WHERE "appId" = $1 AND id <> $2 ${createdBy === undefined ? "" : `AND "createdBy" = $3`}`,
    createdBy === undefined ? [appId, except] : [appId, except, createdBy],
  );
  return usage as Usage;
}
