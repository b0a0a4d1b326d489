import { randomBytes } from "node:crypto";
import { LRUCache } from "lru-cache";
import { among } from "./bulk.ts";
import { configJson } from "./config-json.ts";
import type { Configured, Container, StoredConfig } from "./container.ts";
import { modelsOf, sqlOf } from "./database.ts";
import type { ReadTransaction, WriteTransaction } from "./store.ts";
import { isUniqueViolation } from "./store-errors.ts";
import type { Progress } from "./template.ts";

type ContainerRow = Omit<Container, keyof Configured> & { configTag: string; deploymentTag: string | null };

/** Read together, so that every server obeys a deploy from the moment that it commits. */
const COLUMNS = `*, (SELECT "tag" FROM "deployment" d WHERE d."appId" = "container"."appId") AS "deploymentTag"`;

/** Applies an app's deployment, named by its tag, to a container's own configuration. */
export interface Configurer {
  configure(
    tx: ReadTransaction,
    container: Pick<Container, "appId" | "alias">,
    stored: StoredConfig,
    tag: string,
  ): Promise<Configured>;
}

interface CachedConfig extends Pick<ContainerRow, "configTag" | "deploymentTag"> {
  stored: StoredConfig;
  size: number;
  configured: Configured;
}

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
  readonly #configs = new LRUCache<string, CachedConfig>({
    sizeCalculation: ({ size }) => size,
    max: 20_000,
    maxSize: 32 * 1024 * 1024,
  });
  /** SQLite's files can only be swapped while no server runs. */
  readonly #sqliteIncarnation = randomBytes(5).toString("hex");

  constructor(private readonly configurer: Configurer) {}

  byId(tx: ReadTransaction, id: string): Promise<Container | undefined> {
    return this.find(tx, { id });
  }

  async find(tx: ReadTransaction, key: ContainerKey): Promise<Container | undefined> {
    const [where, params] =
      "id" in key
        ? ['"id" = $1', [key.id]]
        : ['"appId" = $1 AND "aliasOwner" = $2 AND "alias" = $3', [key.appId, key.aliasOwner, key.alias]];
    for (;;) {
      const [row] = await sqlOf(tx).lookUp<ContainerRow>(`SELECT ${COLUMNS} FROM "container" WHERE ${where}`, params);
      if (!row) return undefined;
      const container = await this.#withConfig(tx, row);
      // Outside a transaction, the configuration may change between the two reads.
      if (container) return container;
    }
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
        ? `SELECT ${COLUMNS} ${from}`
        : `SELECT ${COLUMNS}, ${POSTGRES_INCARNATION} AS incarnation ${from} ORDER BY "id" FOR UPDATE ${skipBusy ? "SKIP LOCKED" : ""}`,
      [JSON.stringify(ids)],
    );
    const locked: LockedContainer[] = [];
    for (const row of rows) {
      const found = await this.#withConfig(tx, row);
      const container = found && (await this.followDeploy(tx, found));
      if (container) locked.push({ container, incarnation: row.incarnation ?? this.#sqliteIncarnation });
    }
    return locked;
  }

  /** Stores what a deploy has left to rebuild, before any write under it. Call it with the container's lock. */
  async followDeploy(tx: WriteTransaction, container: Container): Promise<Container> {
    const { stored, progress } = container;
    if (!progress || progress === stored?.progress) return container;
    // A query that opened the container earlier learns by this number that its indexes may be gone.
    const configVersion = container.configVersion + (progress.walk ? 1 : 0);
    return this.saveProgress(tx, { ...container, configVersion }, progress);
  }

  /**
   * As `saveConfiguration`, and keeps the objects, so that what was derived from unchanged collections still serves.
   * If the transaction fails, no row has their tag.
   */
  async save(tx: WriteTransaction, container: Container): Promise<boolean> {
    const configTag = randomTag();
    if (!(await saveConfiguration(tx, container, configTag))) return false;
    const { id, config, stored } = container;
    // Under a deployment there is more to derive, which the next read does.
    if (stored) return true;
    const size = configJson(config).length;
    this.#configs.set(id, { configTag, deploymentTag: null, stored: config, size, configured: { config } });
    return true;
  }

  async saveProgress(tx: WriteTransaction, container: Container, progress: Progress): Promise<Container> {
    const next = withProgress(container, progress);
    await saveConfiguration(tx, next);
    return next;
  }

  async #withConfig(tx: ReadTransaction, row: ContainerRow): Promise<Container | undefined> {
    const { configTag, deploymentTag } = row;
    let cached = this.#configs.get(row.id);
    if (cached?.configTag !== configTag || cached.deploymentTag !== deploymentTag) {
      const read = cached?.configTag === configTag ? cached : await readConfig(tx, row);
      if (!read) return undefined;
      const { stored, size } = read;
      const needsNone = deploymentTag === null && !stored.progress;
      const configured = needsNone
        ? { config: stored }
        : await this.configurer.configure(tx, row, stored, deploymentTag ?? "");
      cached = { configTag, deploymentTag, stored, size, configured };
      this.#configs.set(row.id, cached);
    }
    const { config, template, stored, progress, catchingUp } = cached.configured;
    const { id, appId, alias, aliasOwner, createdBy, title, kind, location, createdAt, lastChangedAt } = row;
    const { revision, position, epoch, purgedThrough, bytes, configVersion } = row;
    // biome-ignore format: one line a field would triple its length
    return {
      id, appId, alias, aliasOwner, createdBy, title, kind, location, createdAt, lastChangedAt,
      revision, position, epoch, purgedThrough, bytes, configVersion, config, template, stored, progress, catchingUp,
    };
  }
}

