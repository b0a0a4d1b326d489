// Checks a collection's rules against its schema and the template's other collections.
import { quote } from "../../errors.ts";
import { CREATOR_FIELD, META_FIELDS, topLevelNames } from "../../field.ts";
import type { Json, MergeRule } from "../../model.ts";
import { followVia, MAX_VIA_STEPS } from "../../relations.ts";
import { getField, isObject } from "../../values.ts";
import type { ByName, CollectionDeclaration, RelationRule, RowRule } from "../declarations.ts";
import { propertiesOf, typesOf } from "../json-schema.ts";
import { named } from "../lookup.ts";
import { placeOf, wrongAt } from "./place.ts";

type Collections = ByName<CollectionDeclaration>;

interface Need {
  types: readonly string[];
  words: string;
}

const LIST: Need = { types: ["array"], words: "a list" };
const TEXT: Need = { types: ["string"], words: "text" };
const TEXTS: Need = { types: ["string", "array"], words: "text or a list" };
const MERGE_NEEDS: Partial<Record<MergeRule, Need>> = {
  SUM: { types: ["number", "integer", "$int"], words: "a number" },
  LIST,
  SET: LIST,
};

export function checkCollection(collection: CollectionDeclaration, collections: Collections, place: string): void {
  const { schema, mergeRules, indexes, relations, rowRules, search } = collection;
  if (typesOf(schema)?.some((type) => type !== "object")) {
    throw wrongAt(placeOf(place, "schema"), "must describe an object of fields");
  }
  const properties = propertiesOf(schema);
  const reserved = [...META_FIELDS, CREATOR_FIELD].find((field) => field !== "id" && Object.hasOwn(properties, field));
  if (reserved) throw wrongAt(placeOf(place, "schema"), `has the field "${reserved}", which is reserved`);

  for (const [field, rule] of Object.entries(mergeRules)) {
    const here = placeOf(place, "mergeRules", field);
    if (field.includes(".") && !Object.hasOwn(properties, field)) throw wrongAt(here, "must be a top-level field");
    checkField(collection, field, here, MERGE_NEEDS[rule]);
  }
  for (const [index, { fields }] of indexes.entries()) {
    for (const field of fields) checkField(collection, field, placeOf(place, "indexes", index));
  }
  for (const [index, field] of search.entries()) checkField(collection, field, placeOf(place, "search", index), TEXTS);
  for (const [name, relation] of Object.entries(relations)) {
    const here = placeOf(place, "relations", name);
    if (Object.hasOwn(properties, name) || name === "id") throw wrongAt(here, "has the name of a field");
    checkRelation(relation, collection, collections, here);
  }
  for (const [index, rule] of rowRules.entries()) {
    checkRowRule(rule, collection, collections, placeOf(place, "rowRules", index));
  }
}

/** A schema that lists its fields, and does not invite others, is taken to list all that a rule may name. */
function listsEveryField(schema: Json): boolean {
  if (!isObject(schema) || !isObject(schema.properties)) return false;
  return !["additionalProperties", "patternProperties", "allOf", "anyOf", "oneOf", "$ref"].some((key) => schema[key]);
}

function checkField({ schema }: CollectionDeclaration, field: string, place: string, need?: Need): void {
  if (META_FIELDS.includes(field) || field === CREATOR_FIELD) return;
  const properties = propertiesOf(schema);
  if (listsEveryField(schema) && !topLevelNames(field).some((name) => Object.hasOwn(properties, name))) {
    throw wrongAt(place, `names the field ${quote(field)}, which the schema lacks`);
  }
  const types = need && typesOf(getField(properties, field));
  if (need && types && !types.some((type) => need.types.includes(type))) {
    throw wrongAt(place, `needs ${quote(field)} to be ${need.words}`);
  }
}

function checkRelation(relation: RelationRule, own: CollectionDeclaration, all: Collections, place: string): void {
  const { kind, field, through, otherField, onDelete, allowedByParent } = relation;
  const find = (name: string, key: string): CollectionDeclaration => {
    const found = named(all, name);
    if (!found) throw wrongAt(placeOf(place, key), `names ${quote(name)}, which the template lacks`);
    return found;
  };
  const related = find(relation.collection, "collection");
  let holder = kind === "BELONGS_TO" ? own : related;
  if (kind === "MANY_TO_MANY") {
    if (through === undefined || otherField === undefined) throw wrongAt(place, 'needs "through" and "otherField"');
    if (otherField === field) throw wrongAt(place, 'needs "field" and "otherField" to differ');
    holder = find(through, "through");
    checkField(holder, otherField, placeOf(place, "otherField"), TEXT);
  } else if (through !== undefined || otherField !== undefined) {
    throw wrongAt(place, 'takes "through" and "otherField" only as MANY_TO_MANY');
  }
  if (field !== "id" && META_FIELDS.includes(field)) throw wrongAt(place, `cannot keep an id in "${field}"`);
  checkField(holder, field, placeOf(place, "field"), TEXT);
  if (onDelete === "UNSET" && (field === "id" || field.includes("."))) {
    throw wrongAt(place, "can UNSET only a top-level field of the data");
  }
  if (allowedByParent && onDelete !== "CASCADE" && onDelete !== "UNSET") {
    throw wrongAt(place, 'takes "allowedByParent" only with onDelete CASCADE or UNSET');
  }
}

function checkRowRule(rule: RowRule, own: CollectionDeclaration, all: Collections, place: string): void {
  const { allow, via, groups, claim, autoFill } = rule;
  const field = rule.field ?? (allow === "OWNER" ? "owner" : undefined);
  const namesPeople = allow === "OWNER" || allow === "GROUPS";
  if (!namesPeople && (field ?? claim)) throw wrongAt(place, `takes no field or claim with ${allow}`);
  if (allow !== "GROUPS" && groups) throw wrongAt(place, `takes no groups with ${allow}`);
  if (allow === "GROUPS" && !field === !groups) throw wrongAt(place, "needs either groups or a field");
  if (autoFill && (allow !== "OWNER" || via)) throw wrongAt(place, 'takes autoFill only with OWNER and no "via"');
  let holder = own;
  if (via !== undefined) {
    // No collection's name is empty.
    const relation = followVia("", via, (from, name) => named((from ? named(all, from) : own)?.relations, name))?.at(
      -1,
    );
    if (!relation) {
      const chain = `or up to ${MAX_VIA_STEPS} that lead on from it, joined by dots`;
      throw wrongAt(placeOf(place, "via"), `must name a BELONGS_TO relation of this collection, ${chain}`);
    }
    if (field === undefined) throw wrongAt(place, 'needs a field to read through "via"');
    holder = named(all, relation.collection) as CollectionDeclaration;
  }
  // The server fills in `owner`, so a schema need not list it unless it refuses other fields.
  const isImplied = rule.field === undefined && holder.schema?.additionalProperties !== false;
  if (field !== undefined && !isImplied) checkField(holder, field, place, TEXTS);
}
