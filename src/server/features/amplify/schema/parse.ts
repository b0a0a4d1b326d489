import type { ConstDirectiveNode, FieldDefinitionNode, ObjectTypeDefinitionNode } from "graphql";
import { SCALARS } from "../scalars.ts";
import { Arguments } from "./arguments.ts";
import { readAuth } from "./auth.ts";
import { readDefinitions } from "./definitions.ts";
import { readDefault, readField, refuseDirective } from "./fields.ts";
import { type Field, type Model, type ModelSchema, plainField } from "./model.ts";
import { indexQueryName, newModel, readModelArguments } from "./operations.ts";
import { lineOf, Problems } from "./problems.ts";
import { type DeclaredRelation, RELATION_ARGUMENTS, resolveRelations } from "./relations.ts";

/** Every model has these, so a schema that spells them out changes nothing. */
const SYNC_FIELDS = ["_version", "_deleted", "_lastChangedAt"];
const RESERVED_FIELDS = ["and", "or", "not", "_createdAt", "_id"];

/** Reads an Amplify schema. Throws BAD_INPUT naming each thing that cannot be served, with its line. */
export function parseModels(sdl: string): ModelSchema {
  return new SchemaReader().read(sdl);
}

class SchemaReader {
  readonly #problems = new Problems();
  readonly #relations: DeclaredRelation[] = [];
  readonly #schema: ModelSchema = { models: new Map(), embedded: new Map(), enums: new Map(), open: false };

