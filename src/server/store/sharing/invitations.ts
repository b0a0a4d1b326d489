import type { Role } from "../../../core/model.ts";
import { modelsOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";

/** Enough of a caller to work out its role again. */
export interface Inviter {
  kind: "ADMIN" | "APP" | "USER" | "PUBLIC";
  appId: string;
  subject: string | null;
  groups: string[];
  name: string | null;
}

export interface Invitation {
  id: string;
  container: string;
  appId: string;
  hash: string;
  role: Role;
  email: string | null;
  inviter: Inviter;
  maxUses: number;
  acceptedBy: string[];
  createdAt: number;
  expiresAt: number;
}

type InvitationRow = Omit<Invitation, "role" | "inviter" | "acceptedBy"> &
  Record<"role" | "inviter" | "acceptedBy", string>;

function fromRow(row: InvitationRow): Invitation {
  return { ...row, role: row.role as Role, inviter: JSON.parse(row.inviter), acceptedBy: JSON.parse(row.acceptedBy) };
}

export async function insertInvitation(tx: WriteTransaction, invitation: Invitation): Promise<void> {
  const { inviter, acceptedBy } = invitation;
  await modelsOf(tx).invitation.create({
    data: { ...invitation, inviter: JSON.stringify(inviter), acceptedBy: JSON.stringify(acceptedBy) },
  });
}

/** Undefined once it has expired. */
export async function readInvitation(
  tx: ReadTransaction,
  where: { id: string } | { hash: string },
): Promise<Invitation | undefined> {
  const row = await modelsOf(tx).invitation.findUnique({ where });
  return row && row.expiresAt > Date.now() ? fromRow(row) : undefined;
}

/** Those that have not expired, oldest first. */
export async function readInvitations(
  tx: ReadTransaction,
  where: { container: string } | { appId: string; email: string },
): Promise<Invitation[]> {
  const rows = await modelsOf(tx).invitation.findMany({
    where: { ...where, expiresAt: { gt: Date.now() } },
    orderBy: [{ createdAt: "asc" }, { id: "asc" }],
  });
  return rows.map(fromRow);
}

export function countInvitations(tx: ReadTransaction, container: string): Promise<number> {
  return modelsOf(tx).invitation.count({ where: { container, expiresAt: { gt: Date.now() } } });
}

export async function saveAcceptedBy(tx: WriteTransaction, id: string, subjects: readonly string[]): Promise<void> {
  await modelsOf(tx).invitation.updateMany({ where: { id }, data: { acceptedBy: JSON.stringify(subjects) } });
}

/** Resolves to the number deleted. */
export async function deleteInvitations(
  tx: WriteTransaction,
  container: string,
  which: { id: string } | { email: string },
): Promise<number> {
  return (await modelsOf(tx).invitation.deleteMany({ where: { container, ...which } })).count;
}

/** In every container of the app, used or not. */
export async function deleteInvitationsTo(tx: WriteTransaction, appId: string, email: string): Promise<void> {
  await modelsOf(tx).invitation.deleteMany({ where: { appId, email } });
}

/** Resolves to the number deleted, which is at most `limit`. */
export async function deleteExpiredInvitations(tx: WriteTransaction, limit: number): Promise<number> {
  return (await modelsOf(tx).invitation.deleteMany({ where: { expiresAt: { lte: Date.now() } }, limit })).count;
}
