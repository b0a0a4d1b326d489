import type { ConfigurationStage } from "../../engine/stages.ts";
import { deleteInvitations, readInvitations } from "../../store/sharing/invitations.ts";
import { deleteProfile } from "../../store/sharing/profiles.ts";
import { isBacked, subjectsOf } from "./rules.ts";

/** However a grant goes, its holder's profile goes with it, and so do the invitations that they made as an owner. */
export const sharingStage: ConfigurationStage = async (tx, before, after) => {
  if (!before) return;
  const staying = subjectsOf(after);
  for (const subject of subjectsOf(before)) {
    if (!staying.has(subject)) await deleteProfile(tx, after.id, subject);
  }
  const kept = new Set(after.config.grants);
  if (before.config.grants.every((grant) => grant.role !== "OWNER" || kept.has(grant))) return;
  for (const invitation of await readInvitations(tx, { container: after.id })) {
    if (!isBacked(invitation, after)) await deleteInvitations(tx, after.id, { id: invitation.id });
  }
};
