import { modelsOf, sqlOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";
import type { WritableIndex } from "./index-entries.ts";

export interface IndexBuild {
  startPosition: number;
  lastId: string;
}

/** Keeps the progress of a build that is already under way. */
export async function startBuild({ tx, container, index }: WritableIndex, startPosition: number): Promise<void> {
  await modelsOf(tx).indexBuild.upsert({
    where: { container_index: { container, index } },
    create: { container, index, startPosition, lastId: "", touchedAt: Date.now() },
    update: { index },
  });
}

/** Locks the build until the transaction ends. Undefined once it has been finished or given up. */
export async function lockBuild({ tx, container, index }: WritableIndex): Promise<IndexBuild | undefined> {
  const where = { container, index };
  const [build] = await modelsOf(tx).indexBuild.updateManyAndReturn({ where, data: { touchedAt: Date.now() } });
  return build;
}

export async function advanceBuild({ tx, container, index }: WritableIndex, lastId: string): Promise<void> {
  await modelsOf(tx).indexBuild.updateMany({ where: { container, index }, data: { lastId } });
}

export async function endBuild({ tx, container, index }: WritableIndex): Promise<void> {
  await modelsOf(tx).indexBuild.deleteMany({ where: { container, index } });
}

/** The indexes whose builds have not moved since a time. */
export async function idleBuilds(tx: ReadTransaction, container: string, since: number): Promise<string[]> {
  const builds = await modelsOf(tx).indexBuild.findMany({ where: { container, touchedAt: { lt: since } } });
  return builds.map(({ index }) => index);
}

/** Holds off reconfiguration until the transaction ends. False if there has been one since `configVersion`. */
export async function holdConfig(tx: WriteTransaction, container: string, configVersion: number): Promise<boolean> {
  const sql = sqlOf(tx);
  const rows = await sql.all(
    `SELECT 1 FROM "container" WHERE "id" = $1 AND "configVersion" = $2 ${sql.dialect === "sqlite" ? "" : "FOR SHARE"}`,
    [container, configVersion],
  );
  return rows.length > 0;
}
