import { modelsOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";

export interface AppRow {
  id: string;
  name: string;
  key: string;
  secretHash: string;
  settings: string;
  createdAt: number;
}

export function readApps(tx: ReadTransaction): Promise<AppRow[]> {
  return modelsOf(tx).app.findMany({ orderBy: [{ createdAt: "asc" }, { id: "asc" }] });
}

/** Leaves an app with the same id as it is. */
export async function insertApp(tx: WriteTransaction, app: AppRow): Promise<void> {
  await modelsOf(tx).app.upsert({ where: { id: app.id }, create: app, update: { id: app.id } });
}

export async function updateApp(tx: WriteTransaction, { id, name, secretHash, settings }: AppRow): Promise<void> {
  await modelsOf(tx).app.updateMany({ where: { id }, data: { name, secretHash, settings } });
}

export async function deleteApp(tx: WriteTransaction, id: string): Promise<void> {
  await modelsOf(tx).token.deleteMany({ where: { appId: id } });
  await modelsOf(tx).userSync.deleteMany({ where: { appId: id } });
  await modelsOf(tx).deployment.deleteMany({ where: { appId: id } });
  await modelsOf(tx).webhookDelivery.deleteMany({ where: { appId: id } });
  await modelsOf(tx).webhook.deleteMany({ where: { appId: id } });
  await modelsOf(tx).app.deleteMany({ where: { id } });
}
