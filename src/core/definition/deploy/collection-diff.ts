import { quote } from "../../errors.ts";
import type { JsonObject } from "../../model.ts";
import { followVia } from "../../relations.ts";
import { getField } from "../../values.ts";
import { ACTIONS, type ByName, type CollectionDeclaration, type RowRule } from "../declarations.ts";
import { propertiesOf, requiredOf } from "../json-schema.ts";
import { named } from "../lookup.ts";
import { type Difference, difference, missingFrom, paired } from "./difference.ts";
import { narrows, same } from "./narrowing.ts";
import { placeOf } from "./place.ts";

/** What the migrations between two deploys do to a template's fields. */
export interface Migrated {
  /** The new name of an old field, if it lives on. */
  field(collection: string, name: string): string | undefined;
  /** Whether a step gives this new field its value. */
  supplies(collection: string, name: string): boolean;
}

type Collections = ByName<CollectionDeclaration>;

export interface CollectionPair {
  name: string;
  before: CollectionDeclaration;
  after: CollectionDeclaration;
  /** All of the template's, for rules that follow relations. */
  collections: Record<"before" | "after", Collections>;
  migrated: Migrated;
  place: string;
}

export function* diffCollection(pair: CollectionPair): Generator<Difference> {
  const { name, before, after, migrated, place } = pair;
  yield* diffSchema(pair);
  yield* diffRowRules(pair);
  yield* diffRelations(pair);

  const oldIndexes = before.indexes.map((index) => ({
    ...index,
    fields: index.fields.map((field) => migrated.field(name, field) ?? `${field} (as it was)`),
  }));
  const indexWords = ({ fields, unique }: (typeof after.indexes)[number]) =>
    `the ${unique ? "unique " : ""}index on ${fields.join(", ")}`;
  for (const index of missingFrom(oldIndexes, after.indexes)) {
    yield difference(placeOf(place, "indexes"), `Add ${indexWords(index)}`, { mayRefuseData: index.unique });
  }
  for (const index of missingFrom(after.indexes, oldIndexes)) {
    yield difference(placeOf(place, "indexes"), `Remove ${indexWords(index)}`);
  }
  const oldRules = Object.entries(before.mergeRules).flatMap(([field, rule]) => {
    const renamed = migrated.field(name, field);
    return renamed === undefined ? [] : [[renamed, rule] as const];
  });
  for (const [field, old, rule] of paired(Object.fromEntries(oldRules), after.mergeRules)) {
    if (old === rule) continue;
    const text = `Merge ${quote(field)} by ${rule ?? "SERVER"}, not ${old ?? "SERVER"}`;
    yield difference(placeOf(place, "mergeRules", field), text);
  }
  if (!same(before.defaults, after.defaults)) {
    const fields = [...missingFrom(before.defaults, after.defaults), ...missingFrom(after.defaults, before.defaults)];
    const names = new Set(fields.map(({ path }) => quote(path.map((step) => step ?? "*").join("."))));
    if (names.size > 0) yield difference(placeOf(place, "schema"), `Change the default of ${[...names].join(", ")}`);
  }
  if (before.conflictStrategy !== after.conflictStrategy) {
    const text = `Settle conflicts by ${after.conflictStrategy ?? "the container's strategy"}`;
    yield difference(placeOf(place, "conflictStrategy"), text);
  }
  if (!same(before.search, after.search)) {
    yield difference(placeOf(place, "search"), `Search in ${after.search.join(", ") || "no field"}`);
  }
  if (before.coalesce !== after.coalesce) {
    yield difference(placeOf(place, "coalesce"), `${after.coalesce ? "Join" : "Stop joining"} unsent edits`);
  }
  if (before.mutatorsOnly !== after.mutatorsOnly) {
    const text = after.mutatorsOnly ? "Allow writes only through mutators" : "Allow writes without a mutator";
    const risks = { opensAccess: !after.mutatorsOnly, mayRefuseData: after.mutatorsOnly };
    yield difference(placeOf(place, "mutatorsOnly"), text, risks);
  }
  if (before.attachments !== after.attachments) {
    const text = after.attachments ? "Allow attached files" : "Refuse attached files";
    yield difference(placeOf(place, "attachments"), text, { mayRefuseData: !after.attachments });
  }
}

