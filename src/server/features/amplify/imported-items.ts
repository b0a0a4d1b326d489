import { quote, TidemarkError } from "../../../core/errors.ts";
import type { Json, JsonObject } from "../../../core/model.ts";
import { ownValue, recordId, storedName } from "./keys.ts";
import type { Field, ModelSchema } from "./schema/model.ts";
import { parseModels } from "./schema/parse.ts";

export interface ImportedItem {
  id: string;
  data: JsonObject;
  deleted: boolean;
}

const BOOKKEEPING = new Set(["__typename", "_version", "_lastChangedAt", "_deleted", "_ttl"]);

/** Turns unmarshalled items of Amplify's DynamoDB tables into records. Undefined for a collection that is no model. */
export function itemMapper(sdl: string): (collection: string, item: JsonObject) => ImportedItem | undefined {
  const schema = parseModels(sdl);
  return (collection, item) => {
    const model = schema.models.get(collection);
    const type = ownValue(item, "__typename");
    if (typeof type === "string" && type !== collection && schema.models.has(type)) {
      throw new TidemarkError("BAD_INPUT", `This item is a ${type}. Import it into the collection ${quote(type)}.`);
    }
    if (!model) return undefined;
    const entries = Object.entries(item).flatMap(([name, value]) => {
      // Amplify repeats the parts of a composite sort key in an attribute called "first#second".
      const repeated = name.includes("#") && name.split("#").every((part) => model.fields.has(part));
      const stored = BOOKKEEPING.has(name) || repeated ? null : storedName(model, name);
      return stored === null ? [] : [[stored, importedValue(schema, model.fields.get(name), value)] as const];
    });
    const deleted = ownValue(item, "_deleted") === true;
    return { id: recordId(model, item), data: Object.fromEntries(entries), deleted };
  };
}

/** DynamoDB holds AWSJSON parsed, so a string there is a JSON string. Here a string is JSON text. */
function importedValue(schema: ModelSchema, field: Field | undefined, value: Json): Json {
  if (!field) return value;
  if (field.list && Array.isArray(value))
    return value.map((item) => importedValue(schema, { ...field, list: false }, item));
  if (field.type === "AWSJSON") return typeof value === "string" ? JSON.stringify(value) : value;
  const fields = schema.embedded.get(field.type);
  if (!fields || typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, part]) => [name, importedValue(schema, fields.get(name), part)]),
  );
}
