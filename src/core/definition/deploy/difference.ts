// The form of one line of a diff, and the ways of comparing that its parts share.
import type { Json } from "../../model.ts";
import { canonicalJson } from "../../values.ts";
import type { Audience, ByName } from "../declarations.ts";
import { named } from "../lookup.ts";

export interface Difference {
  place: string;
  /** A sentence, such as `Add the optional field "due".` */
  text: string;
  /** Someone may be able to read or do what they could not before, or data may go somewhere new. */
  opensAccess: boolean;
  /** Stored records, or edits that devices have queued, may break the new rules. */
  mayRefuseData: boolean;
}

export type Risks = Partial<Pick<Difference, "opensAccess" | "mayRefuseData">>;

export function difference(place: string, text: string, risks: Risks = {}): Difference {
  return { place, text: `${text}.`, opensAccess: !!risks.opensAccess, mayRefuseData: !!risks.mayRefuseData };
}

/** Each name in either, with its value before and after. */
export function paired<Value>(
  before: ByName<Value>,
  after: ByName<Value>,
): [name: string, before: Value | undefined, after: Value | undefined][] {
  const names = new Set([...Object.keys(after), ...Object.keys(before)]);
  return [...names].map((name) => [name, named(before, name), named(after, name)]);
}

export function missingFrom<Item>(others: readonly Item[], items: readonly Item[]): Item[] {
  const keys = new Set(others.map((other) => canonicalJson(other as Json)));
  return items.filter((item) => !keys.has(canonicalJson(item as Json)));
}

export function audienceWords(audience: Audience): string {
  if (typeof audience !== "string") return `the groups ${audience.groups.join(", ")}`;
  return { APP: "only the app's secret", USERS: "any signed-in user", PUBLIC: "anyone with the app's key" }[audience];
}

export function widens(before: Audience, after: Audience): boolean {
  if (typeof before !== "string" && typeof after !== "string") {
    return missingFrom(before.groups, after.groups).length > 0;
  }
  const rank = (audience: Audience) => (typeof audience === "string" ? { APP: 0, USERS: 2, PUBLIC: 3 }[audience] : 1);
  return rank(after) > rank(before);
}
