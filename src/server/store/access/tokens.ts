import { rowCreator } from "../bulk.ts";
import { modelsOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";

export interface TokenRow {
  id: string;
  appId: string;
  subject: string | null;
  hash: string;
  terms: string;
  createdAt: number;
  expiresAt: number;
  revokedIn: number;
}

/** Each member that is given must match. A null `subject` picks the tokens that stand in for an app's secret. */
export type TokenSelection = { id: string; appId?: string } | { appId?: string; subject: string | null };

export const insertTokens = rowCreator<TokenRow>(
  "token",
  {
    id: "text",
    appId: "text",
    subject: "text",
    hash: "text",
    terms: "text",
    createdAt: "bigint",
    expiresAt: "bigint",
    revokedIn: "bigint",
  },
  (models, data) => models.token.create({ data }),
);

export async function readToken(tx: ReadTransaction, id: string): Promise<TokenRow | undefined> {
  return (await modelsOf(tx).token.findUnique({ where: { id } })) ?? undefined;
}

/** Unexpired tokens, in id order. */
export function listTokens(
  tx: ReadTransaction,
  { appId, subject, after, first }: { appId: string; subject?: string; after: string; first: number },
): Promise<TokenRow[]> {
  return modelsOf(tx).token.findMany({
    where: { appId, subject, id: { gt: after }, expiresAt: { gt: Date.now() } },
    orderBy: { id: "asc" },
    take: first,
  });
}

/** Resolves to the number of tokens that were valid until now. */
export async function revokeTokens(
  tx: WriteTransaction,
  generation: number,
  selection: TokenSelection,
): Promise<number> {
  const { id, appId, subject } = selection as Partial<TokenRow>;
  // Prisma ignores a condition that is undefined, and with none left it would revoke every token.
  if (id === undefined && subject === undefined) throw new TypeError("Name a token or a subject to revoke.");
  const { count } = await modelsOf(tx).token.updateMany({
    // An equality would draw the planner to the index on revokedIn, where nearly every row is 0.
    where: { id, appId, subject, revokedIn: { lt: 1 }, expiresAt: { gt: Date.now() } },
    data: { revokedIn: generation },
  });
  return count;
}

export function readRevokedSince(
  tx: ReadTransaction,
  generation: number,
): Promise<{ id: string; expiresAt: number }[]> {
  return modelsOf(tx).token.findMany({
    where: { revokedIn: { gt: generation } },
    select: { id: true, expiresAt: true },
  });
}

/** Resolves to the number deleted, which is at most `limit`. */
export async function deleteExpiredTokens(tx: WriteTransaction, before: number, limit: number): Promise<number> {
  return (await modelsOf(tx).token.deleteMany({ where: { expiresAt: { lt: before } }, limit })).count;
}
