// The calls that need the server. Loaded by `import()`: see lazy.ts.
import { quote } from "../../core/errors.ts";
import type { Server } from "../../protocol/server.ts";
import {
  AcceptDocument,
  DeleteDocument,
  GrantsDocument,
  InvitationsDocument,
  InviteDocument,
  LeaveDocument,
  MembersDocument,
  OfferDocument,
  ReceivedDocument,
  RenameDocument,
  RevokeDocument,
  ShareDocument,
  ShareWithEmailDocument,
} from "../../protocol/sharing/operations.generated.ts";
import { ignore } from "../../protocol/timing.ts";
import type { AnyContainer } from "../api/container.ts";
import type { ContainerSharing, Grant, InvitationOffer, ShareTarget } from "../api/sharing.ts";
import { thisPage } from "../auth/links.ts";
import { badInput, hasCode } from "../errors.ts";
import type { Host } from "../records/host.ts";

export function sharingOf(
  { syncer, session, replica, accessChanged }: Host,
  container: AnyContainer,
): ContainerSharing {
  const { request } = syncer;
  const { storedList } = session;

  /** Stops syncing meanwhile, so that the user's own act is not reported as a failure to sync. */
  async function depart(isGone: () => Promise<boolean>): Promise<void> {
    const wasStarted = syncer.isStarted();
    container.stop();
    try {
      if (!(await isGone())) return await syncer.redescribe();
      const id = container.id ?? container.ref;
      syncer.close();
      await container.clear();
      await storedList.forget(id);
      await container.close();
    } finally {
      if (wasStarted) container.start();
    }
  }

  return {
    async share(target, role, { collections, page = thisPage() } = {}) {
      const principal = principalOf(target);
      if (principal) await request(ShareDocument, { principal, role, collections });
      else if (collections) throw badInput("An address is invited to the whole container: leave out `collections`.");
      else await request(ShareWithEmailDocument, { email: (target as { email: string }).email, role, page });
      accessChanged();
      // The user's own role may have changed, or gone.
      await syncer.redescribe().catch(ignore);
    },
    async invite({ page = thisPage(), ...input }) {
      const link = page === null ? undefined : pageAt(page);
      const { code, invitation } = (await request(InviteDocument, { input: { ...input, page } })).createInvitation;
      accessChanged();
      if (link) link.hash = [link.hash.slice(1), `invitation=${code}`].filter(Boolean).join("&");
      return { ...invitation, code, link: link?.href };
    },
    invitations: async () => (await request(InvitationsDocument, {})).invitations,
    async revokeInvitation(id) {
      const { revokeInvitation: existed } = await request(RevokeDocument, { id });
      accessChanged();
      return existed;
    },
    members: async () => (await request(MembersDocument, {})).members,
    grants: async () => (await request(GrantsDocument, {})).container?.grants ?? [],
    async rename(title) {
      await request(RenameDocument, { title });
    },
    leave: () =>
      depart(async () => {
        if (replica.outbox.pending > 0) await syncer.push();
        return (await request(LeaveDocument, {})).leaveContainer === "NONE";
      }),
    delete: () =>
      depart(async () => {
        try {
          await request(DeleteDocument, {});
        } catch (error) {
          // One that the server refuses to make exists on this device alone.
          const isRefused = hasCode(error, "FORBIDDEN", "BAD_INPUT", "LIMIT_EXCEEDED", "NOT_FOUND");
          if (!isRefused || container.id || !(await storedList.creationOf(container.ref))) throw error;
        }
        return true;
      }),
  };
}

/** Resolves to what the container is opened by. */
export async function accept(server: Server, given: string, signal: AbortSignal): Promise<string> {
  return (await server.request(AcceptDocument, { code: codeIn(given) }, { signal })).acceptInvitation.ref;
}

export async function offerOf(server: Server, given: string, signal: AbortSignal): Promise<InvitationOffer | null> {
  return (await server.request(OfferDocument, { code: codeIn(given) }, { signal })).invitationOffer;
}

export async function received(server: Server, signal: AbortSignal): Promise<InvitationOffer[]> {
  return (await server.request(ReceivedDocument, {}, { signal })).receivedInvitations;
}

/** People paste whole links, and codes with space around them. */
function codeIn(given: string): string {
  if (typeof given !== "string") throw badInput("Give an invitation's code or link.");
  return /tm_invite_[0-9a-f]+/.exec(given)?.[0] ?? given.trim();
}

function pageAt(page: string): URL {
  try {
    return new URL(page);
  } catch {
    throw badInput(`${quote(page)} is not a whole address such as https://app.example.com/join.`);
  }
}

/** Undefined for an address. A member has both a subject and an address, and is named by the subject. */
function principalOf(target: ShareTarget): Pick<Grant, "kind" | "id"> | undefined {
  if (target === "USERS" || target === "PUBLIC") return { kind: target, id: null };
  const { subject, group, email }: Partial<Record<"subject" | "group" | "email", unknown>> = Object(target);
  if (typeof subject === "string") return { kind: "SUBJECT", id: subject };
  if (typeof group === "string") return { kind: "GROUP", id: group };
  if (typeof email === "string") return undefined;
  throw badInput('Share with { email }, { subject }, { group }, "USERS" or "PUBLIC".');
}
