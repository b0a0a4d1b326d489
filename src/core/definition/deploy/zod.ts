// Options for Zod's own JSON Schema converter. Zod is not imported: these are the parts of it that are read.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { JsonObject } from "../../model.ts";
import { encodeValue, isObject } from "../../values.ts";
import { listOf, wireSchema } from "../json-schema.ts";
import { dependsOnFlags, markUnenforced, schemaOfClass, setDefault, UNSTORABLE, URL_PATTERN } from "./marks.ts";

interface CheckDefinition {
  check?: string;
  format?: string;
  pattern?: RegExp;
}

interface ZodSchema extends StandardSchemaV1 {
  _zod: {
    def: CheckDefinition & {
      type: string;
      checks?: { _zod: { def: CheckDefinition } }[];
      catchall?: unknown;
      values?: unknown[];
    };
    bag: { Class?: { name: string } };
  };
}

const NO_WIRE_FORM = ["map", "set", "symbol", "function", "promise", "file", "nan"];

export const ZOD_OPTIONS = {
  unrepresentable: "any",
  override({ zodSchema, jsonSchema }: { zodSchema: ZodSchema; jsonSchema: JsonObject }): void {
    adaptType(zodSchema, jsonSchema);
    const { def } = zodSchema._zod;
    // A schema such as z.url() is its own first check.
    const checks = [...(def.format ? [def] : []), ...(def.checks ?? []).map((check) => check._zod.def)];
    for (const check of checks) adaptCheck(check, def.type, jsonSchema);
    // Zod's pattern is exact, and the server's idea of the format may be narrower.
    if (jsonSchema.pattern) delete jsonSchema.format;
  },
};

function adaptType(schema: ZodSchema, node: JsonObject): void {
  const { def, bag } = schema._zod;
  if (NO_WIRE_FORM.includes(def.type)) node[UNSTORABLE] = `a ${def.type}`;
  switch (def.type) {
    case "date":
    case "bigint":
      Object.assign(node, wireSchema(def.type === "date" ? "$date" : "$int"));
      break;
    case "custom":
      if (bag.Class) Object.assign(node, schemaOfClass(bag.Class));
      else markUnenforced(node, "a custom type");
      break;
    case "literal":
      if (!def.values?.some((value) => typeof value === "bigint")) break;
      delete node.type;
      delete node.const;
      node.enum = def.values.map((value) => encodeValue(value));
      break;
    case "undefined":
      node.not = {};
      break;
    case "object":
      // z.object takes unknown fields and drops them. Only z.strictObject refuses them.
      if (!def.catchall) delete node.additionalProperties;
      break;
    case "transform":
    case "pipe":
      markUnenforced(node, "a transform");
      break;
    case "default":
    case "prefault":
      setDefault(node, schema);
      break;
    case "catch":
      setDefault(node, schema);
      markUnenforced(node, "a fallback for a wrong value");
      break;
  }
}

function adaptCheck({ check, format, pattern }: CheckDefinition, type: string, node: JsonObject): void {
  if (check === "custom") markUnenforced(node, "a refinement");
  else if (check === "overwrite") markUnenforced(node, "a transform");
  else if (type === "date" || type === "bigint" || type === "custom") {
    if (format !== "int64") markUnenforced(node, "a bound on a date, a bigint or bytes");
  } else if (pattern && dependsOnFlags(pattern)) {
    if (node.pattern === pattern.source) delete node.pattern;
    const others = listOf(node.allOf).filter((part) => !isObject(part) || part.pattern !== pattern.source);
    if (others.length > 0) node.allOf = others;
    else delete node.allOf;
    delete node.format;
    markUnenforced(node, "a pattern with flags");
  } else if (format === "url") {
    node.pattern ??= URL_PATTERN;
    markUnenforced(node, "the form of a URL, past its scheme");
  } else if (check === "string_format" && !pattern && !node.pattern) markUnenforced(node, `the format ${format}`);
}
