import { modelsOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";

export interface SessionRow {
  id: string;
  appId: string;
  userId: string;
  ipAddress: string | null;
  userAgent: string | null;
  expiresAt: Date;
  createdAt: Date;
  updatedAt: Date;
}

export function sessionWithToken(tx: ReadTransaction, token: string): Promise<SessionRow | null> {
  return modelsOf(tx).accountSession.findUnique({ where: { token } });
}

/** Those that have not expired, the last used first. */
export function sessionsOfUser(tx: ReadTransaction, userId: string): Promise<SessionRow[]> {
  return modelsOf(tx).accountSession.findMany({
    where: { userId, expiresAt: { gt: new Date() } },
    orderBy: [{ updatedAt: "desc" }, { id: "asc" }],
  });
}

/** False if the session has ended. It waits for a transaction that is ending it. */
export async function updateSession(
  tx: WriteTransaction,
  id: string,
  changes: Partial<Pick<SessionRow, "ipAddress" | "userAgent" | "expiresAt">> & { token?: string },
): Promise<boolean> {
  const data = { ...changes, updatedAt: new Date() };
  return (await modelsOf(tx).accountSession.updateMany({ where: { id }, data })).count > 0;
}

/** One of the user's sessions, or with null all of them. Resolves to the number deleted. */
export async function deleteSessions(tx: WriteTransaction, userId: string, id: string | null): Promise<number> {
  return (await modelsOf(tx).accountSession.deleteMany({ where: id === null ? { userId } : { userId, id } })).count;
}

/** The tokens that one session was given, which name it in their claim `sid`. */
export async function revokeTokensOfSession(
  tx: WriteTransaction,
  generation: number,
  { appId, subject, sessionId }: { appId: string; subject: string; sessionId: string },
): Promise<void> {
  const terms = { contains: `"sid":${JSON.stringify(sessionId)}` };
  await modelsOf(tx).token.updateMany({
    where: { appId, subject, terms, revokedIn: { lt: 1 }, expiresAt: { gt: Date.now() } },
    data: { revokedIn: generation },
  });
}

/** Deletes up to `limit` each of expired sessions and challenges. Resolves to whether there may be more. */
export async function deleteExpired(tx: WriteTransaction, limit: number): Promise<boolean> {
  const expired = { where: { expiresAt: { lt: new Date() } }, limit };
  const sessions = await modelsOf(tx).accountSession.deleteMany(expired);
  const challenges = await modelsOf(tx).accountChallenge.deleteMany(expired);
  return Math.max(sessions.count, challenges.count) === limit;
}