  read(sdl: string): ModelSchema {
    const schema = this.#schema;
    const { objects, enums, open } = readDefinitions(sdl, this.#problems);
    Object.assign(schema, { enums, open });
    for (const node of objects) {
      const name = node.name.value;
      const isModel = node.directives?.some((directive) => directive.name.value === "model");
      if (isModel) schema.models.set(name, newModel(name, lineOf(node)));
      else schema.embedded.set(name, new Map());
    }
    if (schema.models.size === 0) this.#problems.add(1, "it has no type with @model.");
    for (const node of objects) {
      const model = schema.models.get(node.name.value);
      if (model) this.#readModel(model, node);
      else this.#readEmbedded(node);
    }
    // Relations rest on keys and fields that are known to be sound.
    this.#problems.throwIfAny();
    resolveRelations(schema, this.#relations);
    for (const model of schema.models.values()) this.#finish(model);
    this.#problems.throwIfAny();
    return schema;
  }

  #readEmbedded(node: ObjectTypeDefinitionNode): void {
    const name = node.name.value;
    for (const directive of node.directives ?? [])
      refuseDirective(directive, `${name}, which has no @model,`, this.#problems);
    if (!node.fields?.length) this.#problems.add(node, `type ${name} has no fields.`);
    for (const [field, fieldNode, on] of this.#fields(node)) {
      for (const directive of directivesOf(fieldNode)) refuseDirective(directive, on, this.#problems);
      if (this.#schema.models.has(field.type))
        this.#problems.add(fieldNode, `${on}: only a @model can refer to a model.`);
      this.#schema.embedded.get(name)?.set(field.name, field);
    }
  }

  #readModel(model: Model, node: ObjectTypeDefinitionNode): void {
    const keyed: [Field, ConstDirectiveNode, string][] = [];
    for (const [field, fieldNode, on] of this.#fields(node)) {
      if (RESERVED_FIELDS.includes(field.name)) this.#problems.add(fieldNode, `${on}: the name is reserved.`);
      const target = this.#schema.models.get(field.type);
      const before = this.#relations.length;
      for (const directive of directivesOf(fieldNode)) {
        const kind = directive.name.value;
        const known = RELATION_ARGUMENTS.get(kind);
        if (known && target) {
          this.#relations.push({
            kind,
            model,
            field,
            target,
            given: Arguments.of(directive, on, known, this.#problems),
          });
        } else if (known) this.#problems.add(directive, `@${kind} on ${on}: ${field.type} is not a @model.`);
        else if (kind === "default") readDefault(this.#schema, field, directive, on, this.#problems);
        else if (kind === "primaryKey" || kind === "index") keyed.push([field, directive, on]);
        else refuseDirective(directive, on, this.#problems);
      }
      if (target && this.#relations.length !== before + 1) {
        this.#problems.add(fieldNode, `${on} needs one of @hasOne, @hasMany, @belongsTo and @manyToMany.`);
      }
      if (!target && !SYNC_FIELDS.includes(field.name)) model.fields.set(field.name, field);
    }

    const seen = new Set<string>();
    for (const directive of node.directives ?? []) {
      const kind = directive.name.value;
      if (seen.has(kind)) this.#problems.add(directive, `@${kind} is on ${model.name} twice.`);
      else if (kind === "model") readModelArguments(model, directive, this.#problems);
      else if (kind === "auth") readAuth(model, directive, this.#problems);
      else refuseDirective(directive, model.name, this.#problems);
      seen.add(kind);
    }
    addTimestamps(model);
    this.#readKeys(model, keyed);
  }

  #readKeys(model: Model, keyed: readonly [Field, ConstDirectiveNode, string][]): void {
    const primary = keyed.filter(([, directive]) => directive.name.value === "primaryKey");
    if (primary[1]) this.#problems.add(primary[1][1], `${model.name} has more than one @primaryKey.`);
    if (primary.length === 0) {
      const id = model.fields.get("id") ?? plainField("id", "ID");
      if (!this.#isSingle(id)) this.#problems.add(model.line, `${model.name}.id must be a single scalar.`);
      model.fields = new Map([["id", id], ...model.fields]);
      id.required = true;
    }
    for (const [field, directive, on] of keyed) {
      const isPrimary = directive.name.value === "primaryKey";
      const known = isPrimary ? ["sortKeyFields"] : ["sortKeyFields", "name", "queryField"];
      const given = Arguments.of(directive, on, known, this.#problems);
      const fields = [field.name, ...(given.texts("sortKeyFields") ?? [])];
      if (new Set(fields).size < fields.length) given.refuse("a field is named twice.");
      for (const name of fields) {
        const part = model.fields.get(name);
        if (!part || !this.#isSingle(part)) given.refuse(`"${name}" must be a scalar or enum field of ${model.name}.`);
        else if (isPrimary && !part.required) given.refuse(`"${name}" is part of the key, so it must be required (!).`);
      }
      if (isPrimary) model.key = fields;
      else {
        const automatic = indexQueryName(model, fields);
        const name = given.text("name") ?? automatic;
        if (model.indexes.some((index) => index.name === name)) given.refuse(`the name "${name}" is used twice.`);
        const queryField = given.isNull("queryField") ? null : (given.name("queryField") ?? automatic);
        model.indexes.push({ name, fields, queryField });
      }
    }
  }

  #finish(model: Model): void {
    addTimestamps(model);
    for (const { name } of model.links) {
      if (model.fields.has(name))
        this.#problems.add(model.line, `${model.name}.${name} is both a relation and a value.`);
    }
  }

  #isSingle({ list, type }: Field): boolean {
    return !list && type !== "AWSJSON" && (SCALARS.has(type) || this.#schema.enums.has(type));
  }

  *#fields(node: ObjectTypeDefinitionNode): Iterable<[Field, FieldDefinitionNode, string]> {
    const { models, embedded, enums } = this.#schema;
    const seen = new Set<string>();
    for (const fieldNode of node.fields ?? []) {
      const on = `${node.name.value}.${fieldNode.name.value}`;
      const field = readField(fieldNode, on, this.#problems);
      if (seen.has(field.name)) this.#problems.add(fieldNode, `${on} is declared twice.`);
      if (field.name.startsWith("__")) this.#problems.add(fieldNode, `${on}: the name is reserved.`);
      if (![SCALARS, models, embedded, enums].some((types) => types.has(field.type))) {
        this.#problems.add(fieldNode, `${on}: there is no type ${field.type}.`);
      }
      seen.add(field.name);
      yield [field, fieldNode, on];
    }
  }
}

function directivesOf(node: FieldDefinitionNode): ConstDirectiveNode[] {
  return (node.directives ?? []).filter((directive) => directive.name.value !== "deprecated");
}

/** A declared timestamp of another type is an ordinary field, as in Amplify. */
function addTimestamps(model: Model): void {
  for (const stamp of ["createdAt", "updatedAt"] as const) {
    const name = model[stamp];
    if (name === null) continue;
    const field = model.fields.get(name) ?? plainField(name, "AWSDateTime", true);
    model.fields.set(name, field);
    if (field.list || !["AWSDateTime", "String"].includes(field.type)) model[stamp] = null;
  }
}
