import { type ConstDirectiveNode, type FieldDefinitionNode, Kind } from "graphql";
import type { Json } from "../../../../core/model.ts";
import { SCALARS } from "../scalars.ts";
import { Arguments } from "./arguments.ts";
import type { Field, ModelSchema } from "./model.ts";
import type { Problems } from "./problems.ts";

export function readField(node: FieldDefinitionNode, on: string, problems: Problems): Field {
  const required = node.type.kind === Kind.NON_NULL_TYPE;
  let type = node.type.kind === Kind.NON_NULL_TYPE ? node.type.type : node.type;
  const list = type.kind === Kind.LIST_TYPE;
  const itemsRequired = type.kind === Kind.LIST_TYPE && type.type.kind === Kind.NON_NULL_TYPE;
  let depth = 0;
  while (type.kind === Kind.LIST_TYPE) {
    type = type.type.kind === Kind.NON_NULL_TYPE ? type.type.type : type.type;
    depth++;
  }
  if (depth > 1) problems.add(node, `${on}: a list of lists is not supported. Use AWSJSON.`);
  if (node.arguments?.length) problems.add(node, `${on}: field arguments are not supported.`);
  return { name: node.name.value, type: type.name.value, list, required, itemsRequired };
}

/** Amplify writes every default as a string, whatever the field's type. */
export function readDefault(
  schema: ModelSchema,
  field: Field,
  directive: ConstDirectiveNode,
  on: string,
  problems: Problems,
): void {
  const given = Arguments.of(directive, on, ["value"], problems);
  const text = given.text("value");
  const scalar = SCALARS.get(field.type);
  const values = schema.enums.get(field.type);
  if (text === undefined) given.refuse('it needs a "value", written as a string.');
  else if (field.list || !(scalar || values)) given.refuse("only a single scalar or enum can have a default.");
  else {
    const value = scalar && typeof scalar.empty !== "string" ? literal(text) : text;
    if (scalar ? scalar.accepts(value) : values?.has(text)) field.default = value;
    else given.refuse(`${JSON.stringify(text)} is not a valid ${field.type}.`, "value");
  }
}

function literal(text: string): Json {
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === "true";
  return text.trim() === "" ? text : Number(text);
}

export function refuseDirective(directive: ConstDirectiveNode, on: string, problems: Problems): void {
  const name = directive.name.value;
  const advice = ADVICE.get(name);
  problems.add(directive, `@${name} on ${on} is not supported.${advice ? ` ${advice}` : ""}`);
}

const ADVICE = new Map([
  ["auth", "Rules cover whole rows of a @model; move guarded fields to a model of their own."],
  ["key", "It is from the first GraphQL transformer; use @primaryKey or @index."],
  ["connection", "It is from the first GraphQL transformer; use @hasOne, @hasMany or @belongsTo."],
  ["searchable", "Remove it, and use list filters."],
  ["versioned", "Remove it; every model has _version."],
]);
