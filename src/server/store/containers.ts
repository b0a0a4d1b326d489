import { randomBytes } from "node:crypto";
import { LRUCache } from "lru-cache";
import { among } from "./bulk.ts";
import type { Container, ContainerConfig } from "./container.ts";
import type { Sql } from "./database.ts";
import { isUniqueViolation } from "./store-errors.ts";

type ContainerRow = Omit<Container, "config"> & { configTag: string };

/** The parts of a container that say whether anything in it has changed. */
export type Head = Pick<Container, "id" | "position" | "epoch" | "configVersion">;

export interface LockedContainer {
  container: Container;
  /** Differs whenever the stored data may have been swapped for an older copy. */
  incarnation: string;
}

export function randomTag(): string {
  return randomBytes(9).toString("base64url");
}

// Every way to restore PostgreSQL restarts it, makes a new database, or gives the table a new file.
const POSTGRES_INCARNATION = `left(md5(extract(epoch FROM pg_postmaster_start_time())::text || '/' ||
  pg_relation_filepath('container')), 10)`;

/** Reads and writes containers, parsing each configuration once. */
export class ContainerStore {
  readonly #configs = new LRUCache<string, { tag: string; config: ContainerConfig }>({
    max: 20_000,
    maxSize: 32 * 1024 * 1024,
  });
  /** SQLite's files can only be swapped while no server runs. */
  readonly #sqliteIncarnation = randomBytes(5).toString("hex");

  async byId(sql: Sql, id: string): Promise<Container | undefined> {
    return this.#find(sql, '"id" = $1', [id]);
  }

  async byAlias(sql: Sql, appId: string, aliasOwner: string, alias: string): Promise<Container | undefined> {
    return this.#find(sql, '"appId" = $1 AND "aliasOwner" = $2 AND "alias" = $3', [appId, aliasOwner, alias]);
  }

  forget(id: string): void {
    this.#configs.delete(id);
  }

  async #find(sql: Sql, where: string, params: string[]): Promise<Container | undefined> {
    for (;;) {
      const [row] = await sql.all<ContainerRow>(`SELECT * FROM "container" WHERE ${where}`, params);
      if (!row) return undefined;
      const container = await this.#withConfig(sql, row);
      // Outside a transaction, the configuration may change between the two reads.
      if (container) return container;
    }
  }

  /** Takes the row locks in id order, so that two servers cannot deadlock. Deleted containers are left out. */
  async lock(sql: Sql, ids: readonly string[]): Promise<LockedContainer[]> {
    const where = among(sql, '"id"', "$1");
    const rows = await sql.all<ContainerRow & { incarnation?: string }>(
      sql.dialect === "sqlite"
        ? `SELECT * FROM "container" WHERE ${where}`
        : `SELECT *, ${POSTGRES_INCARNATION} AS incarnation FROM "container" WHERE ${where} ORDER BY "id" FOR UPDATE`,
      [JSON.stringify(ids)],
    );
    const locked: LockedContainer[] = [];
    for (const row of rows) {
      const container = await this.#withConfig(sql, row);
      if (container) locked.push({ container, incarnation: row.incarnation ?? this.#sqliteIncarnation });
    }
    return locked;
  }

  async #withConfig(sql: Sql, row: ContainerRow): Promise<Container | undefined> {
    const cached = this.#configs.get(row.id);
    let config = cached?.tag === row.configTag ? cached.config : undefined;
    if (!config) {
      const [stored] = await sql.all<{ config: string | null }>(
        `SELECT "config" FROM "container" c LEFT JOIN "container_config" f ON f."container" = c."id"
         WHERE c."id" = $1 AND c."configTag" = $2`,
        [row.id, row.configTag],
      );
      if (!stored) return undefined;
      if (stored.config === null) throw new Error(`Container ${row.id} has lost its configuration.`);
      config = JSON.parse(stored.config) as ContainerConfig;
      this.#configs.set(row.id, { tag: row.configTag, config }, { size: stored.config.length });
    }
    const { id, appId, alias, aliasOwner, createdBy, title, kind, location, createdAt, lastChangedAt } = row;
    const { revision, position, epoch, purgedThrough, bytes, configVersion } = row;
    // biome-ignore format: one line a field would triple its length
    return {
      id, appId, alias, aliasOwner, createdBy, title, kind, location, createdAt, lastChangedAt,
      revision, position, epoch, purgedThrough, bytes, configVersion, config,
    };
  }
}

