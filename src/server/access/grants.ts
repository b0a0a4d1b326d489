// Who has which role in a container. Pure.

import { badInput } from "../../core/errors.ts";
import { limitExceeded } from "../../core/limits.ts";
import type { Role } from "../../core/model.ts";
import type { AccessSettings } from "../settings/access-limits.ts";
import type { Container, ContainerConfig, Grant } from "../store/container.ts";
import type { CallerFacts } from "./caller.ts";
import { checkCount, checkedName } from "./names.ts";

const RANK: Record<Role, number> = { NONE: 0, VIEWER: 1, EDITOR: 2, OWNER: 3 };

export function higherRole(a: Role, b: Role = "NONE"): Role {
  return RANK[a] >= RANK[b] ? a : b;
}

/** Names a grant's holder across the whole server. Subjects and groups belong to one app. */
function principal(appId: string, kind: Grant["kind"], id: string | null): string {
  return kind === "APP" ? `APP:${id}` : `${kind}:${appId}:${id ?? ""}`;
}

export function principalOfSubject(appId: string, subject: string): string {
  return principal(appId, "SUBJECT", subject);
}

/** The principals that a caller is. Not for the admin or a narrowed token, whose roles do not come from grants. */
export function principalsOf({ kind, appId, subject, groups }: CallerFacts): string[] {
  if (kind === "APP") return [principal(appId, "APP", appId)];
  const everyone = principal(appId, "PUBLIC", null);
  if (kind !== "USER") return [everyone];
  const ofGroups = groups.map((group) => principal(appId, "GROUP", group));
  return [everyone, principal(appId, "USERS", null), principal(appId, "SUBJECT", subject), ...ofGroups];
}

/** A role in the whole container, and the roles that grants give in single collections. */
export interface Roles {
  whole: Role;
  byCollection: ReadonlyMap<string, Role>;
}

type Holding = Pick<Grant, "role" | "collections">;
const OWNS_ALL: Holding[] = [{ role: "OWNER" }];
const tables = new WeakMap<readonly Grant[], { appId: string; aliasOwner: string; held: Map<string, Holding[]> }>();

/** What each principal holds. The container's app, and the subject of a personal alias, own it with no grant. */
export function holdingsIn({ appId, aliasOwner, config: { grants } }: Container): ReadonlyMap<string, Holding[]> {
  const known = tables.get(grants);
  if (known?.appId === appId && known.aliasOwner === aliasOwner) return known.held;
  const held = new Map<string, Holding[]>();
  for (const grant of grants) {
    const name = principal(appId, grant.kind, grant.id);
    held.set(name, [...(held.get(name) ?? []), grant]);
  }
  held.set(principal(appId, "APP", appId), OWNS_ALL);
  if (aliasOwner !== "") held.set(principal(appId, "SUBJECT", aliasOwner), OWNS_ALL);
  tables.set(grants, { appId, aliasOwner, held });
  return held;
}

export function rolesIn(caller: CallerFacts, container: Container): Roles {
  const byCollection = new Map<string, Role>();
  if (caller.kind === "ADMIN") return { whole: "OWNER", byCollection };
  const held = holdingsIn(container);
  const own = caller.reach ? [] : principalsOf(caller).flatMap((name) => held.get(name) ?? []);
  let whole: Role = "NONE";
  for (const { role, collections } of [...own, ...handedOut(caller, container)]) {
    if (!collections) whole = higherRole(whole, role);
    for (const name of collections ?? []) byCollection.set(name, higherRole(role, byCollection.get(name)));
  }
  return { whole, byCollection };
}

/** A token has the role that it names, as far as its app has that role to hand out. */
function handedOut(caller: CallerFacts, container: Container): Holding[] {
  const reach = caller.reach ?? caller.extraReach;
  const ceiling = reach ? namedRole(caller, reach, container) : "NONE";
  if (ceiling === "NONE") return [];
  const ofApp = holdingsIn(container).get(principal(caller.appId, "APP", caller.appId)) ?? [];
  return ofApp.map((holding) => (RANK[holding.role] <= RANK[ceiling] ? holding : { ...holding, role: ceiling }));
}

function namedRole(caller: CallerFacts, reach: ReadonlyMap<string, Role>, container: Container): Role {
  const { id, appId, alias, aliasOwner } = container;
  const knowsAlias = alias !== null && appId === caller.appId && aliasOwner === aliasOwnerFor(caller, alias);
  return higherRole(reach.get(id) ?? "NONE", knowsAlias ? reach.get(alias) : "NONE");
}

export function isPersonalAlias(alias: string): boolean {
  return alias.startsWith("~");
}

export function aliasOwnerFor({ subject }: { subject: string | null }, alias: string): string {
  return isPersonalAlias(alias) ? (subject ?? "") : "";
}

/** A principal has at most one grant for the whole container, and one for some collections. Role NONE removes both. */
export function withGrant(config: ContainerConfig, grant: Grant): ContainerConfig {
  const replaces = ({ kind, id, collections }: Grant) =>
    kind === grant.kind && id === grant.id && (grant.role === "NONE" || !collections === !grant.collections);
  const others = config.grants.filter((held) => !replaces(held));
  return { ...config, grants: grant.role === "NONE" ? others : [...others, grant] };
}

/** The container's config once an owner has set this grant. */
export function setRole(
  caller: CallerFacts,
  container: Container,
  grant: Grant,
  { maxGrants, maxNameBytes }: AccessSettings,
): ContainerConfig {
  const { kind, id, role, collections } = grant;
  if (kind === "PUBLIC" || kind === "USERS") {
    if (id !== null) throw badInput(`A ${kind} principal takes no id.`);
  } else {
    if (id === null) throw badInput(`A ${kind} principal needs an id.`);
    checkedName("A principal's id", id, maxNameBytes);
  }
  if (collections) {
    if (role !== "VIEWER" && role !== "EDITOR")
      throw badInput("A grant for some collections must be VIEWER or EDITOR.");
    if (collections.length === 0) throw badInput("Name a collection, or leave `collections` out to grant them all.");
    checkCount("collections", collections, 1000);
    for (const collection of collections) checkedName("A collection name", collection, maxNameBytes);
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
export function isOwnApp({ kind, appId }: CallerFacts, container: Container): boolean {
  return kind === "ADMIN" || (kind === "APP" && appId === container.appId);
}
