import type { Sql } from "../database.ts";
import type { IndexRef } from "./index-entries.ts";

export interface IndexBuild {
  startPosition: number;
  lastId: string;
}

const OF_INDEX = 'WHERE "container" = $1 AND "index" = $2';

/** Keeps the progress of a build that is already under way. */
export async function startBuild({ sql, container, index }: IndexRef, startPosition: number): Promise<void> {
  await sql.run(`INSERT INTO "index_build" VALUES ($1, $2, $3, '', $4) ON CONFLICT DO NOTHING`, [
    container,
    index,
    startPosition,
    Date.now(),
  ]);
}

/** Locks the build until the transaction ends. Undefined once it has been finished or given up. */
export async function lockBuild({ sql, container, index }: IndexRef): Promise<IndexBuild | undefined> {
  const [build] = await sql.all<IndexBuild>(
    `UPDATE "index_build" SET "touchedAt" = $3 ${OF_INDEX} RETURNING "startPosition", "lastId"`,
    [container, index, Date.now()],
  );
  return build;
}

export async function advanceBuild({ sql, container, index }: IndexRef, lastId: string): Promise<void> {
  await sql.run(`UPDATE "index_build" SET "lastId" = $3 ${OF_INDEX}`, [container, index, lastId]);
}

export async function endBuild({ sql, container, index }: IndexRef): Promise<void> {
  await sql.run(`DELETE FROM "index_build" ${OF_INDEX}`, [container, index]);
}

/** The indexes whose builds have not moved since a time. */
export async function idleBuilds(sql: Sql, container: string, since: number): Promise<string[]> {
  const rows = await sql.all<{ index: string }>(
    'SELECT "index" FROM "index_build" WHERE "container" = $1 AND "touchedAt" < $2',
    [container, since],
  );
  return rows.map(({ index }) => index);
}

/** Holds off reconfiguration until the transaction ends. False if there has been one since `configVersion`. */
export async function holdConfig(sql: Sql, container: string, configVersion: number): Promise<boolean> {
  const rows = await sql.all(
    `SELECT 1 FROM "container" WHERE "id" = $1 AND "configVersion" = $2 ${sql.dialect === "sqlite" ? "" : "FOR SHARE"}`,
    [container, configVersion],
  );
  return rows.length > 0;
}
