// Whether a new JSON Schema could refuse a value that the old one took. In doubt, the answer is yes.
import type { Json, JsonObject } from "../../model.ts";
import { canonicalJson, getField, isObject } from "../../values.ts";
import { alternativesOf, listOf, propertiesOf, requiredOf } from "../json-schema.ts";

const ANNOTATIONS = /^(\$schema|\$id|\$comment|title|description|default|examples|deprecated|readOnly|id|x-.*)$/;
const LOWER_BOUND = /^(minimum|exclusiveMinimum|minLength|minItems|minProperties)$/;
const UPPER_BOUND = /^(maximum|exclusiveMaximum|maxLength|maxItems|maxProperties)$/;

/** Past this many pairs of alternatives, the work is not worth the answer. */
const MAX_PAIRS = 2500;

export function same(a: unknown, b: unknown): boolean {
  return canonicalJson((a ?? null) as Json) === canonicalJson((b ?? null) as Json);
}

export function narrows(before: Json | undefined, after: Json | undefined): boolean {
  if (after == null || after === true || before === false || same(before, after)) return false;
  if (!isObject(after)) return true;
  const older = alternativesOf(isObject(before) ? before : {});
  const newer = alternativesOf(after);
  if (older.length * newer.length > MAX_PAIRS) return true;
  // Keywords that stand beside a union bind each of its alternatives.
  const { anyOf, oneOf, ...beside } = after;
  if ((anyOf ?? oneOf) && narrowsKeywords(isObject(before) ? before : {}, beside)) return true;
  return older.some((old) => newer.every((one) => !isObject(one) || narrowsKeywords(isObject(old) ? old : {}, one)));
}

function narrowsKeywords(before: JsonObject, after: JsonObject): boolean {
  return (
    Object.entries(after).some(([keyword, value]) => {
      const old = getField(before, keyword);
      if (ANNOTATIONS.test(keyword) || same(old, value)) return false;
      if (LOWER_BOUND.test(keyword)) return !(typeof old === "number" && old >= Number(value));
      if (UPPER_BOUND.test(keyword)) return !(typeof old === "number" && old <= Number(value));
      switch (keyword) {
        case "type":
          return !(old === "integer" && value === "number");
        case "enum": {
          const allowed = new Set(listOf(value).map((one) => canonicalJson(one)));
          const olds = before.const === undefined ? old : [before.const];
          return !Array.isArray(olds) || olds.some((one) => !allowed.has(canonicalJson(one)));
        }
        case "required": {
          const required = new Set(requiredOf(before));
          return requiredOf(after).some((field) => !required.has(field));
        }
        case "properties":
          return Object.entries(propertiesOf(after)).some(([field, schema]) => narrowsField(before, field, schema));
        case "items":
        case "additionalProperties":
          return narrows(old, value);
        default:
          return true;
      }
    }) || refusesDroppedField(before, after)
  );
}

/** A field that the old schema did not describe is taken to be absent, or every new optional field would count. */
function narrowsField(before: JsonObject, field: string, schema: Json): boolean {
  const old = getField(propertiesOf(before), field) ?? before.additionalProperties;
  return old === undefined ? !before.properties : narrows(old, schema);
}

function refusesDroppedField(before: JsonObject, after: JsonObject): boolean {
  const kept = propertiesOf(after);
  return Object.entries(propertiesOf(before)).some(
    ([field, schema]) => !Object.hasOwn(kept, field) && narrows(schema, after.additionalProperties),
  );
}
