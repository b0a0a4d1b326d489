import { modelsOf, sqlOf } from "../database.ts";
import type { ReadTransaction } from "../store.ts";

/** An app's containers, or those of one creator in it. */
export interface Account {
  appId: string;
  createdBy?: string | undefined;
}

export function countContainers(tx: ReadTransaction, { appId, createdBy }: Account, except = ""): Promise<number> {
  return modelsOf(tx).container.count({ where: { appId, createdBy, id: { not: except } } });
}

/** Tombstones, history and push outcomes. */
export async function countRetainedBytes(tx: ReadTransaction, { appId, createdBy }: Account): Promise<number> {
  const [row] = await sqlOf(tx).all<{ total: number | null }>(
    `SELECT SUM((SELECT bytes FROM retained_usage WHERE container = c.id)) AS total
     FROM container c WHERE "appId" = $1 ${createdBy === undefined ? "" : `AND "createdBy" = $2`}`,
    createdBy === undefined ? [appId] : [appId, createdBy],
  );
  return row?.total ?? 0;
}

/** Live records' data, but for the container `except`, and the blocks uploaded to each container. */
export async function countBytes(tx: ReadTransaction, { appId, createdBy }: Account, except = ""): Promise<number> {
  const [row] = await sqlOf(tx).all<{ total: number | null }>(
    `SELECT SUM(CASE WHEN c.id = $2 THEN 0 ELSE c.bytes END + COALESCE((SELECT bytes FROM file_usage WHERE container = c.id), 0))
       AS total FROM container c WHERE "appId" = $1 ${createdBy === undefined ? "" : `AND "createdBy" = $3`}`,
    createdBy === undefined ? [appId, except] : [appId, except, createdBy],
  );
  return row?.total ?? 0;
}
