// From a mutation's input, whose types GraphQL has checked, to a record's fields.
import { TidemarkError } from "../../../core/errors.ts";
import type { Limits } from "../../../core/limits.ts";
import type { Json, JsonObject } from "../../../core/model.ts";
import { checkValue, getField } from "../../../core/values.ts";
import { storedName } from "./keys.ts";
import { usernames } from "./rows.ts";
import { type Field, holdsPairedOwner, type Model, type ModelSchema } from "./schema/model.ts";

export function storedFields(schema: ModelSchema, model: Model, input: JsonObject, limits: Limits): JsonObject {
  const data: JsonObject = {};
  for (const field of model.fields.values()) {
    const value = getField(input, field.name);
    const name = storedName(model, field.name);
    if (value === undefined || name === null) continue;
    if (value === null && field.required) {
      throw new TidemarkError("BAD_INPUT", `${model.name}.${field.name} is required, so it cannot be set to null.`);
    }
    data[name] = storedValue(schema, field, value, limits.maxRecordDepth - 1);
  }
  return data;
}

function storedValue(schema: ModelSchema, field: Field, value: Json, levels: number): Json {
  if (value === null) return null;
  if (Array.isArray(value)) return value.map((item) => storedValue(schema, field, item, levels - 1));
  if (field.type === "AWSJSON") return storedJson(value as string, levels);
  const parts = schema.embedded.get(field.type);
  if (!parts) return value;
  const entries = Object.entries(value).map(([name, part]) => [
    name,
    storedValue(schema, parts.get(name) as Field, part, levels - 1),
  ]);
  return Object.fromEntries(entries) as JsonObject;
}

/** Parsed, so that native clients and filters see its structure, unless the text would then not come back exactly. */
function storedJson(text: string, levels: number): Json {
  const value = JSON.parse(text) as Json;
  if (value === null || typeof value === "string") return text;
  try {
    checkValue(value, { maxRecordDepth: levels }, "AWSJSON");
  } catch {
    return text;
  }
  return JSON.stringify(value) === text ? value : text;
}

/** Clients see only the username of `SUB::USERNAME`. One that they send back must not replace the stored pair. */
export function keepOwnerPairs(model: Model, set: JsonObject, current: JsonObject): void {
  for (const [name, value] of Object.entries(set)) {
    if (!holdsPairedOwner(model, name)) continue;
    const pairs = new Map([getField(current, name) ?? []].flat().map((owner) => [usernames(owner), owner]));
    const paired = (owner: Json) => pairs.get(owner) ?? owner;
    set[name] = Array.isArray(value) ? value.map(paired) : paired(value);
  }
}
