// Valibot keeps its JSON Schema converter in a package of its own, so that an app's bundle need not hold it.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { type ConversionConfig, type JsonSchema, toJsonSchema } from "@valibot/to-json-schema";
import type { JsonObject } from "../../model.ts";
import { encodeValue } from "../../values.ts";
import { wireSchema, wireTagOf } from "../json-schema.ts";
import {
  dependsOnFlags,
  markUnenforced,
  type Side,
  schemaOfClass,
  setDefault,
  UNENFORCED,
  UNSTORABLE,
  URL_PATTERN,
} from "./marks.ts";

interface ValibotSchema extends StandardSchemaV1 {
  type: string;
  class?: { name: string };
  literal?: unknown;
  default?: unknown;
}

interface ValibotAction {
  kind: string;
  type: string;
  requirement?: unknown;
}

const NO_WIRE_FORM = ["map", "set", "symbol", "function", "promise", "file", "blob", "nan"];
const TYPES_ONLY = ["brand", "flavor", "readonly"];
const KEEPS_TYPE = /^(trim|normalize|to_(lower|upper)_case|to_(min|max)_value|(sort|filter)_items)/;

export function valibotJsonSchema(schema: StandardSchemaV1, side: Side): unknown {
  const config: ConversionConfig = {
    target: "draft-2020-12",
    typeMode: side,
    errorMode: "ignore",
    overrideSchema: ({ valibotSchema, jsonSchema, errors }) =>
      adaptSchema(valibotSchema as ValibotSchema, { ...jsonSchema } as JsonObject, !!errors) as JsonSchema,
    overrideAction: ({ valibotAction, jsonSchema, errors }) =>
      adaptAction(valibotAction, { ...jsonSchema } as JsonObject, !!errors) as JsonSchema,
  };
  return toJsonSchema(schema as Parameters<typeof toJsonSchema>[0], config);
}

function adaptSchema(schema: ValibotSchema, node: JsonObject, failed: boolean): JsonObject {
  if (schema.default !== undefined) setDefault(node, schema);
  if (!failed) return node;
  if (schema.type === "date") return wireSchema("$date");
  if (schema.type === "bigint") return wireSchema("$int");
  if (schema.type === "undefined") return { not: {} };
  if (schema.type === "void") return {};
  if (schema.class) return schemaOfClass(schema.class);
  if (typeof schema.literal === "bigint") return { const: encodeValue(schema.literal) };
  if (NO_WIRE_FORM.includes(schema.type)) return { [UNSTORABLE]: `a ${schema.type}` };
  markUnenforced(node, schema.type === "custom" ? "a custom type" : `part of v.${schema.type}`);
  return node;
}

function adaptAction({ kind, type, requirement }: ValibotAction, node: JsonObject, failed: boolean): JsonObject {
  if (kind === "metadata" || TYPES_ONLY.includes(type)) return node;
  if (kind === "transformation") {
    const after = KEEPS_TYPE.test(type) ? node : { [UNENFORCED]: node[UNENFORCED] ?? [] };
    markUnenforced(after, "a transform");
    return after;
  }
  if (type === "url") {
    delete node.format;
    node.pattern ??= URL_PATTERN;
    markUnenforced(node, "the form of a URL, past its scheme");
  } else if (requirement instanceof RegExp && dependsOnFlags(requirement) && node.pattern === requirement.source) {
    delete node.pattern;
    markUnenforced(node, "a pattern with flags");
  } else if (requirement instanceof RegExp && type.startsWith("iso_")) {
    // Valibot's times may lack the seconds and the zone that JSON Schema's formats need.
    delete node.format;
    node.pattern = requirement.source;
  } else if (failed) {
    const isRefinement = type.includes("check");
    const bound = wireTagOf(node) ? "a bound on a date, a bigint or bytes" : `the check ${type}`;
    markUnenforced(node, isRefinement ? "a refinement" : bound);
  }
  return node;
}
