// Finds the common ways in which a valid JSON Schema is not what its writer meant. It proves nothing about the rest.
import type { Json } from "../../core/model.ts";
import { isObject } from "../../core/values.ts";

const BOUNDS = [
  ["minimum", "maximum", "number"],
  ["minimum", "maximum", "integer"],
  ["minLength", "maxLength", "string"],
  ["minItems", "maxItems", "array"],
  ["minProperties", "maxProperties", "object"],
] as const;

/** The keywords that can refuse a value. The server ignores words that it does not know. */
const CHECKS = new Set([
  ...BOUNDS.flatMap((bound) => bound.slice(0, 2)),
  ...["$ref", "$dynamicRef", "$recursiveRef", "type", "enum", "const", "not", "allOf", "anyOf", "oneOf", "if"],
  ...["required", "properties", "patternProperties", "additionalProperties", "unevaluatedProperties"],
  ...["propertyNames", "dependencies", "dependentRequired", "dependentSchemas"],
  ...["items", "prefixItems", "unevaluatedItems", "contains", "uniqueItems"],
  ...["pattern", "format", "multipleOf", "exclusiveMinimum", "exclusiveMaximum"],
]);

/** These pass every object, so they say nothing about a record as a whole. */
const NOT_FOR_OBJECTS = /^(items|contains|pattern|format|multipleOf|.*Items|.*Length|.*[mM](in|ax)imum)$/;

const listOf = (value: Json | undefined): Json[] => (Array.isArray(value) ? value : value === undefined ? [] : [value]);

function checksNothing(schema: Json, isRecord: boolean): boolean {
  if (!isObject(schema)) return schema === true;
  return Object.entries(schema).every(([keyword, value]) => {
    if (!CHECKS.has(keyword) || (isRecord && NOT_FOR_OBJECTS.test(keyword))) return true;
    if (keyword === "type") return isRecord && listOf(value).includes("object");
    if (keyword === "required") return listOf(value).length === 0;
    if (keyword === "additionalProperties") return checksNothing(value, false);
    if (keyword === "allOf") return listOf(value).every((part) => checksNothing(part, isRecord));
    if (keyword !== "properties" || !isObject(value)) return false;
    return Object.values(value).every((field) => checksNothing(field, false));
  });
}

/** Why no value meets the schema of the record, or of the field at `path`, if that is plain to see. */
function obstacle(schema: Json | undefined, path: string[]): string | undefined {
  const isRecord = path.length === 0;
  const subject = isRecord ? "it" : `the required field “${path.join(".")}”`;
  if (schema === false) return `${subject} allows no value`;
  if (!isObject(schema)) return undefined;
  if (isRecord && schema.type !== undefined && !listOf(schema.type).includes("object")) {
    return "a record is an object, and “type” does not allow one";
  }
  const choices = schema.const === undefined ? schema.enum : [schema.const];
  if (isRecord && Array.isArray(choices) && !choices.some(isObject)) return "it allows no object";
  if (schema.not !== undefined && checksNothing(schema.not, isRecord)) return `${subject} allows no value`;

  const type = isRecord ? "object" : schema.type;
  for (const [least, most, boundType] of BOUNDS) {
    const isCrossed = type === boundType && Number(schema[least]) > Number(schema[most]);
    if (isCrossed) return `${subject} has “${least}” above “${most}”`;
  }
  const fields = isObject(schema.properties) ? schema.properties : {};
  const ofField = (name: string): Json | undefined =>
    Object.hasOwn(fields, name) ? fields[name] : schema.patternProperties ? true : schema.additionalProperties;
  const required = type === "object" ? listOf(schema.required).map(String) : [];
  return [
    ...required.map((name) => obstacle(ofField(name), [...path, name])),
    ...listOf(schema.allOf).map((part) => obstacle(part, path)),
  ].find(Boolean);
}

export function schemaWarning(text: string): string | undefined {
  try {
    const schema = JSON.parse(text) as Json;
    const why = obstacle(schema, []);
    if (why) return `No record can meet this schema: ${why}.`;
    if (!checksNothing(schema, true)) return undefined;
    return 'This schema checks nothing. Describe fields like this: { "properties": { "title": { "type": "string" } } }.';
  } catch {
    // Text that is not JSON, or is nested too deeply, is refused when it is saved.
    return undefined;
  }
}
