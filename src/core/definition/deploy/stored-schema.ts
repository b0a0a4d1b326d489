// From a Standard Schema to the JSON Schema that the server enforces on wire values.
import type { StandardJSONSchemaV1, StandardSchemaV1 } from "@standard-schema/spec";
import type { Json, JsonObject } from "../../model.ts";
import { encodeValue, getField, isObject, valuesEqual } from "../../values.ts";
import type { FieldDefault } from "../declarations.ts";
import { listOf, propertiesOf, requiredOf } from "../json-schema.ts";
import { type Side, UNENFORCED, UNSTORABLE } from "./marks.ts";
import { wrongAt } from "./place.ts";
import { mismatch } from "./shapes.ts";
import { valibotJsonSchema } from "./valibot.ts";
import { ZOD_OPTIONS } from "./zod.ts";

/** Something that a schema does on a device, and that the server cannot do. */
export interface Unenforced {
  place: string;
  /** A dotted path, with `*` for each item. Empty for the whole record. */
  field: string;
  /** Such as "a refinement". */
  what: string;
}

export interface StoredSchema {
  schema: JsonObject;
  defaults: FieldDefault[];
  unenforced: Unenforced[];
}

/** Long enough for a default that reads the clock to give another value. */
const CLOCK_TICK_MS = 3;

export async function storedSchema(given: unknown, side: Side, place: string): Promise<StoredSchema> {
  const schema = convert(given, side, place);
  // No library says whether a default is computed, so it is asked twice.
  await new Promise((resolve) => setTimeout(resolve, CLOCK_TICK_MS));
  const again = convert(given, side, place);
  const result: StoredSchema = { schema, defaults: [], unenforced: [] };
  settle(schema, again, { path: [], isCertain: true }, { side, place, result });
  return result;
}

function convert(given: unknown, side: Side, place: string): JsonObject {
  const standard = (given as Partial<StandardSchemaV1 & StandardJSONSchemaV1> | null)?.["~standard"];
  if (!standard) throw mismatch(given, place, "a Standard Schema, such as one from Zod or Valibot");
  const { vendor, jsonSchema } = standard;
  if (!jsonSchema && vendor !== "valibot") {
    const advice = vendor === "zod" ? '. Import it from "zod", version 4.2 or later, and not from "zod/mini"' : "";
    throw wrongAt(place, `is a ${vendor} schema that gives no JSON Schema${advice}`);
  }
  try {
    const options = { target: "draft-2020-12", libraryOptions: vendor === "zod" ? ZOD_OPTIONS : undefined };
    // A schema wrapped by Valibot's toStandardJsonSchema has only the standard's own members.
    const isPlainValibot = vendor === "valibot" && "kind" in (given as object);
    const converted = isPlainValibot ? valibotJsonSchema(given as StandardSchemaV1, side) : jsonSchema[side](options);
    return encodeValue({ ...(converted as object) }) as JsonObject;
  } catch (error) {
    throw wrongAt(place, `cannot be made into JSON Schema: ${(error as Error).message.replace(/\.$/, "")}`);
  }
}

interface Position {
  path: (string | null)[];
  /** False within one of several alternatives, or a shared definition: a default there has no one place. */
  isCertain: boolean;
}

interface Job {
  side: Side;
  place: string;
  result: StoredSchema;
}

/** Takes out the adapters' notes, and sorts the defaults into fixed ones, which the server applies, and the rest. */
function settle(node: Json | undefined, again: Json | undefined, position: Position, job: Job): void {
  if (!isObject(node) || !isObject(again)) return;
  const { path, isCertain } = position;
  const field = path.map((step) => step ?? "*").join(".");
  const note = (what: string) => job.result.unenforced.push({ place: job.place, field, what });
  if (node[UNSTORABLE]) {
    throw wrongAt(job.place, `has ${node[UNSTORABLE]}${field && ` in "${field}"`}, which cannot be stored or sent`);
  }
  for (const what of new Set(listOf(node[UNENFORCED]))) note(String(what));
  delete node[UNENFORCED];

  if (node.default !== undefined) {
    const isFixed = valuesEqual(node.default, again.default);
    const isField = typeof path.at(-1) === "string" && field !== "id";
    if (isFixed && isCertain && isField) job.result.defaults.push({ path, value: node.default });
    else if (job.side === "output" || !isFixed) {
      delete node.default;
      if (isField) note(isFixed ? "a default within a union or a recursive schema" : "a computed default");
    }
  }

  for (const [name, property] of Object.entries(propertiesOf(node))) {
    const hadDefault = isObject(property) && property.default !== undefined;
    settle(property, getField(propertiesOf(again), name), { path: [...path, name], isCertain }, job);
    if (!hadDefault || job.side === "input") continue;
    // Readers count on the field, so either the server fills it in or the writer must.
    const others = requiredOf(node).filter((required) => required !== name);
    node.required = property.default === undefined ? [...others, name] : others;
  }
  settle(node.items, again.items, { path: [...path, null], isCertain: isCertain && !node.prefixItems }, job);
  for (const key of ["additionalProperties", "propertyNames"]) {
    settle(node[key], again[key], { path: [...path, null], isCertain: false }, job);
  }
  for (const key of ["anyOf", "oneOf", "allOf", "prefixItems"]) {
    const branches = listOf(node[key]);
    const isSole = key === "allOf" || branches.filter((one) => !isObject(one) || one.type !== "null").length === 1;
    for (const [index, branch] of branches.entries()) {
      const isItem = key === "prefixItems";
      const inner = { path: isItem ? [...path, String(index)] : path, isCertain: isCertain && isSole && !isItem };
      settle(branch, listOf(again[key])[index], inner, job);
    }
  }
  if (!isObject(node.$defs) || !isObject(again.$defs)) return;
  for (const [name, shared] of Object.entries(node.$defs)) {
    settle(shared, getField(again.$defs, name), { path: ["$defs", name], isCertain: false }, job);
  }
}
