import type { ContainerKind, Role } from "../../core/model.ts";

/** What a role may allow. "manage" is to share, invite, rename, change settings and delete. */
export type Ability = "read" | "write" | "manage";

/** A `Member` is one too. */
export type ShareTarget = "USERS" | "PUBLIC" | { subject: string } | { group: string } | { email: string };

export interface LinkOptions {
  /** The page of the app that the link opens. Default: this one. With null, or outside a browser, there is a code only. */
  page?: string | null;
}

export interface ShareOptions extends LinkOptions {
  /** Gives the role in these collections only. Not for an address. */
  collections?: readonly string[];
}

export interface InviteOptions extends LinkOptions {
  role: Exclude<Role, "NONE">;
  /** Mails the invitation, which only a user with this verified address can accept. */
  email?: string;
  /** Default: a week. */
  ttlSeconds?: number;
  /** Default 1. */
  maxUses?: number;
}

export interface Invitation {
  id: string;
  role: Role;
  email: string | null;
  /** A member's subject. Null if the app's secret made it. */
  invitedBy: string | null;
  maxUses: number;
  uses: number;
  createdAt: number;
  expiresAt: number;
}

/** The server keeps neither the code nor the link, so they cannot be asked for again. */
export interface NewInvitation extends Invitation {
  code: string;
  link: string | undefined;
}

/** An invitation, as the invited see it. */
export interface InvitationOffer extends Pick<Invitation, "id" | "role" | "email" | "expiresAt"> {
  inviterName: string | null;
  title: string | null;
  template: string | null;
}

export interface Member {
  /** As in a record's `_createdBy`. */
  subject: string;
  role: Role;
  isYou: boolean;
  name: string | null;
  picture: string | null;
  /** Verified. Only owners, and the member, are told it. */
  email: string | null;
}

export interface Grant {
  kind: "PUBLIC" | "USERS" | "GROUP" | "SUBJECT" | "APP";
  id: string | null;
  role: Role;
  collections: string[] | null;
}

export interface ContainerSummary {
  id: string;
  /** What to give to `open`. */
  ref: string;
  title: string | null;
  kind: ContainerKind;
  template: string | null;
  role: Role;
  createdAt: number;
  /** True for one that this device created, and that has yet to reach the server. */
  pending?: boolean;
}

export interface ContainerList {
  /** Oldest first. */
  items: readonly ContainerSummary[];
  /** True until there is a list from the device's storage, or the first attempt to fetch one has ended. */
  loading: boolean;
  /** Why the last attempt to fetch the list failed. */
  error: Error | undefined;
}

/** A container's calls about who has it. Each needs the server. */
export interface ContainerSharing {
  /** Gives a role, or with "NONE" takes it away. An address that is not yet a member's is sent an invitation. */
  share(target: ShareTarget, role: Role, options?: ShareOptions): Promise<void>;
  invite(options: InviteOptions): Promise<NewInvitation>;
  /** Those that can still be accepted. */
  invitations(): Promise<Invitation[]>;
  /** Resolves to false if there was none. */
  revokeInvitation(id: string): Promise<boolean>;
  /** The users who hold a role by name. */
  members(): Promise<Member[]>;
  /** Every grant, those to groups and to everyone too. */
  grants(): Promise<Grant[]>;
  rename(title: string | null): Promise<void>;
  /** Sends what is queued and gives up the user's own role. With no role left, it erases the copy and closes. */
  leave(): Promise<void>;
  /** Deletes the container for everyone, for good, and then erases the copy and closes. */
  delete(): Promise<void>;
}
