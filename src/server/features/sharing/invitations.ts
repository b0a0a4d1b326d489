import { badInput } from "../../../core/errors.ts";
import { newId } from "../../../core/ids.ts";
import { limitExceeded } from "../../../core/limits.ts";
import type { Role } from "../../../core/model.ts";
import type { App } from "../../access/app.ts";
import { linkInto } from "../../access/app-settings.ts";
import type { Apps } from "../../access/apps.ts";
import { checkedEmail } from "../../access/email.ts";
import { checkedName } from "../../access/names.ts";
import { forbidden } from "../../access/refusals.ts";
import { hashSecret, newInvitationCode } from "../../access/secrets.ts";
import { ANONYMOUS } from "../../access/tokens.ts";
import type { VerifiedCaller } from "../../access/verified-caller.ts";
import type { Containers } from "../../engine/containers/containers.ts";
import { containerNotFound } from "../../engine/containers/directory.ts";
import type { Settings } from "../../settings/index.ts";
import {
  countInvitations,
  deleteInvitations,
  type Invitation,
  insertInvitation,
  readInvitations,
} from "../../store/sharing/invitations.ts";
import { saveProfile } from "../../store/sharing/profiles.ts";
import type { Store } from "../../store/store.ts";
import type { Mailer } from "../mail/mailer.ts";
import type { InvitationLimits } from "./limits.ts";
import { invitationMail } from "./mail.ts";
import { hasUsesLeft, inviterOf, profileOf, subjectIn, subjectsOf } from "./rules.ts";

const DAY_SECONDS = 86_400;
const DEFAULT_TTL_SECONDS = 7 * DAY_SECONDS;

export interface InvitationInput {
  role: Role;
  email?: string | null;
  /** The page that the mail's link opens. */
  page?: string | null;
  ttlSeconds?: number | null;
  maxUses?: number | null;
}

export interface NewInvitation {
  invitation: Invitation;
  code: string;
}

interface InvitationsDeps {
  settings: Pick<Settings, "maxInvitationDays" | "maxGrants">;
  store: Store;
  apps: Pick<Apps, "get">;
  containers: Containers;
  mailer: Mailer;
  limits: InvitationLimits;
}

/** An owner's side of invitations. Nothing here looks at accounts, so no answer can tell whether an address has one. */
export class Invitations {
  constructor(private readonly deps: InvitationsDeps) {}

  async create(caller: VerifiedCaller, ref: string, input: InvitationInput): Promise<NewInvitation> {
    const { settings, apps, containers, mailer, limits } = this.deps;
    const { container } = await containers.open(caller, ref, "OWNER");
    const app = apps.get(container.appId);
    if (!app) throw containerNotFound(ref);
    const code = newInvitationCode();
    const invitation: Invitation = {
      ...this.#termsOf(input),
      id: newId(),
      container: container.id,
      appId: app.id,
      hash: hashSecret(code),
      inviter: inviterOf(caller, container),
      acceptedBy: [],
    };
    const { email } = invitation;
    const link = email === null ? undefined : linkForMail(caller, app, input.page, code);
    limits.countInvitation(caller);
    if (email !== null) limits.countMail(app.id, email);

    await containers.reconfigure(caller, container.id, "OWNER", async (current, tx) => {
      if (email !== null) await deleteInvitations(tx, current.id, { email });
      if ((await countInvitations(tx, current.id)) >= settings.maxGrants) {
        throw limitExceeded("maxGrants", `A container can have ${settings.maxGrants} invitations. Revoke some.`);
      }
      await insertInvitation(tx, invitation);
      const subject = subjectIn(current, caller);
      if (subject !== null && subjectsOf(current).has(subject)) {
        await saveProfile(tx, current.id, profileOf(caller, subject));
      }
      return {};
    });
    if (email !== null) {
      mailer.send(invitationMail(invitation, { to: email, appName: app.name, title: container.title, code, link }));
    }
    return { invitation, code };
  }

  /** Those that can still be accepted. */
  async list(caller: VerifiedCaller, ref: string): Promise<Invitation[]> {
    const { container } = await this.deps.containers.open(caller, ref, "OWNER");
    return (await readInvitations(this.deps.store, { container: container.id })).filter(hasUsesLeft);
  }

  /** Under the container's lock, so that nobody accepts it once this has resolved. */
  async revoke(caller: VerifiedCaller, ref: string, id: string): Promise<boolean> {
    let count = 0;
    await this.deps.containers.reconfigure(caller, ref, "OWNER", async (container, tx) => {
      count = await deleteInvitations(tx, container.id, { id: checkedName("An invitation's id", id) });
      return {};
    });
    return count > 0;
  }

  #termsOf(input: InvitationInput): Pick<Invitation, "role" | "email" | "maxUses" | "createdAt" | "expiresAt"> {
    const { maxInvitationDays, maxGrants } = this.deps.settings;
    const longest = maxInvitationDays * DAY_SECONDS;
    const ttlSeconds = input.ttlSeconds ?? Math.min(DEFAULT_TTL_SECONDS, longest);
    const maxUses = input.maxUses ?? 1;
    const email = input.email == null ? null : checkedEmail(input.email);
    if (input.role === "NONE") throw badInput("An invitation's role is VIEWER, EDITOR or OWNER.");
    if (ttlSeconds < 1) throw badInput(`ttlSeconds must be 1 or more; got ${ttlSeconds}.`);
    if (maxUses < 1) throw badInput(`maxUses must be 1 or more; got ${maxUses}.`);
    if (email !== null && maxUses > 1) throw badInput("An invitation to an address has one use.");
    if (ttlSeconds > longest) {
      throw limitExceeded("maxInvitationDays", `ttlSeconds is ${ttlSeconds}; the limit is ${longest}.`);
    }
    if (maxUses > maxGrants) throw limitExceeded("maxGrants", `maxUses is ${maxUses}; the limit is ${maxGrants}.`);
    const createdAt = Date.now();
    return { role: input.role, email, maxUses, createdAt, expiresAt: createdAt + ttlSeconds * 1000 };
  }
}

/** Throws unless the caller may have a mail sent, and with a link to this page. */
function linkForMail(
  caller: VerifiedCaller,
  app: App,
  page: InvitationInput["page"],
  code: string,
): string | undefined {
  const isNameless = caller.kind === "PUBLIC" || (caller.subject?.startsWith(ANONYMOUS) && caller.email === null);
  if (isNameless) throw forbidden("An anonymous user cannot send mail. Sign up, or invite by link.");
  return page == null ? undefined : linkInto(app, page, { invitation: code });
}
