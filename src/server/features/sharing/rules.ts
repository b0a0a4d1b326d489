// Who is a member, and how long an invitation holds. Pure.
import type { Json, Role } from "../../../core/model.ts";
import type { CallerFacts } from "../../access/caller.ts";
import { rolesIn } from "../../access/grants.ts";
import { forbidden } from "../../access/refusals.ts";
import type { VerifiedCaller } from "../../access/verified-caller.ts";
import type { Container } from "../../store/container.ts";
import type { Invitation, Inviter } from "../../store/sharing/invitations.ts";
import type { Profile } from "../../store/sharing/profiles.ts";

const MAX_NAME_LENGTH = 200;
const MAX_PICTURE_LENGTH = 2048;

/** The users who hold a grant by name, in the order of their grants. */
export function subjectsOf({ aliasOwner, config }: Container): Set<string> {
  const granted = config.grants.flatMap(({ kind, id }) => (kind === "SUBJECT" && id !== null ? [id] : []));
  return new Set(aliasOwner === "" ? granted : [aliasOwner, ...granted]);
}

/** The role in the whole container that a user holds by name, and not through a group. */
export function ownRole({ aliasOwner, config }: Container, subject: string): Role {
  if (aliasOwner === subject) return "OWNER";
  const own = config.grants.find(({ kind, id, collections }) => kind === "SUBJECT" && id === subject && !collections);
  return own?.role ?? "NONE";
}

/** The caller's subject, if the container's grants can name it. Another app's "alice" is not this app's. */
export function subjectIn(container: Container, { kind, appId, subject }: CallerFacts): string | null {
  return kind === "USER" && appId === container.appId ? subject : null;
}

/** The subject of a user who acts with all of their rights. */
export function requireUser({ kind, subject, reach }: CallerFacts, action: string): string {
  if (kind !== "USER" || subject === null) throw forbidden(`Sign in as a user to ${action}.`);
  if (reach) throw forbidden(`A token that reaches only the containers that it names cannot ${action}.`);
  return subject;
}

/** Those who come in with the crowd, or for some collections only, are not told who else is there. */
export function maySeeMembers(caller: CallerFacts, container: Container): boolean {
  const { whole } = rolesIn(caller, container);
  if (whole === "OWNER") return true;
  if (subjectIn(container, caller) === null || caller.reach) return caller.kind !== "PUBLIC" && whole !== "NONE";
  return container.config.grants.some(
    ({ kind, id, collections }) =>
      !collections &&
      (kind === "SUBJECT" ? id === caller.subject : kind === "GROUP" && caller.groups.includes(id ?? "")),
  );
}

/** A claim that is not one short line of text is left out. */
function lineIn(claim: Json | undefined, maxLength: number): string | null {
  const isLine = typeof claim === "string" && claim.length <= maxLength && !/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}]/u.test(claim);
  return isLine && claim !== "" ? claim : null;
}

export function profileOf(caller: VerifiedCaller, subject: string): Profile {
  const picture = lineIn(caller.claims.picture, MAX_PICTURE_LENGTH);
  return {
    subject,
    name: lineIn(caller.claims.name, MAX_NAME_LENGTH),
    picture: picture?.startsWith("https://") ? picture : null,
    email: caller.emailVerified ? caller.email : null,
  };
}

export function inviterOf(caller: VerifiedCaller, container: Container): Inviter {
  const granted = new Set(container.config.grants.map(({ kind, id }) => (kind === "GROUP" ? id : null)));
  const inviter: Inviter = {
    kind: caller.kind,
    appId: caller.appId,
    subject: caller.subject,
    groups: caller.groups.filter((group) => granted.has(group)),
    name: lineIn(caller.claims.name, MAX_NAME_LENGTH),
  };
  // A token that names the container has its role from its app, and not from a grant of its own.
  return owns(inviter, container) ? inviter : { ...inviter, kind: "APP" };
}

function owns(inviter: Inviter, container: Container): boolean {
  return rolesIn({ ...inviter, claims: {}, reach: null, extraReach: null }, container).whole === "OWNER";
}

/** An invitation gives nothing that its maker could no longer give. */
export function isBacked({ inviter }: Invitation, container: Container): boolean {
  return owns(inviter, container);
}

export function hasUsesLeft({ acceptedBy, maxUses }: Invitation): boolean {
  return acceptedBy.length < maxUses;
}
