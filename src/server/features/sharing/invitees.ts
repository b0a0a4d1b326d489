import { TidemarkError } from "../../../core/errors.ts";
import { higherRole, setRole } from "../../access/grants.ts";
import type { Access } from "../../access/index.ts";
import { hashSecret } from "../../access/secrets.ts";
import type { VerifiedCaller } from "../../access/verified-caller.ts";
import type { Containers } from "../../engine/containers/containers.ts";
import type { Opened } from "../../engine/containers/directory.ts";
import type { Container } from "../../store/container.ts";
import { type Invitation, readInvitation, readInvitations, saveAcceptedBy } from "../../store/sharing/invitations.ts";
import { saveProfile } from "../../store/sharing/profiles.ts";
import type { Store } from "../../store/store.ts";
import type { InvitationLimits } from "./limits.ts";
import { hasUsesLeft, isBacked, ownRole, profileOf, requireUser } from "./rules.ts";

const INVITATION_ID = /^[0-9a-z]{26}$/;

export interface Offer {
  invitation: Invitation;
  container: Container;
}

interface InviteesDeps {
  store: Store;
  access: Pick<Access, "systemCaller" | "settings">;
  containers: Containers;
  limits: InvitationLimits;
}

/** The invited side of invitations. */
export class Invitees {
  constructor(private readonly deps: InviteesDeps) {}

  /** What a code offers, to show before the user signs up. */
  async preview(caller: VerifiedCaller, code: string): Promise<Offer | undefined> {
    const offer = await this.#find(caller, code);
    return offer && hasUsesLeft(offer.invitation) ? offer : undefined;
  }

  /** The open invitations to the caller's verified address. */
  async received(caller: VerifiedCaller): Promise<Offer[]> {
    requireUser(caller, "list invitations");
    const { appId, email, emailVerified } = caller;
    if (email === null || !emailVerified) return [];
    this.deps.limits.countAttempt(caller);
    const offers: Offer[] = [];
    for (const invitation of await readInvitations(this.deps.store, { appId, email })) {
      const offer = hasUsesLeft(invitation) ? await this.#offerOf(invitation) : undefined;
      if (offer) offers.push(offer);
    }
    return offers;
  }

  /** Safe to repeat. It never lowers a role, and one who has the role already uses up no link. */
  async accept(caller: VerifiedCaller, code: string): Promise<Opened> {
    const { access, containers } = this.deps;
    const subject = requireUser(caller, "accept an invitation");
    const found = (await this.#find(caller, code))?.invitation;
    if (!found) throw noSuchInvitation();
    const system = access.systemCaller(found.appId);

    await containers.reconfigure(system, found.container, "OWNER", async (container, tx) => {
      const invitation = await readInvitation(tx, { id: found.id });
      if (!invitation || !isBacked(invitation, container)) throw noSuchInvitation();
      const { id, role, email, acceptedBy } = invitation;
      const held = ownRole(container, subject);
      if (acceptedBy.includes(subject)) {
        // One who was removed or demoted does not get the role back by the same code.
        if (held === "NONE") throw noSuchInvitation();
        return {};
      }
      if (!hasUsesLeft(invitation)) throw noSuchInvitation();
      if (email !== null) requireAddress(caller, email);
      const gains = higherRole(held, role) !== held;
      const grant = { kind: "SUBJECT", id: subject, role } as const;
      const changes = gains ? { config: setRole(caller, container, grant, access.settings) } : {};
      if (gains || email !== null) await saveAcceptedBy(tx, id, [...acceptedBy, subject]);
      await saveProfile(tx, container.id, profileOf(caller, subject));
      return changes;
    });
    return containers.open(caller, found.container, "VIEWER");
  }

  /** An id is no secret, so it stands in for the code only with the verified address that was invited. */
  async #find(caller: VerifiedCaller, code: string): Promise<Offer | undefined> {
    caller.assertCurrent();
    this.deps.limits.countAttempt(caller);
    const isId = INVITATION_ID.test(code);
    const invitation = await readInvitation(this.deps.store, isId ? { id: code } : { hash: hashSecret(code) });
    if (invitation?.appId !== caller.appId) return undefined;
    if (isId && !(caller.emailVerified && caller.email === invitation.email)) return undefined;
    return this.#offerOf(invitation);
  }

  async #offerOf(invitation: Invitation): Promise<Offer | undefined> {
    const container = await this.deps.containers.byId(invitation.container);
    return container && isBacked(invitation, container) ? { invitation, container } : undefined;
  }
}

function requireAddress(caller: VerifiedCaller, email: string): void {
  if (caller.email !== email) {
    throw new TidemarkError("FORBIDDEN", `This invitation is for ${email}. Sign in with that address.`, {
      reason: "OTHER_EMAIL",
    });
  }
  if (!caller.emailVerified) {
    throw new TidemarkError("FORBIDDEN", `Verify the address ${email}, and then accept this invitation.`, {
      reason: "EMAIL_NOT_VERIFIED",
    });
  }
}

function noSuchInvitation(): TidemarkError {
  return new TidemarkError("NOT_FOUND", "This invitation has expired, was used or revoked, or never existed.");
}
