import type { Json, JsonObject } from "../../core/model.ts";
import { getField } from "../../core/values.ts";

interface Claimant {
  subject: string | null;
  groups: readonly string[];
  claims: JsonObject;
}

/** The names in a field or claim that holds one, or a list. */
export function namesIn(value: Json | undefined): string[] {
  return (Array.isArray(value) ? value : [value]).filter(
    (name): name is string => typeof name === "string" && name !== "",
  );
}

/** A claim by its whole name (many are URLs), or else by a dotted path such as `realm_access.roles`. */
export function claimAt(claims: JsonObject, name: string): Json | undefined {
  const step = (value: Json | undefined, key: string) =>
    typeof value === "object" && value !== null && !Array.isArray(value) ? getField(value, key) : undefined;
  return getField(claims, name) ?? name.split(".").reduce(step, claims);
}

function usernameIn(claims: JsonObject): Json | undefined {
  return getField(claims, "username") ?? getField(claims, "cognito:username");
}

function identityClaim({ subject, claims }: Claimant, name: string): string | undefined {
  const value =
    name === "username" || name === "cognito:username"
      ? (usernameIn(claims) ?? subject)
      : (claimAt(claims, name) ?? (name === "sub" ? subject : undefined));
  return typeof value === "string" && value !== "" ? value : undefined;
}

/**
 * The values that make a user a record's owner, the one to fill in first. A claim such as `sub::username` is its
 * parts joined, and either part alone matches too.
 */
export function ownerNames(user: Claimant, claim: string | null): string[] {
  if (claim === null) return namesIn(user.subject);
  const parts = claim.split("::").map((part) => identityClaim(user, part));
  if (!parts.every((part) => part !== undefined)) return [];
  // A username that looks like another user's joined name must not pass for it.
  const alone = parts.filter((part) => !part.includes("::"));
  const joined = parts.join("::");
  const hasOneName = claim === "sub::username" && usernameIn(user.claims) === undefined;
  return [...new Set(hasOneName ? [...alone, joined] : [joined, ...alone])];
}

/** Providers whose claims can only be text send a list as JSON. */
export function groupsIn(claim: Json | undefined): string[] {
  try {
    return namesIn(typeof claim === "string" && claim.startsWith("[") ? (JSON.parse(claim) as Json) : claim);
  } catch {
    return namesIn(claim);
  }
}

export function groupNames(user: Claimant, claim: string | null): readonly string[] {
  const value = claim === null ? undefined : claimAt(user.claims, claim);
  return value === undefined && (claim === null || claim === "cognito:groups") ? user.groups : groupsIn(value);
}
