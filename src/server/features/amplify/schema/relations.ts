// Works out which fields join two models, and adds the ones that Amplify leaves implicit, under Amplify's names.
import type { Arguments } from "./arguments.ts";
import {
  camelCase,
  type Field,
  fieldOf,
  type Link,
  lowerFirst,
  type Model,
  type ModelSchema,
  ownerFields,
  plainField,
  upperFirst,
} from "./model.ts";
import { indexQueryName, newModel } from "./operations.ts";
import { lineOf } from "./problems.ts";

export const RELATION_ARGUMENTS = new Map([
  ["hasOne", ["fields", "references"]],
  ["belongsTo", ["fields", "references"]],
  ["hasMany", ["fields", "references", "indexName", "limit"]],
  ["manyToMany", ["relationName", "limit"]],
]);

export interface DeclaredRelation {
  kind: string;
  model: Model;
  field: Field;
  target: Model;
  given: Arguments;
}

type Join = Pick<Link, "own" | "other"> & { sortKey?: string[] };

export function resolveRelations(schema: ModelSchema, declared: readonly DeclaredRelation[]): void {
  const shaped = declared.filter(({ kind, field, given }) => {
    const many = kind.endsWith("Many");
    return field.list === many || given.refuse(many ? "the field must be a list." : "the field must not be a list.");
  });
  const ofKind = (kind: string) => shaped.filter((relation) => relation.kind === kind);
  for (const relation of ofKind("hasMany")) addLink(relation, "hasMany", joinMany(relation));
  for (const relation of ofKind("hasOne")) addLink(relation, "hasOne", joinOne(relation));
  for (const relation of ofKind("belongsTo")) addLink(relation, "belongsTo", joinParent(relation));

  const pairs = new Map<string, DeclaredRelation[]>();
  for (const relation of ofKind("manyToMany")) {
    const name = relation.given.text("relationName")?.replace(/^[^_A-Za-z]+|\W/g, "");
    if (name) pairs.set(name, [...(pairs.get(name) ?? []), relation]);
    else relation.given.refuse('it needs a "relationName".');
  }
  for (const [name, sides] of pairs) addJoinModel(schema, upperFirst(name), sides);
}

function addLink({ model, field, target, given }: DeclaredRelation, kind: Link["kind"], join: Join | undefined): void {
  if (!join) return;
  const { own, other, sortKey = [] } = join;
  if (given.has("fields") && given.has("references")) given.refuse('give "fields" or "references", not both.');
  if (own.length !== other.length || own.length === 0) {
    given.refuse(`(${own.join(", ")}) of ${model.name} does not line up with (${other.join(", ")}) of ${target.name}.`);
    return;
  }
  const missing = [...missingIn(model, own), ...missingIn(target, other)];
  for (const name of missing) given.refuse(`there is no single-valued field ${name}.`);
  if (missing.length > 0) return;
  model.links.push({ name: field.name, kind, target: target.name, own, other, sortKey, limit: given.count("limit") });
}

function missingIn(model: Model, names: readonly string[]): string[] {
  return names.filter((name) => model.fields.get(name)?.list !== false).map((name) => `${model.name}.${name}`);
}

function joinMany({ model, field, target, given }: DeclaredRelation): Join | undefined {
  const references = given.texts("references");
  if (references) return { own: model.key, other: references };
  const indexName = given.text("indexName");
  const fields = given.texts("fields");
  if (indexName === undefined && !fields) {
    return { own: model.key, other: addForeignKey(target, model, [model.name, field.name], false) };
  }
  const keys = indexName === undefined ? target.key : target.indexes.find(({ name }) => name === indexName)?.fields;
  if (!keys) return given.refuse(`${target.name} has no @index named ${JSON.stringify(indexName)}.`, "indexName");
  const own = fields ?? model.key;
  return { own, other: keys.slice(0, own.length), sortKey: keys.slice(own.length) };
}

function joinOne(relation: DeclaredRelation): Join {
  const references = relation.given.texts("references");
  return references
    ? { own: relation.model.key, other: references }
    : byTargetKey(relation, relation.given.texts("fields"));
}

function joinParent(relation: DeclaredRelation): Join {
  const { model, target, given } = relation;
  const back = target.links.find((link) => link.kind === "hasMany" && link.target === model.name);
  const implied = back?.own.join() === target.key.join() ? back.other : undefined;
  return byTargetKey(relation, given.texts("fields") ?? given.texts("references") ?? implied);
}

function byTargetKey({ model, field, target }: DeclaredRelation, fields: string[] | undefined): Join {
  return { own: fields ?? addForeignKey(model, target, [model.name, field.name], field.required), other: target.key };
}

function addForeignKey(holder: Model, keyed: Model, prefix: readonly string[], required: boolean): string[] {
  return keyed.key.map((part) => addKeyField(holder, camelCase([...prefix, part]), fieldOf(keyed, part), required));
}

function addKeyField(holder: Model, name: string, like: Field, required: boolean): string {
  if (!holder.fields.has(name)) holder.fields.set(name, plainField(name, like.type, required));
  return name;
}

/** Makes the model that @manyToMany implies. It takes the rules of both sides. */
function addJoinModel(schema: ModelSchema, name: string, sides: readonly DeclaredRelation[]): void {
  const [first, second] = sides;
  if (!first) return;
  if (!second || sides.length > 2 || first.target !== second.model || second.target !== first.model) {
    first.given.refuse(`the relation "${name}" must be on exactly two fields, whose models name each other.`);
  } else if (first.model === second.model) {
    first.given.refuse("a model cannot be joined to itself. Write the join model out, with two @belongsTo fields.");
  } else if (schema.models.has(name) || schema.embedded.has(name) || schema.enums.has(name)) {
    first.given.refuse(`the relation's name "${name}" is already a type.`);
  } else {
    const join = newModel(name, lineOf(first.given.node));
    join.fields.set("id", plainField("id", "ID", true));
    for (const side of sides) addSide(join, side);
    schema.models.set(name, join);
  }
}

function addSide(join: Model, { model, field, given }: DeclaredRelation): void {
  const parent = lowerFirst(model.name);
  const keys = model.key.map((part, at) =>
    addKeyField(join, at === 0 ? camelCase([parent, part]) : parent + part, fieldOf(model, part), true),
  );
  join.links.push({ name: parent, kind: "belongsTo", target: model.name, own: keys, other: model.key, sortKey: [] });
  const queryField = indexQueryName(join, keys);
  join.indexes.push({ name: `by${model.name}`, fields: keys, queryField });
  const link = { own: model.key, other: keys, sortKey: [], limit: given.count("limit") };
  model.links.push({ name: field.name, kind: "hasMany", target: join.name, ...link });

  if (!model.rules) return;
  join.rules = [...(join.rules ?? []), ...model.rules];
  const owners = ownerFields(model);
  for (const { field: name } of model.rules) {
    if (!name || join.fields.has(name)) continue;
    join.fields.set(name, { ...plainField(name, "String"), list: !owners.includes(name) || fieldOf(model, name).list });
  }
}
