import { badInput } from "../../../core/errors.ts";
import type { Role } from "../../../core/model.ts";
import { checkedEmail } from "../../access/email.ts";
import { higherRole, setRole } from "../../access/grants.ts";
import { forbidden } from "../../access/refusals.ts";
import type { VerifiedCaller } from "../../access/verified-caller.ts";
import type { Containers } from "../../engine/containers/containers.ts";
import type { AccessSettings } from "../../settings/access-limits.ts";
import type { Container } from "../../store/container.ts";
import { deleteInvitations } from "../../store/sharing/invitations.ts";
import { type Profile, readProfiles, saveProfile } from "../../store/sharing/profiles.ts";
import type { Store } from "../../store/store.ts";
import type { Invitations } from "./invitations.ts";
import { maySeeMembers, profileOf, requireUser, subjectIn, subjectsOf } from "./rules.ts";

export interface Member extends Profile {
  role: Role;
  isYou: boolean;
}

interface MembersDeps {
  settings: AccessSettings;
  store: Store;
  containers: Containers;
  invitations: Invitations;
}

/** The users who hold a grant by name. */
export class Members {
  constructor(private readonly deps: MembersDeps) {}

  async list(caller: VerifiedCaller, ref: string): Promise<Member[]> {
    const { container, rights } = await this.deps.containers.open(caller, ref, "VIEWER");
    if (!maySeeMembers(caller, container)) {
      throw forbidden("Listing members needs a role in the whole container, given to you or to one of your groups.");
    }
    const profiles = new Map((await readProfiles(this.deps.store, container.id)).map((each) => [each.subject, each]));
    const you = subjectIn(container, caller);
    if (you !== null && subjectsOf(container).has(you)) {
      profiles.set(you, await this.#renewProfile(caller, container, you, profiles.get(you)));
    }
    return [...rolesBySubject(container)].map(([subject, role]) => {
      const { name = null, picture = null, email = null } = profiles.get(subject) ?? {};
      const isYou = subject === you;
      return { subject, role, isYou, name, picture, email: isYou || rights.role === "OWNER" ? email : null };
    });
  }

  /** Sets the role of the member who joined with this address, or else invites it. NONE withdraws both. */
  async shareWithEmail(
    caller: VerifiedCaller,
    ref: string,
    input: { email: string; role: Role; page?: string | null },
  ): Promise<void> {
    const { settings, containers, invitations } = this.deps;
    const { role } = input;
    const email = checkedEmail(input.email);
    let isMember = false;
    await containers.reconfigure(caller, ref, "OWNER", async (container, tx) => {
      const members = (await readProfiles(tx, container.id)).filter((profile) => profile.email === email);
      isMember = members.length > 0;
      let { config } = container;
      for (const { subject } of members) {
        config = setRole(caller, { ...container, config }, { kind: "SUBJECT", id: subject, role }, settings);
      }
      if (isMember || role === "NONE") await deleteInvitations(tx, container.id, { email });
      return { config };
    });
    if (!isMember && role !== "NONE") await invitations.create(caller, ref, input);
  }

  /** Gives up the caller's own grants. Resolves to the role that a group, or a grant to everyone, still gives. */
  async leave(caller: VerifiedCaller, ref: string): Promise<Role> {
    const { rights } = await this.deps.containers.reconfigure(caller, ref, "VIEWER", (container) => {
      const subject = requireUser(caller, "leave a container");
      if (subjectIn(container, caller) === null || !subjectsOf(container).has(subject)) {
        throw badInput("You have no grant of your own to give up: your role comes from a group, or is everyone's.");
      }
      return { config: setRole(caller, container, { kind: "SUBJECT", id: subject, role: "NONE" }, this.deps.settings) };
    });
    return rights.role;
  }

  /** Anyone can grant a subject a role, so looking at the members does not give away the caller's address. */
  async #renewProfile(
    caller: VerifiedCaller,
    { id }: Container,
    subject: string,
    stored: Profile | undefined,
  ): Promise<Profile> {
    const own = profileOf(caller, subject);
    const { name = null, picture = null, email = null } = stored ?? {};
    const renewed = { subject, name: own.name ?? name, picture: own.picture ?? picture, email };
    if (renewed.name !== name || renewed.picture !== picture) {
      await this.deps.containers.reconfigure(caller, id, "VIEWER", async (container, tx) => {
        if (subjectsOf(container).has(subject)) await saveProfile(tx, id, renewed);
        return {};
      });
    }
    return { ...renewed, email: own.email ?? email };
  }
}

/** The highest role of each, anywhere in the container. */
function rolesBySubject({ aliasOwner, config }: Container): Map<string, Role> {
  const roles = new Map<string, Role>(aliasOwner === "" ? [] : [[aliasOwner, "OWNER"]]);
  for (const { kind, id, role } of config.grants) {
    if (kind === "SUBJECT" && id !== null) roles.set(id, higherRole(role, roles.get(id)));
  }
  return roles;
}
