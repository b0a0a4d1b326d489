import { modelsOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";

export interface UserSyncRow {
  appId: string;
  subject: string;
  enabled: boolean;
}

export async function saveUserSync(
  tx: WriteTransaction,
  generation: number,
  { appId, subject, enabled }: UserSyncRow,
): Promise<void> {
  const rows = modelsOf(tx).userSync;
  const data = { enabled: Number(enabled), changedIn: generation };
  const { count } = await rows.updateMany({ where: { appId, subject }, data });
  // With no row, sync is on already.
  if (count === 0 && !enabled) await rows.create({ data: { appId, subject, ...data } });
}

export async function readUserSyncSince(tx: ReadTransaction, generation: number): Promise<UserSyncRow[]> {
  const rows = await modelsOf(tx).userSync.findMany({ where: { changedIn: { gt: generation } } });
  return rows.map(({ appId, subject, enabled }) => ({ appId, subject, enabled: enabled === 1 }));
}

export async function subjectsWithSyncOff(
  tx: ReadTransaction,
  { appId, after, first }: { appId: string; after: string; first: number },
): Promise<string[]> {
  const rows = await modelsOf(tx).userSync.findMany({
    where: { appId, subject: { gt: after }, enabled: 0 },
    orderBy: { subject: "asc" },
    take: first,
  });
  return rows.map(({ subject }) => subject);
}