/** Undefined if it has changed since the row was read. */
async function readConfig(tx: ReadTransaction, { id, configTag }: ContainerRow) {
  const models = modelsOf(tx);
  const row = await models.containerConfig.findUnique({ where: { container: id } });
  // A tag is never used twice, so if it still holds after that read, it held during it.
  const current = await models.container.findUnique({ where: { id }, select: { configTag: true } });
  if (current?.configTag !== configTag) return undefined;
  if (!row) throw new Error(`Container ${id} has lost its configuration.`);
  return { stored: JSON.parse(row.config) as StoredConfig, size: row.config.length };
}

/** The container with this as its stored progress. One that has never held a record has nothing to rebuild. */
export function withProgress(container: Container, given: Progress): Container {
  const { template, position } = container;
  const built = { ...given.built, ...given.walk?.parts };
  const reached = position === 0 ? { ...given, built, walk: undefined } : given;
  const progress = template || reached.walk ? reached : undefined;
  const before = container.stored ?? container.config;
  const stored: StoredConfig = { ...before, progress };
  if (!progress) return { ...container, config: stored, stored: undefined, progress, catchingUp: undefined };
  return { ...container, stored, progress, catchingUp: progress.walk && container.catchingUp };
}

/** False if the alias is taken. */
export async function insertContainer(tx: WriteTransaction, container: Container): Promise<boolean> {
  const models = modelsOf(tx);
  const { config, stored = config, template: _, progress: __, catchingUp: ___, ...fields } = container;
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
    data: { container: id, config: JSON.stringify(stored) },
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
export async function saveConfiguration(
  tx: WriteTransaction,
  container: Container,
  configTag = randomTag(),
): Promise<boolean> {
  const models = modelsOf(tx);
  const { id, alias, aliasOwner, title, location, configVersion, config, stored = config } = container;
  try {
    const data = { alias, aliasOwner, title, location, configVersion, configTag };
    await models.container.updateMany({ where: { id }, data });
  } catch (error) {
    if (isUniqueViolation(error)) return false;
    throw error;
  }
  await models.containerConfig.updateMany({ where: { container: id }, data: { config: configJson(stored) } });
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
