import { modelsOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";

export interface WebhookKey {
  appId: string;
  webhook: string;
}

export interface WebhookState {
  secret: string;
  previousSecret: string | null;
  rotatedAt: number;
  approvedUrls: string[];
  sender: string;
  leasedUntil: number;
}

const keyOf = ({ appId, webhook: name }: WebhookKey) => ({ appId_name: { appId, name } });

function stateOf(row: Omit<WebhookState, "approvedUrls"> & { approvedUrls: string }): WebhookState {
  return { ...row, approvedUrls: JSON.parse(row.approvedUrls) };
}

export async function readWebhook(tx: ReadTransaction, key: WebhookKey): Promise<WebhookState | undefined> {
  const row = await modelsOf(tx).webhook.findUnique({ where: keyOf(key) });
  return row ? stateOf(row) : undefined;
}

/** Locks the row until the transaction ends. A webhook that has none yet gets `secret`. */
export async function lockWebhook(tx: WriteTransaction, key: WebhookKey, secret: string): Promise<WebhookState> {
  const { appId, webhook: name } = key;
  const create = { appId, name, secret, rotatedAt: 0, approvedUrls: "[]", sender: "", leasedUntil: 0 };
  return stateOf(await modelsOf(tx).webhook.upsert({ where: keyOf(key), create, update: { name } }));
}

export async function saveWebhook(tx: WriteTransaction, key: WebhookKey, state: WebhookState): Promise<void> {
  const { secret, previousSecret, rotatedAt, sender, leasedUntil } = state;
  const approvedUrls = JSON.stringify(state.approvedUrls);
  const data = { secret, previousSecret, rotatedAt, approvedUrls, sender, leasedUntil };
  await modelsOf(tx).webhook.updateMany({ where: { appId: key.appId, name: key.webhook }, data });
}

export async function releaseLeases(tx: WriteTransaction, sender: string): Promise<void> {
  await modelsOf(tx).webhook.updateMany({ where: { sender }, data: { leasedUntil: 0 } });
}
