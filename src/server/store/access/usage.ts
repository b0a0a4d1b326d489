import type { Sql } from "../database.ts";

export interface Usage {
  containers: number;
  bytes: number;
}

/** What the containers of one app, or of one creator, hold, leaving out the container `except`. */
export async function readUsage(sql: Sql, by: "appId" | "createdBy", value: string, except = ""): Promise<Usage> {
  const [usage] = await sql.all<Usage>(
    `SELECT COUNT(*) AS containers, CAST(COALESCE(SUM(bytes), 0) AS BIGINT) AS bytes
     FROM container WHERE "${by}" = $1 AND id <> $2`,
    [value, except],
  );
  return usage as Usage;
}