function* diffSchema({ name, before, after, migrated, place: parent }: CollectionPair): Generator<Difference> {
  const place = placeOf(parent, "schema");
  if (!before.schema || !after.schema) {
    if (after.schema) yield difference(place, "Add a schema", { mayRefuseData: true });
    else if (before.schema) yield difference(place, "Remove the schema");
    return;
  }
  const oldFields = propertiesOf(before.schema);
  const newFields = propertiesOf(after.schema);
  const oldNames = new Map(Object.keys(oldFields).map((field) => [migrated.field(name, field), field]));
  const wasRequired = new Set(requiredOf(before.schema));
  const required = new Set(requiredOf(after.schema));

  for (const [field, schema] of Object.entries(newFields)) {
    const oldName = oldNames.get(field);
    const isRequired = required.has(field);
    const mayBeMissing = isRequired && field !== "id" && !migrated.supplies(name, field);
    if (oldName === undefined) {
      const advice = mayBeMissing ? ", with no default and no migration step that adds it" : "";
      const text = `Add the ${isRequired ? "required" : "optional"} field ${quote(field)}${advice}`;
      yield difference(place, text, { mayRefuseData: mayBeMissing });
      continue;
    }
    const old = getField(oldFields, oldName);
    if (isRequired !== wasRequired.has(oldName)) {
      const text = `Make ${quote(field)} ${isRequired ? "required" : "optional"}`;
      yield difference(place, text, { mayRefuseData: mayBeMissing });
    }
    if (same(withoutDefault(old), withoutDefault(schema))) continue;
    const mayRefuseData = narrows(old, schema);
    yield difference(place, `${mayRefuseData ? "Restrict" : "Change"} what ${quote(field)} may hold`, {
      mayRefuseData,
    });
  }
  for (const [field, oldName] of oldNames) {
    if (field === undefined || Object.hasOwn(newFields, field)) continue;
    const mayRefuseData = narrows(getField(oldFields, oldName), after.schema.additionalProperties);
    yield difference(place, `Stop describing ${quote(field)}, whose stored values stay`, { mayRefuseData });
  }
  const [oldRest, newRest] = [besideFields(before.schema), besideFields(after.schema)];
  if (!same(oldRest, newRest)) {
    yield difference(place, "Change what a record as a whole may hold", { mayRefuseData: narrows(oldRest, newRest) });
  }
}

function withoutDefault(schema: unknown): unknown {
  return { ...(typeof schema === "object" ? schema : { is: schema }), default: null };
}

function besideFields(schema: JsonObject): JsonObject {
  const { properties, required, ...rest } = schema;
  return { ...rest, required: requiredOf(schema).filter((field) => !Object.hasOwn(propertiesOf(schema), field)) };
}

function* diffRelations({ before, after, place }: CollectionPair): Generator<Difference> {
  for (const [name, old, relation] of paired(before.relations, after.relations)) {
    if (same(old, relation)) continue;
    const here = placeOf(place, "relations", name);
    if (!relation) {
      yield difference(here, `Remove the relation ${quote(name)}`);
      continue;
    }
    const { kind, collection, field, onDelete, allowedByParent } = relation;
    const rights = allowedByParent ? ", allowed by the right to delete the parent" : "";
    const what = `${kind} ${collection} by ${field}, on delete ${onDelete}${rights}`;
    yield difference(here, `${old ? "Change" : "Add"} the relation ${quote(name)}: ${what}`, {
      opensAccess: allowedByParent,
    });
  }
}

/** Whom a rule admits, in a form that is equal for two rules that admit the same people. */
function admitted(rule: RowRule, collections: Collections, own: string, rename: Migrated["field"]): unknown {
  const relationOf = (from: string, name: string) => named(named(collections, from)?.relations, name);
  const steps = rule.via === undefined ? [] : (followVia(own, rule.via, relationOf) ?? []);
  const field = rule.field ?? (rule.allow === "OWNER" ? "owner" : undefined);
  return {
    allow: rule.allow,
    claim: rule.claim ?? null,
    field: field === undefined ? null : (rename(steps.at(-1)?.collection ?? own, field) ?? false),
    via: steps.map((step, at) => [step.collection, rename(steps[at - 1]?.collection ?? own, step.field) ?? false]),
  };
}

function* diffRowRules(pair: CollectionPair): Generator<Difference> {
  const { name, before, after, collections, migrated, place: parent } = pair;
  const place = placeOf(parent, "rowRules");
  // A field that a migration writes may name people whom it did not name before.
  const untouched = (collection: string, field: string) => (migrated.supplies(collection, field) ? "" : field);
  const isCovered = (rule: RowRule) =>
    (rule.actions ?? ACTIONS).every((action) =>
      before.rowRules.some((old) => {
        if (!(old.actions ?? ACTIONS).includes(action)) return false;
        if (old.allow === "PUBLIC" || (old.allow === "USERS" && rule.allow !== "PUBLIC")) return true;
        const people = admitted(rule, collections.after, name, untouched);
        const addsGroups = missingFrom(old.groups ?? [], rule.groups ?? []).length > 0;
        return !addsGroups && same(admitted(old, collections.before, name, migrated.field), people);
      }),
    );
  const added = new Set(missingFrom(before.rowRules, after.rowRules));
  for (const rule of after.rowRules) {
    const opensAccess = before.rowRules.length > 0 && !isCovered(rule);
    if (added.has(rule)) yield difference(place, `Add the rule that ${ruleWords(rule)}`, { opensAccess });
    else if (opensAccess)
      yield difference(place, `Other people match the rule that ${ruleWords(rule)}`, { opensAccess });
  }
  for (const rule of missingFrom(after.rowRules, before.rowRules)) {
    const opensAccess = after.rowRules.length === 0;
    const effect = opensAccess ? ". With no rule left, a role reaches every record" : "";
    yield difference(place, `Remove the rule that ${ruleWords(rule)}${effect}`, { opensAccess });
  }
}

function ruleWords({ allow, via, field = "owner", groups, claim, actions = ACTIONS }: RowRule): string {
  const source = `${quote(via ? `${via}.${field}` : field)}${claim ? ` (by the claim ${quote(claim)})` : ""}`;
  const who = {
    OWNER: `users named in ${source}`,
    GROUPS: groups ? `the groups ${groups.join(", ")}` : `groups named in ${source}`,
    USERS: "signed-in users",
    PUBLIC: "all who have a role",
  }[allow];
  return `${who} may ${actions.join(", ").toLowerCase()}`;
}
