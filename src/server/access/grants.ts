// Who has which role in a container. Pure.
import { limitExceeded } from "../../core/limits.ts";
import type { Role } from "../../core/model.ts";
import type { Container, ContainerConfig, Grant } from "../store/container.ts";
import type { AccessSettings } from "./limits.ts";
import { checkName } from "./names.ts";
import { badInput } from "./refusals.ts";
import type { VerifiedCaller } from "./verified-caller.ts";

const RANK: Record<Role, number> = { NONE: 0, VIEWER: 1, EDITOR: 2, OWNER: 3 };

export function higherRole(a: Role, b: Role = "NONE"): Role {
  return RANK[a] >= RANK[b] ? a : b;
}

/** Names a grant's holder across the whole server. Subjects and groups belong to one app. */
function principal(appId: string, kind: Grant["kind"], id: string | null): string {
  return kind === "APP" ? `APP:${id}` : `${kind}:${appId}:${id ?? ""}`;
}

/** The principals that a caller is. Not for the admin or a narrowed token, whose roles do not come from grants. */
export function principalsOf({ kind, appId, subject, groups }: VerifiedCaller): string[] {
  if (kind === "APP") return [principal(appId, "APP", appId)];
  const everyone = principal(appId, "PUBLIC", null);
  if (kind !== "USER") return [everyone];
  const ofGroups = groups.map((group) => principal(appId, "GROUP", group));
  return [everyone, principal(appId, "USERS", null), principal(appId, "SUBJECT", subject), ...ofGroups];
}

const tables = new WeakMap<readonly Grant[], { appId: string; aliasOwner: string; roles: Map<string, Role> }>();

/** Each principal's role. The container's app, and the subject of a personal alias, own it with no grant. */
export function rolesIn({ appId, aliasOwner, config: { grants } }: Container): ReadonlyMap<string, Role> {
  const known = tables.get(grants);
  if (known?.appId === appId && known.aliasOwner === aliasOwner) return known.roles;
  const roles = new Map(grants.map(({ kind, id, role }) => [principal(appId, kind, id), role]));
  roles.set(principal(appId, "APP", appId), "OWNER");
  if (aliasOwner !== "") roles.set(principal(appId, "SUBJECT", aliasOwner), "OWNER");
  tables.set(grants, { appId, aliasOwner, roles });
  return roles;
}

export function roleIn(caller: VerifiedCaller, container: Container): Role {
  if (caller.kind === "ADMIN") return "OWNER";
  const roles = rolesIn(container);
  if (caller.reach === null) {
    return principalsOf(caller).reduce<Role>((role, name) => higherRole(role, roles.get(name)), "NONE");
  }
  const { id, appId, alias, aliasOwner } = container;
  const knowsAlias = alias !== null && appId === caller.appId && aliasOwner === aliasOwnerFor(caller, alias);
  const named = higherRole(caller.reach.get(id) ?? "NONE", knowsAlias ? caller.reach.get(alias) : "NONE");
  // An app cannot hand out more than it has.
  const ofApp = roles.get(principal(caller.appId, "APP", caller.appId)) ?? "NONE";
  return RANK[named] <= RANK[ofApp] ? named : ofApp;
}

export function isPersonalAlias(alias: string): boolean {
  return alias.startsWith("~");
}

export function aliasOwnerFor({ subject }: { subject: string | null }, alias: string): string {
  return isPersonalAlias(alias) ? (subject ?? "") : "";
}

/** Replaces the principal's grant. Role NONE removes it. */
export function withGrant(config: ContainerConfig, grant: Grant): ContainerConfig {
  const others = config.grants.filter(({ kind, id }) => kind !== grant.kind || id !== grant.id);
  return { ...config, grants: grant.role === "NONE" ? others : [...others, grant] };
}

/** The container's config once an owner has set this grant. */
export function setRole(
  caller: VerifiedCaller,
  container: Container,
  grant: Grant,
  { maxGrants, maxNameBytes }: AccessSettings,
): ContainerConfig {
  const { kind, id, role } = grant;
  if (kind === "PUBLIC" || kind === "USERS") {
    if (id !== null) throw badInput(`A ${kind} principal takes no id.`);
  } else {
    if (id === null) throw badInput(`A ${kind} principal needs an id.`);
    checkName("A principal's id", id, maxNameBytes);
  }
  if (kind === "APP" && id === container.appId) throw badInput("A container's own app always owns it.");
  if (kind === "SUBJECT" && id === container.aliasOwner && role !== "OWNER") {
    throw badInput("A personal container's user always owns it. Remove its alias first.");
  }

  const config = withGrant(container.config, grant);
  if (config.grants.length > Math.max(maxGrants, container.config.grants.length)) {
    throw limitExceeded("maxGrants", `A container can have ${maxGrants} grants. Grant to a group instead.`);
  }
  const hasOwner = ({ grants }: ContainerConfig) => grants.some((held) => held.role === "OWNER");
  // The app's secret can always undo this, so it locks nobody out.
  if (!isOwnApp(caller, container) && hasOwner(container.config) && !hasOwner(config)) {
    throw badInput("This would remove the container's last owner. Make someone else an owner first.");
  }
  return config;
}

/** Whether the caller holds the secret of the container's app, or the admin key. */
export function isOwnApp({ kind, appId }: VerifiedCaller, container: Container): boolean {
  return kind === "ADMIN" || (kind === "APP" && appId === container.appId);
}
