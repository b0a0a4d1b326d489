// A container's row rules, apart from any caller. Pure.
import { badInput, quote } from "../../core/errors.ts";
import { ATTACHMENTS_COLLECTION } from "../../core/model.ts";
import { followVia, MAX_VIA_STEPS } from "../../core/relations.ts";
import type { CollectionConfig, Container, ContainerConfig, RowRule } from "../store/container.ts";
import { checkCount, checkedName } from "./names.ts";

export type Action = "CREATE" | "READ" | "UPDATE" | "DELETE";
const ACTIONS: readonly Action[] = ["CREATE", "READ", "UPDATE", "DELETE"];
const DEFAULT_OWNER_FIELD = "owner";
const RESERVED_FIELDS = ["id", "_version", "_deleted", "_createdAt", "_lastChangedAt"];

/** From a record to the one in `collection` whose id it has in `field`. */
export interface Step {
  field: string;
  collection: string;
}

/** Where a rule finds the names of people or groups: in `field` of the record that the steps lead to. */
export interface NameSource {
  /** Tells sources apart. With no steps it is the field. */
  key: string;
  steps: readonly Step[];
  field: string;
}

/** A row rule with its defaults applied. */
export interface Rule {
  allow: RowRule["allow"];
  /** Null if the rule does not depend on the record. */
  source: NameSource | null;
  groups: readonly string[];
  claim: string | null;
  actions: readonly Action[];
  /** Whether a new record gets its writer in the source's field. */
  fills: boolean;
}

export interface CollectionRules {
  rules: readonly Rule[];
  /** The sources that name who may read a record. */
  readers: readonly NameSource[];
  /** The sources that lie in other records, for any action. */
  followed: readonly NameSource[];
  /** Whether some rule lets a caller read every record. */
  readableWhole: boolean;
  readersSince: number;
  hasAttachments: boolean;
}

function stepsOf(collections: readonly CollectionConfig[], collection: string, via: string): Step[] | undefined {
  const relationOf = (from: string, name: string) =>
    collections.find((each) => each.name === from)?.relations.find((relation) => relation.name === name);
  return followVia(collection, via, relationOf)?.map(({ field, collection }) => ({ field, collection }));
}

function withDefaults(rule: RowRule, steps: readonly Step[]): Rule {
  const field = rule.field ?? (rule.allow === "OWNER" ? DEFAULT_OWNER_FIELD : null);
  const actions = rule.actions?.length ? rule.actions : ACTIONS;
  const mayFill = rule.allow === "OWNER" && steps.length === 0;
  const fills = mayFill && (rule.autoFill ?? (actions.includes("CREATE") || field === DEFAULT_OWNER_FIELD));
  const key = [...steps.flatMap((step) => [step.field, step.collection]), field].join("\0");
  const source = field === null ? null : { key, steps, field };
  return { allow: rule.allow, source, groups: rule.groups ?? [], claim: rule.claim ?? null, actions, fills };
}

/** Each once, in the order of their keys. */
function sourcesOf(rules: readonly Rule[]): NameSource[] {
  const byKey = new Map(rules.flatMap(({ source }) => (source ? [[source.key, source] as const] : [])));
  return [...byKey.values()].sort((a, b) => (a.key < b.key ? -1 : 1));
}

function compile(collection: CollectionConfig, collections: readonly CollectionConfig[]): CollectionRules {
  const { name, rowRules, readersSince = 0, attachments = false } = collection;
  const rules = rowRules.flatMap((rule) => {
    const steps = rule.via == null ? [] : stepsOf(collections, name, rule.via);
    // A rule that leads nowhere allows nothing, until `checkRowRules` refuses it.
    return steps ? [withDefaults(rule, steps)] : [];
  });
  const reading = rules.filter(({ actions }) => actions.includes("READ"));
  return {
    rules,
    readers: sourcesOf(reading),
    followed: sourcesOf(rules).filter(({ steps }) => steps.length > 0),
    readableWhole: reading.some(({ source }) => source === null),
    readersSince,
    hasAttachments: attachments,
  };
}

const ofCollection = new WeakMap<CollectionConfig, CollectionRules>();

/** Rules that go through no relation depend on their collection alone, so they outlast a change to the others. */
function compileOnce(collection: CollectionConfig, collections: readonly CollectionConfig[]): CollectionRules {
  const known = ofCollection.get(collection);
  if (known) return known;
  const rules = compile(collection, collections);
  if (standsAlone(collection)) ofCollection.set(collection, rules);
  return rules;
}

export function standsAlone({ rowRules }: CollectionConfig): boolean {
  return rowRules.every(({ via }) => via == null);
}

const compiled = new WeakMap<readonly CollectionConfig[], ReadonlyMap<string, CollectionRules>>();

/** The collections that have row rules, in name order. */
export function rulesOf({ collections }: ContainerConfig): ReadonlyMap<string, CollectionRules> {
  let rules = compiled.get(collections);
  if (!rules) {
    const ruled = collections.filter(({ rowRules }) => rowRules.length > 0).sort((a, b) => (a.name < b.name ? -1 : 1));
    rules = new Map(ruled.map((collection) => [collection.name, compileOnce(collection, collections)]));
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
    if (!now || now === old) return collection;
    const tracked =
      old?.hasAttachments === now.hasAttachments &&
      now.readers.every((source) => old.readers.some(({ key }) => key === source.key));
    return { ...collection, readersSince: tracked ? old.readersSince : before.configVersion + 1 };
  });
  return { ...config, collections };
}

export function checkRowRules(collection: CollectionConfig, collections: readonly CollectionConfig[]): void {
  const { name, rowRules } = collection;
  if (name === ATTACHMENTS_COLLECTION && rowRules.length > 0) {
    throw badInput("Attachments take no row rules: they follow those of the records that they are attached to.");
  }
  checkCount("rowRules", rowRules, 64);
  rowRules.forEach(({ allow, field, via, groups, claim, actions, autoFill }, index) => {
    const refuse = (cause: string) => badInput(`Row rule ${index + 1} of ${quote(name)} (${allow}) ${cause}.`);
    const namesPeople = allow === "OWNER" || allow === "GROUPS";
    if (!namesPeople && (field != null || claim != null)) throw refuse("takes no field or claim");
    if (allow !== "GROUPS" && groups?.length) throw refuse("takes no groups");
    if (allow !== "OWNER" && autoFill) throw refuse("takes no autoFill");
    if (allow === "GROUPS" && (field != null) === Boolean(groups?.length))
      throw refuse("needs either groups or a field");
    if (via != null) {
      if (allow !== "OWNER" && field == null) throw refuse('needs a field to read through "via"');
      if (autoFill) throw refuse('takes no autoFill with "via"');
      if (!stepsOf(collections, name, via)) {
        throw refuse(
          `goes via ${quote(via)}, which must be 1 to ${MAX_VIA_STEPS} BELONGS_TO relations, joined by dots`,
        );
      }
    }
    if (actions?.length === 0) throw refuse("has an empty list of actions. Leave it out to allow all four");
    if (field != null && RESERVED_FIELDS.includes(field)) throw refuse(`cannot use the reserved field ${quote(field)}`);
    if (field != null) checkedName("A row rule's field", field);
    if (claim != null) checkedName("A row rule's claim", claim);
    checkCount("groups", groups ?? [], 1000);
    for (const group of groups ?? []) checkedName("A group", group);
  });
}
