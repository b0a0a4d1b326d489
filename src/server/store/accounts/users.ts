import { modelsOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";

export interface UserRow {
  id: string;
  appId: string;
  subject: string | null;
  /** A stand-in until it is verified. */
  email: string;
  emailVerified: boolean;
  claimedEmail: string | null;
  name: string;
  createdAt: Date;
}

export const PASSWORD_LOGIN = "credential";

export function readUser(tx: ReadTransaction, id: string): Promise<UserRow | null> {
  return modelsOf(tx).accountUser.findUnique({ where: { id } });
}

export function userWithSubject(tx: ReadTransaction, appId: string, subject: string): Promise<UserRow | null> {
  return modelsOf(tx).accountUser.findUnique({ where: { appId_subject: { appId, subject } } });
}

/** The user who has verified this address. */
export function ownerOfAddress(tx: ReadTransaction, appId: string, email: string): Promise<UserRow | null> {
  return modelsOf(tx).accountUser.findUnique({ where: { appId_email: { appId, email } } });
}

/** The first or the last user who gave this address and has not verified it. */
export function claimantOfAddress(
  tx: ReadTransaction,
  appId: string,
  claimedEmail: string,
  which: "first" | "last",
): Promise<UserRow | null> {
  const orderBy = { createdAt: which === "first" ? "asc" : "desc" } as const;
  return modelsOf(tx).accountUser.findFirst({ where: { appId, claimedEmail }, orderBy });
}

/** Of the user who is stored under this address or stand-in. */
export async function passwordHashOf(tx: ReadTransaction, appId: string, email: string): Promise<string | null> {
  const userId = (await ownerOfAddress(tx, appId, email))?.id ?? "";
  const login = await modelsOf(tx).accountLogin.findFirst({ where: { userId, providerId: PASSWORD_LOGIN } });
  return login?.password ?? null;
}

/** In the order of their subjects. `email` matches verified and claimed addresses alike. */
export function listUsers(
  tx: ReadTransaction,
  { appId, email, after, first }: { appId: string; email: string | undefined; after: string; first: number },
): Promise<UserRow[]> {
  const byAddress = email === undefined ? {} : { OR: [{ email }, { claimedEmail: email }] };
  return modelsOf(tx).accountUser.findMany({
    where: { appId, subject: { gt: after }, ...byAddress },
    orderBy: { subject: "asc" },
    take: first,
  });
}

export async function providersOfUser(tx: ReadTransaction, userId: string): Promise<string[]> {
  const logins = await modelsOf(tx).accountLogin.findMany({ where: { userId }, select: { providerId: true } });
  return logins.map(({ providerId }) => providerId);
}

/** Leaves a user who has a subject as they are. Breaks a unique index if another user has this one. */
export async function giveSubject(tx: WriteTransaction, id: string, subject: string): Promise<void> {
  await modelsOf(tx).accountUser.updateMany({ where: { id, subject: null }, data: { subject } });
}

/** Breaks a unique index if another user has verified the address. */
export async function giveAddress(tx: WriteTransaction, id: string, email: string): Promise<void> {
  const data = { email, emailVerified: true, claimedEmail: null, updatedAt: new Date() };
  await modelsOf(tx).accountUser.updateMany({ where: { id }, data });
}

export async function deleteProviderLogins(tx: WriteTransaction, userId: string): Promise<void> {
  await modelsOf(tx).accountLogin.deleteMany({ where: { userId, providerId: { not: PASSWORD_LOGIN } } });
}

export async function deleteUser(tx: WriteTransaction, id: string): Promise<void> {
  await modelsOf(tx).accountLogin.deleteMany({ where: { userId: id } });
  await modelsOf(tx).accountUser.deleteMany({ where: { id } });
}

export async function deleteAccountsOfApp(tx: WriteTransaction, appId: string): Promise<void> {
  const models = modelsOf(tx);
  await models.accountSession.deleteMany({ where: { appId } });
  await models.accountChallenge.deleteMany({ where: { appId } });
  await models.accountLogin.deleteMany({ where: { appId } });
  await models.accountUser.deleteMany({ where: { appId } });
}
