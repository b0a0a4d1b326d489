import type { App } from "../../access/app.ts";
import type { Work } from "../../access/budgets/work.ts";
import type { UserRow } from "../../store/accounts/users.ts";

/** A user, as the API shows them. */
export interface Account {
  userId: string;
  subject: string;
  /** Null if a provider gave none. */
  email: string | null;
  emailVerified: boolean;
  name: string | null;
  createdAt: number;
}

/** One call by someone who has only the app's key. */
export interface Visit {
  app: App;
  address: string | undefined;
  work: Work;
}

/** What the device that signs in says of itself. */
export interface Device {
  /** Shown in the list of sessions. */
  name?: string | null | undefined;
  /** A new account takes the place of the anonymous user with this secret, and so keeps that user's data. */
  anonymousSecret?: string | null | undefined;
}

export function accountOf(user: UserRow): Account {
  const { id, subject, emailVerified } = user;
  if (subject === null) throw new Error("A user was shown before their first session gave them a subject.");
  const email = emailVerified ? user.email : user.claimedEmail;
  return { userId: id, subject, email, emailVerified, name: user.name || null, createdAt: user.createdAt.getTime() };
}