/** False if the alias is taken. */
export async function insertContainer(sql: Sql, container: Container): Promise<boolean> {
  const { config, ...fields } = container;
  const row = Object.entries({ ...fields, configTag: randomTag() });
  const inserted = await sql.run(
    `INSERT INTO "container" (${row.map(([name]) => `"${name}"`)}) VALUES (${row.map((_, at) => `$${at + 1}`)})
     ON CONFLICT DO NOTHING`,
    row.map(([, value]) => value),
  );
  if (inserted === 0) return false;
  await sql.run('INSERT INTO "container_config" VALUES ($1, $2)', [container.id, JSON.stringify(config)]);
  return true;
}

export async function saveHead(sql: Sql, container: Container): Promise<void> {
  const { id, revision, position, epoch, lastChangedAt, purgedThrough, bytes } = container;
  await sql.run(
    `UPDATE "container" SET "revision" = $2, "position" = $3, "epoch" = $4, "lastChangedAt" = $5,
       "purgedThrough" = $6, "bytes" = $7 WHERE "id" = $1`,
    [id, revision, position, epoch, lastChangedAt, purgedThrough, bytes],
  );
}

/** False if the alias is taken; the transaction must then be rolled back. */
export async function saveConfiguration(sql: Sql, container: Container): Promise<boolean> {
  const { id, alias, aliasOwner, title, location, configVersion, config } = container;
  try {
    await sql.run(
      `UPDATE "container" SET "alias" = $2, "aliasOwner" = $3, "title" = $4, "location" = $5, "configVersion" = $6,
         "configTag" = $7 WHERE "id" = $1`,
      [id, alias, aliasOwner, title, location, configVersion, randomTag()],
    );
  } catch (error) {
    if (isUniqueViolation(error)) return false;
    throw error;
  }
  await sql.run('UPDATE "container_config" SET "config" = $2 WHERE "container" = $1', [id, JSON.stringify(config)]);
  return true;
}

/** The container is gone at once; its rows are swept later. */
export async function deleteContainer(sql: Sql, id: string): Promise<void> {
  await sql.run('DELETE FROM "container" WHERE "id" = $1', [id]);
  await sql.run('INSERT INTO "deleted_container" VALUES ($1)', [id]);
}

export function readHeads(sql: Sql, ids: readonly string[]): Promise<Head[]> {
  return sql.all<Head>(
    `SELECT "id", "position", "epoch", "configVersion" FROM "container" WHERE ${among(sql, '"id"', "$1")}`,
    [JSON.stringify(ids)],
  );
}

export async function endEpoch(sql: Sql, { id, epoch, position, lastChangedAt }: Container): Promise<void> {
  await sql.run('INSERT INTO "epoch" VALUES ($1, $2, $3, $4)', [id, epoch, position, lastChangedAt]);
}

/** The time of the last commit of the latest epoch that was over by `time`, or 0. */
export async function lastEpochEndBy(sql: Sql, container: Container, time: number): Promise<number> {
  if (container.lastChangedAt <= time) return container.lastChangedAt;
  const [row] = await sql.all<{ endedAt: number | null }>(
    'SELECT max("endedAt") AS "endedAt" FROM "epoch" WHERE "container" = $1 AND "endedAt" <= $2',
    [container.id, time],
  );
  return row?.endedAt ?? 0;
}

/** The last position of one of the container's epochs, or undefined if this store never saw that epoch. */
export async function epochEnd(sql: Sql, container: Container, epoch: string): Promise<number | undefined> {
  if (epoch === container.epoch) return container.position;
  const [row] = await sql.all<{ endPosition: number }>(
    'SELECT "endPosition" FROM "epoch" WHERE "container" = $1 AND "epoch" = $2',
    [container.id, epoch],
  );
  return row?.endPosition;
}

export function collectionCounts(sql: Sql, container: string): Promise<{ name: string; count: number }[]> {
  return sql.all('SELECT "name", "count" FROM "collection" WHERE "container" = $1 ORDER BY "name"', [container]);
}
