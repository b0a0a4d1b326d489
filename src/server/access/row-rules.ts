// A container's row rules, apart from any caller. Pure.
import { quote } from "../../core/errors.ts";
import type { CollectionConfig, Container, ContainerConfig, RowRule } from "../store/container.ts";
import { checkCount, checkedName } from "./names.ts";
import { badInput } from "./refusals.ts";

export type Action = "CREATE" | "READ" | "UPDATE" | "DELETE";
const ACTIONS: readonly Action[] = ["CREATE", "READ", "UPDATE", "DELETE"];
const DEFAULT_OWNER_FIELD = "owner";
const RESERVED_FIELDS = ["id", "_version", "_deleted", "_createdAt", "_lastChangedAt"];

/** A row rule with its defaults applied. */
export interface Rule {
  allow: RowRule["allow"];
  /** Null if the rule does not depend on the record. */
  field: string | null;
  groups: readonly string[];
  claim: string | null;
  actions: readonly Action[];
  /** Whether a new record gets its writer as `field`. */
  fills: boolean;
}

export interface CollectionRules {
  rules: readonly Rule[];
  /** The fields that name who may read a record. */
  readerFields: readonly string[];
  /** Whether some rule lets a caller read every record. */
  readableWhole: boolean;
  readersSince: number;
}

function withDefaults(rule: RowRule): Rule {
  const field = rule.field ?? (rule.allow === "OWNER" ? DEFAULT_OWNER_FIELD : null);
  const actions = rule.actions?.length ? rule.actions : ACTIONS;
  const fills =
    rule.allow === "OWNER" && (rule.autoFill ?? (actions.includes("CREATE") || field === DEFAULT_OWNER_FIELD));
  return { allow: rule.allow, field, groups: rule.groups ?? [], claim: rule.claim ?? null, actions, fills };
}

function compile({ rowRules, readersSince = 0 }: CollectionConfig): CollectionRules {
  // A rule that follows a relation allows nothing, rather than being read from the wrong record.
  const rules = rowRules.filter((rule) => !("via" in rule)).map(withDefaults);
  const reading = rules.filter(({ actions }) => actions.includes("READ"));
  const readerFields = [...new Set(reading.flatMap(({ field }) => field ?? []))].sort();
  return { rules, readerFields, readableWhole: reading.some(({ field }) => field === null), readersSince };
}

const compiled = new WeakMap<readonly CollectionConfig[], ReadonlyMap<string, CollectionRules>>();

/** The collections that have row rules, in name order. */
export function rulesOf({ collections }: ContainerConfig): ReadonlyMap<string, CollectionRules> {
  let rules = compiled.get(collections);
  if (!rules) {
    const ruled = collections.filter(({ rowRules }) => rowRules.length > 0).sort((a, b) => (a.name < b.name ? -1 : 1));
    rules = new Map(ruled.map((collection) => [collection.name, compile(collection)]));
    compiled.set(collections, rules);
  }
  return rules;
}

/**
 * Notes since when each collection's former readers have been tracked. A rule that was removed and put back missed
 * the owner changes in between, so cursors from before must expire though the rules read the same.
 */
export function stampRowRules(before: Container, config: ContainerConfig): ContainerConfig {
  if (config.collections === before.config.collections) return config;
  const [was, is] = [rulesOf(before.config), rulesOf(config)];
  const collections = config.collections.map((collection) => {
    const [old, now] = [was.get(collection.name), is.get(collection.name)];
    if (!now) return collection;
    const tracked = old !== undefined && now.readerFields.every((field) => old.readerFields.includes(field));
    return { ...collection, readersSince: tracked ? old.readersSince : before.configVersion + 1 };
  });
  return { ...config, collections };
}

export function checkRowRules({ name, rowRules }: CollectionConfig): void {
  checkCount("rowRules", rowRules, 64);
  rowRules.forEach(({ allow, field, groups, claim, actions, autoFill }, index) => {
    const refuse = (cause: string) => badInput(`Row rule ${index + 1} of ${quote(name)} (${allow}) ${cause}.`);
    const namesPeople = allow === "OWNER" || allow === "GROUPS";
    if (!namesPeople && (field != null || claim != null)) throw refuse("takes no field or claim");
    if (allow !== "GROUPS" && groups?.length) throw refuse("takes no groups");
    if (allow !== "OWNER" && autoFill) throw refuse("takes no autoFill");
    if (allow === "GROUPS" && (field != null) === Boolean(groups?.length))
      throw refuse("needs either groups or a field");
    if (actions?.length === 0) throw refuse("has an empty list of actions. Leave it out to allow all four");
    if (field != null && RESERVED_FIELDS.includes(field)) throw refuse(`cannot use the reserved field ${quote(field)}`);
    if (field != null) checkedName("A row rule's field", field);
    if (claim != null) checkedName("A row rule's claim", claim);
    checkCount("groups", groups ?? [], 1000);
    for (const group of groups ?? []) checkedName("A group", group);
  });
}
