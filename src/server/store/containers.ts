import { randomBytes } from "node:crypto";
import { LRUCache } from "lru-cache";
import { among } from "./bulk.ts";
import type { Container, ContainerConfig } from "./container.ts";
import { modelsOf, sqlOf } from "./database.ts";
import type { ReadTransaction, WriteTransaction } from "./store.ts";
import { isUniqueViolation } from "./store-errors.ts";

type ContainerRow = Omit<Container, "config"> & { configTag: string };

export type ContainerKey = { id: string } | { appId: string; aliasOwner: string; alias: string };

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

  byId(tx: ReadTransaction, id: string): Promise<Container | undefined> {
    return this.find(tx, { id });
  }

  async find(tx: ReadTransaction, key: ContainerKey): Promise<Container | undefined> {
    const where = "id" in key ? key : { appId_aliasOwner_alias: key };
    for (;;) {
      const row = await modelsOf(tx).container.findUnique({ where });
      if (!row) return undefined;
      const container = await this.#withConfig(tx, row as ContainerRow);
      // Outside a transaction, the configuration may change between the two reads.
      if (container) return container;
    }
  }

  /** Like `find`, in the snapshot of a sync page, where a model call would cost as much as a small page. */
  async findForPage(snapshot: ReadTransaction, key: ContainerKey): Promise<Container | undefined> {
    const [where, params] =
      "id" in key
        ? ['"id" = $1', [key.id]]
        : ['"appId" = $1 AND "aliasOwner" = $2 AND "alias" = $3', [key.appId, key.aliasOwner, key.alias]];
    const [row] = await sqlOf(snapshot).lookUp<ContainerRow>(`SELECT * FROM "container" WHERE ${where}`, params);
    return row && this.#withConfig(snapshot, row);
  }

  forget(id: string): void {
    this.#configs.delete(id);
  }

  /**
   * Takes the row locks in id order, so that two servers cannot deadlock. Deleted containers are left out, and with
   * `skipBusy` so are those that another transaction has locked.
   */
  async lock(tx: WriteTransaction, ids: readonly string[], { skipBusy = false } = {}): Promise<LockedContainer[]> {
    const sql = sqlOf(tx);
    const from = `FROM "container" WHERE ${among(sql, '"id"', "$1")}`;
    const rows = await sql.lookUp<ContainerRow & { incarnation?: string }>(
      sql.dialect === "sqlite"
        ? `SELECT * ${from}`
        : `SELECT *, ${POSTGRES_INCARNATION} AS incarnation ${from} ORDER BY "id" FOR UPDATE ${skipBusy ? "SKIP LOCKED" : ""}`,
      [JSON.stringify(ids)],
    );
    const locked: LockedContainer[] = [];
    for (const row of rows) {
      const container = await this.#withConfig(tx, row);
      if (container) locked.push({ container, incarnation: row.incarnation ?? this.#sqliteIncarnation });
    }
    return locked;
  }

  async #withConfig(tx: ReadTransaction, row: ContainerRow): Promise<Container | undefined> {
    const cached = this.#configs.get(row.id);
    let config = cached?.tag === row.configTag ? cached.config : undefined;
    if (!config) {
      const models = modelsOf(tx);
      const stored = await models.containerConfig.findUnique({ where: { container: row.id } });
      // A tag is never used twice, so if it still holds after that read, it held during it.
      const current = await models.container.findUnique({ where: { id: row.id }, select: { configTag: true } });
      if (current?.configTag !== row.configTag) return undefined;
      if (!stored) throw new Error(`Container ${row.id} has lost its configuration.`);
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
export async function insertContainer(tx: WriteTransaction, container: Container): Promise<boolean> {
  const models = modelsOf(tx);
  const { config, ...fields } = container;
  const { id, appId, aliasOwner, alias } = fields;
  const create = { ...fields, configTag: randomTag() };
  // A failed insert would end the transaction. The update changes nothing, and shows who has the alias.
  const holder =
    alias === null
      ? await models.container.create({ data: create })
      : await models.container.upsert({
          where: { appId_aliasOwner_alias: { appId, aliasOwner, alias } },
          create,
          update: { alias },
        });
  if (holder.id !== id) return false;
  await models.containerConfig.create({
    data: { container: id, config: JSON.stringify(config) },
    select: { container: true },
  });
  return true;
}

export async function saveHead(tx: WriteTransaction, container: Container): Promise<void> {
  const { id, revision, position, epoch, lastChangedAt, purgedThrough, bytes } = container;
  await sqlOf(tx).send(
    `UPDATE "container" SET "revision" = $2, "position" = $3, "epoch" = $4, "lastChangedAt" = $5,
       "purgedThrough" = $6, "bytes" = $7 WHERE "id" = $1`,
    [id, revision, position, epoch, lastChangedAt, purgedThrough, bytes],
  );
}

/** False if the alias is taken; the transaction must then be rolled back. */
export async function saveConfiguration(tx: WriteTransaction, container: Container): Promise<boolean> {
  const models = modelsOf(tx);
  const { id, alias, aliasOwner, title, location, configVersion, config } = container;
  try {
    const data = { alias, aliasOwner, title, location, configVersion, configTag: randomTag() };
    await models.container.updateMany({ where: { id }, data });
  } catch (error) {
    if (isUniqueViolation(error)) return false;
    throw error;
  }
  await models.containerConfig.updateMany({ where: { container: id }, data: { config: JSON.stringify(config) } });
  return true;
}

/** The container is gone at once; its rows are swept later. */
export async function deleteContainer(tx: WriteTransaction, id: string): Promise<void> {
  await modelsOf(tx).container.deleteMany({ where: { id } });
  await modelsOf(tx).deletedContainer.create({ data: { id } });
}

export function readHeads(tx: ReadTransaction, ids: readonly string[]): Promise<Head[]> {
  const sql = sqlOf(tx);
  return sql.all<Head>(
    `SELECT "id", "position", "epoch", "configVersion" FROM "container" WHERE ${among(sql, '"id"', "$1")}`,
    [JSON.stringify(ids)],
  );
}

export async function endEpoch(tx: WriteTransaction, { id, epoch, position, lastChangedAt }: Container): Promise<void> {
  await modelsOf(tx).epoch.create({ data: { container: id, epoch, endPosition: position, endedAt: lastChangedAt } });
}

/** The time of the last commit of the latest epoch that was over by `time`, or 0. */
export async function lastEpochEndBy(tx: ReadTransaction, container: Container, time: number): Promise<number> {
  if (container.lastChangedAt <= time) return container.lastChangedAt;
  const where = { container: container.id, endedAt: { lte: time } };
  return (await modelsOf(tx).epoch.aggregate({ where, _max: { endedAt: true } }))._max.endedAt ?? 0;
}

/** The last position of one of the container's epochs, or undefined if this store never saw that epoch. */
export async function epochEnd(tx: ReadTransaction, container: Container, epoch: string): Promise<number | undefined> {
  if (epoch === container.epoch) return container.position;
  const where = { container_epoch: { container: container.id, epoch } };
  return (await modelsOf(tx).epoch.findUnique({ where }))?.endPosition;
}

export function collectionCounts(tx: ReadTransaction, container: string): Promise<{ name: string; count: number }[]> {
  const select = { name: true, count: true };
  return modelsOf(tx).collection.findMany({ where: { container }, select, orderBy: { name: "asc" } });
}
