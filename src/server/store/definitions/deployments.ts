import type { ByName, Declarations } from "../../../core/definition/declarations.ts";
import { modelsOf, sqlOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";

/** What a template's earlier generations leave to the deployed one. */
export interface TemplateLineage {
  /** The app's version when each alias was first governed. Records from before then count as that version's. */
  aliasesSince: ByName<number>;
  /** By collection, the generation from which former readers have been tracked. */
  readersSince: ByName<number>;
  /** A digest of the defaults that each version had last. */
  defaults: Readonly<Record<number, string>>;
}

export interface Deployment {
  appId: string;
  /** Rises by one with each deploy that changes something. */
  generation: number;
  /** Never used twice, not even after a restore. */
  tag: string;
  deployedAt: number;
  declarations: Declarations;
  lineage: ByName<TemplateLineage>;
}

/** How far an app's containers have caught up with its deployment. */
export interface Sweep {
  appId: string;
  tag: string;
  /** The last container id that is done, or null once all are. */
  sweptThrough: string | null;
  /** No stored record needs a migration to this version, or to a lower one. */
  sweptVersion: number;
}

export async function readDeployment(tx: ReadTransaction, appId: string): Promise<Deployment | undefined> {
  const omit = { sweptThrough: true, sweptVersion: true };
  const row = await modelsOf(tx).deployment.findUnique({ where: { appId }, omit });
  return row ? { ...row, declarations: JSON.parse(row.declarations), lineage: JSON.parse(row.lineage) } : undefined;
}

export function readSweeps(tx: ReadTransaction, appId?: string): Promise<Sweep[]> {
  const select = { appId: true, tag: true, sweptThrough: true, sweptVersion: true };
  return modelsOf(tx).deployment.findMany({ where: appId === undefined ? {} : { appId }, select });
}

/** False if another deploy has replaced `before`. */
export async function saveDeployment(
  tx: WriteTransaction,
  before: Deployment | undefined,
  after: Deployment,
): Promise<boolean> {
  const { appId, tag, declarations, lineage } = after;
  const data = {
    ...after,
    declarations: JSON.stringify(declarations),
    lineage: JSON.stringify(lineage),
    sweptThrough: "",
  };
  const { deployment } = modelsOf(tx);
  if (before) return (await deployment.updateMany({ where: { appId, tag: before.tag }, data })).count > 0;
  // A failed insert would end the transaction. The update changes nothing, and shows whose deploy was first.
  const create = { ...data, sweptVersion: declarations.version };
  return (await deployment.upsert({ where: { appId }, create, update: { appId }, select: { tag: true } })).tag === tag;
}

/** False if there has been another deploy. */
export async function saveSweep(tx: WriteTransaction, { appId, tag, ...data }: Sweep): Promise<boolean> {
  return (await modelsOf(tx).deployment.updateMany({ where: { appId, tag }, data })).count > 0;
}

/** An app's next containers, in id order. */
export function containersAfter(
  tx: ReadTransaction,
  appId: string,
  after: string,
  limit: number,
): Promise<{ id: string; position: number }[]> {
  return modelsOf(tx).container.findMany({
    where: { appId, id: { gt: after } },
    select: { id: true, position: true },
    orderBy: [{ appId: "asc" }, { id: "asc" }],
    take: limit,
  });
}

/** Whether a container has an alias that the pattern matches. It stops at the first. */
export async function hasAlias(tx: ReadTransaction, appId: string, pattern: string): Promise<boolean> {
  const isPrefix = pattern.endsWith("*");
  const start = isPrefix ? pattern.slice(0, -1) : pattern;
  // Personal aliases are ordered by their owners, so finding one by name would read them all. Any one stands in.
  const [where, params] = pattern.startsWith("~")
    ? [`"aliasOwner" > ''`, []]
    : [`"aliasOwner" = '' AND "alias" >= $2 AND "alias" <= $3`, [start, isPrefix ? `${start}\u{10ffff}` : start]];
  const rows = await sqlOf(tx).all(
    `SELECT 1 FROM "container" WHERE "appId" = $1 AND ${where} ORDER BY "aliasOwner", "alias" LIMIT 1`,
    [appId, ...params],
  );
  return rows.length > 0 || (pattern.startsWith("~") && hasUnownedAlias(tx, appId));
}

/** The app's secret may have a `~` alias of its own. */
async function hasUnownedAlias(tx: ReadTransaction, appId: string): Promise<boolean> {
  const where = { appId, aliasOwner: "", alias: { gte: "~", lt: "\x7f" } };
  return (await modelsOf(tx).container.findFirst({ where, select: { id: true } })) !== null;
}
