// A webhook's messages: its queue while they are pending, and its log afterwards.
//
// Messages behind one that waits for a retry are parked: they have no `dueAt`, so however many there are, they cost
// nothing. A container that has pending messages always has one that is not parked.
import { bulkInsert } from "../bulk.ts";
import { modelsOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";
import type { WebhookKey } from "./webhooks.ts";

export interface Message {
  id: string;
  containerId: string;
  revision: number;
  /** Set if it stands for the dropped messages from this revision through `revision`. */
  missedFrom: number | null;
  queuedAt: number;
  payload: string;
}

export interface Attempt {
  lastAttemptAt: number;
  lastStatus: number | null;
  lastError: string | null;
}

export interface Delivery extends Omit<Message, "payload">, Omit<Attempt, "lastAttemptAt"> {
  pending: number;
  dueAt: number | null;
  attempts: number;
  lastAttemptAt: number | null;
  bytes: number;
}

/** What a row and its index entries take beside its payload. */
const ROW_BYTES = 300;
const WITHOUT_PAYLOAD = { payload: true } as const;

const table = (tx: ReadTransaction) => modelsOf(tx).webhookDelivery;
const of = ({ appId, webhook }: WebhookKey) => ({ appId, webhook });

// biome-ignore format: one line a column would hide the shape
const insert = bulkInsert("webhook_delivery", {
  appId: "text", webhook: "text", id: "text", containerId: "text", revision: "bigint", missedFrom: "bigint",
  pending: "bigint", queuedAt: "bigint", dueAt: "bigint", attempts: "bigint", bytes: "bigint", payload: "text",
});

/** They are due at once. */
export function queueMessages(tx: WriteTransaction, key: WebhookKey, messages: readonly Message[]): Promise<void> {
  // biome-ignore format: one line a column would hide the shape
  return insert(tx, messages.map(({ id, containerId, revision, missedFrom, queuedAt, payload }) => [
    key.appId, key.webhook, id, containerId, revision, missedFrom,
    1, queuedAt, queuedAt, 0, ROW_BYTES + Buffer.byteLength(payload), payload,
  ]));
}

/** The messages that are due first, outside some containers. */
export async function firstDue(
  tx: ReadTransaction,
  key: WebhookKey,
  outside: readonly string[],
  take: number,
): Promise<{ id: string; containerId: string; dueAt: number }[]> {
  const rows = await table(tx).findMany({
    where: { ...of(key), dueAt: { gte: 0 }, containerId: { notIn: [...outside] } },
    select: { id: true, containerId: true, dueAt: true },
    orderBy: { dueAt: "asc" },
    take,
  });
  return rows.map((row) => ({ ...row, dueAt: row.dueAt ?? 0 }));
}

/** One container's pending messages, in the order of revisions. */
export function pendingIn(
  tx: ReadTransaction,
  key: WebhookKey,
  containerId: string,
  take: number,
): Promise<Delivery[]> {
  const where = { ...of(key), containerId, pending: 1 };
  return table(tx).findMany({ where, omit: WITHOUT_PAYLOAD, orderBy: { revision: "asc" }, take });
}

export async function readPayloads(
  tx: ReadTransaction,
  key: WebhookKey,
  ids: readonly string[],
): Promise<Map<string, string>> {
  const rows = await table(tx).findMany({
    where: { ...of(key), id: { in: [...ids] } },
    select: { id: true, payload: true },
  });
  return new Map(rows.map(({ id, payload }) => [id, payload]));
}

/** An attempt with no error has delivered the messages. */
export async function saveAttempt(
  tx: WriteTransaction,
  key: WebhookKey,
  ids: readonly string[],
  attempt: Attempt,
): Promise<void> {
  const delivered = attempt.lastError === null ? { pending: 0, dueAt: null } : {};
  const data = { ...attempt, ...delivered, attempts: { increment: 1 } };
  await table(tx).updateMany({ where: { ...of(key), id: { in: [...ids] } }, data });
}

/** Sets the time of a container's first pending message, if it has one. */
export async function setFirstDue(
  tx: WriteTransaction,
  key: WebhookKey,
  containerId: string,
  dueAt: number,
): Promise<void> {
  const [first] = await pendingIn(tx, key, containerId, 1);
  if (first) await table(tx).updateMany({ where: { ...of(key), id: first.id }, data: { dueAt } });
}

export async function park(tx: WriteTransaction, key: WebhookKey, ids: readonly string[]): Promise<void> {
  await table(tx).updateMany({ where: { ...of(key), id: { in: [...ids] } }, data: { dueAt: null } });
}

export async function readDelivery(tx: ReadTransaction, key: WebhookKey, id: string): Promise<Delivery | undefined> {
  return (await table(tx).findFirst({ where: { ...of(key), id }, omit: WITHOUT_PAYLOAD })) ?? undefined;
}

export async function queueAgain(tx: WriteTransaction, key: WebhookKey, id: string, now: number): Promise<void> {
  await table(tx).updateMany({
    where: { ...of(key), id, pending: 0 },
    data: { pending: 1, queuedAt: now, dueAt: now },
  });
}

export interface LogFilter {
  containerId?: string | undefined;
  isPending?: boolean | undefined;
  /** The id at which the page before ended. */
  past?: string | undefined;
}

export function readLog(
  tx: ReadTransaction,
  key: WebhookKey,
  { containerId, isPending, past }: LogFilter,
  take: number,
  order: "asc" | "desc",
): Promise<Delivery[]> {
  const where = {
    ...of(key),
    ...(containerId !== undefined && { containerId }),
    ...(isPending !== undefined && { pending: Number(isPending) }),
    ...(past !== undefined && { id: order === "asc" ? { gt: past } : { lt: past } }),
  };
  return table(tx).findMany({ where, omit: WITHOUT_PAYLOAD, orderBy: { id: order }, take });
}

export interface Totals {
  count: number;
  bytes: number;
  oldestAt: number | null;
}

/** Of the pending messages, of those among them that a commit made, or of the delivered ones. */
export async function readTotals(
  tx: ReadTransaction,
  key: WebhookKey,
  which: "pending" | "pendingCommits" | "delivered",
): Promise<Totals> {
  const { _count, _sum, _min } = await table(tx).aggregate({
    where: {
      ...of(key),
      pending: Number(which !== "delivered"),
      ...(which === "pendingCommits" && { missedFrom: null }),
    },
    _count: true,
    _sum: { bytes: true },
    _min: { queuedAt: true },
  });
  return { count: _count, bytes: Number(_sum.bytes ?? 0), oldestAt: _min.queuedAt };
}

export async function deleteDeliveries(tx: WriteTransaction, key: WebhookKey, ids: readonly string[]): Promise<void> {
  await table(tx).deleteMany({ where: { ...of(key), id: { in: [...ids] } } });
}

/** A webhook of the app that has messages, and is not among these. */
export async function strayWebhook(
  tx: ReadTransaction,
  appId: string,
  declared: readonly string[],
): Promise<string | undefined> {
  for (let after = ""; ; ) {
    const where = { appId, webhook: { gt: after } };
    const next = await table(tx).findFirst({ where, select: { webhook: true }, orderBy: { webhook: "asc" } });
    if (!next || !declared.includes(next.webhook)) return next?.webhook;
    after = next.webhook;
  }
}
