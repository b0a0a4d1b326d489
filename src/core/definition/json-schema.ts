// Reads the JSON Schemas of declarations.
import type { Json, JsonObject } from "../model.ts";
import { isObject } from "../values/kind.ts";

export type WireTag = "$date" | "$int" | "$bytes";

/**
 * The schema of a date, a bigint or bytes. It names no `properties`, because `{ $date: … }` in a schema would itself
 * read as a typed value. The value's form is checked on every write anyway.
 */
export function wireSchema(tag: WireTag): JsonObject {
  return { type: "object", required: [tag], maxProperties: 1 };
}

export function wireTagOf(schema: Json | undefined): WireTag | undefined {
  if (!isObject(schema) || schema.maxProperties !== 1 || !Array.isArray(schema.required)) return undefined;
  const [tag] = schema.required;
  return tag === "$date" || tag === "$int" || tag === "$bytes" ? tag : undefined;
}

export function propertiesOf(schema: Json | undefined): JsonObject {
  return isObject(schema) && isObject(schema.properties) ? schema.properties : {};
}

export function requiredOf(schema: Json | undefined): string[] {
  return isObject(schema) ? listOf(schema.required).filter((field) => typeof field === "string") : [];
}

/** The alternatives of a union, or else the schema alone. */
export function alternativesOf(schema: Json): Json[] {
  if (!isObject(schema)) return [schema];
  const alternatives = schema.anyOf ?? schema.oneOf;
  if (Array.isArray(alternatives)) return alternatives.flatMap(alternativesOf);
  return Array.isArray(schema.type) ? schema.type.map((type) => ({ ...schema, type })) : [schema];
}

/** JSON Schema's types and the wire tags that a value may have, apart from null. Undefined if the schema does not say. */
export function typesOf(schema: Json | undefined): string[] | undefined {
  const types = alternativesOf(schema ?? true).map((one) => wireTagOf(one) ?? (isObject(one) ? one.type : undefined));
  return types.every((type) => typeof type === "string") ? types.filter((type) => type !== "null") : undefined;
}

export function listOf(value: Json | undefined): Json[] {
  return Array.isArray(value) ? value : [];
}
