import type { Access } from "../../access/index.ts";
import type { Containers } from "../../engine/containers/containers.ts";
import type { Jobs } from "../../jobs.ts";
import type { Settings } from "../../settings/index.ts";
import { deleteExpiredInvitations } from "../../store/sharing/invitations.ts";
import type { Store } from "../../store/store.ts";
import type { Mailer } from "../mail/mailer.ts";
import { Invitations } from "./invitations.ts";
import { Invitees } from "./invitees.ts";
import { InvitationLimits } from "./limits.ts";
import { Members } from "./members.ts";

const PURGE_STEP = 500;

export interface Sharing {
  invitations: Invitations;
  invitees: Invitees;
  members: Members;
  /** One turn of the removal of expired invitations. */
  purge(signal?: AbortSignal): Promise<void>;
}

interface SharingDeps {
  settings: Settings;
  store: Store;
  jobs: Jobs;
  access: Pick<Access, "apps" | "systemCaller" | "settings">;
  mailer: Mailer;
  containers: Containers;
}

export function createSharing({ settings, store, jobs, access, mailer, containers }: SharingDeps): Sharing {
  async function purge(signal?: AbortSignal): Promise<void> {
    const deleteSome = () => store.write((tx) => deleteExpiredInvitations(tx, PURGE_STEP));
    while (!signal?.aborted && (await deleteSome()) === PURGE_STEP);
  }
  jobs.every("invitations", settings.purgeIntervalSeconds, purge);

  const limits = new InvitationLimits(settings);
  const invitations = new Invitations({ settings, store, apps: access.apps, containers, mailer, limits });
  return {
    invitations,
    invitees: new Invitees({ store, access, containers, limits }),
    members: new Members({ settings: access.settings, store, containers, invitations }),
    purge,
  };
}
