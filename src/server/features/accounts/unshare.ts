// What becomes of an unverified account's containers when the owner of its address takes it over. Pure.
import { withGrant } from "../../access/grants.ts";
import { withFirstGrants } from "../../engine/containers/templates/restrictions.ts";
import type { Container, ContainerConfig, Grant } from "../../store/container.ts";

function termsOf({ kind, id, role, collections }: Grant): string {
  return JSON.stringify([kind, id, role, collections]);
}

/**
 * The container's config once the subject shares it with nobody whom a user chose. What the subject alone owns becomes
 * private, and any other container goes on without the subject. A template's grants are the app's choice, and stay.
 */
export function unshared({ aliasOwner, config, template }: Container, subject: string): ContainerConfig {
  const ofTemplate = new Set(template ? withFirstGrants(template, []).map(termsOf) : []);
  const isOwn = ({ kind, id }: Grant) => kind === "SUBJECT" && id === subject;
  const isOfOther = (grant: Grant) => !isOwn(grant) && !ofTemplate.has(termsOf(grant));
  if (aliasOwner === "" && !config.grants.some(isOfOther)) return config;

  const owners = config.grants.filter(({ role }) => role === "OWNER");
  const ownsAlone = aliasOwner === "" ? owners.some(isOwn) && !owners.some(isOfOther) : aliasOwner === subject;
  if (ownsAlone) return { ...config, grants: config.grants.filter((grant) => !isOfOther(grant)) };
  return withGrant(config, { kind: "SUBJECT", id: subject, role: "NONE" });
}
