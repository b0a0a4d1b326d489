// Reads a JSON Schema for what GraphQL can say of it: references followed, and alternatives side by side.
import { listOf, propertiesOf, requiredOf, wireTagOf } from "../../../core/definition/json-schema.ts";
import type { Json, JsonObject } from "../../../core/model.ts";
import { getField, isObject } from "../../../core/values/kind.ts";
import type { ScalarName } from "./leaves.ts";

export type Shape = { takesNull: boolean } & (
  | { kind: "scalar"; scalar: ScalarName }
  | { kind: "enum"; values: string[] }
  | { kind: "list"; items: Json[] }
  | { kind: "object"; alternatives: JsonObject[]; takesOtherFields: boolean }
);

export interface Property {
  /** One for each alternative that has the property. */
  schemas: Json[];
  /** A writer must give it. */
  isNeeded: boolean;
  /** It is needed, or has a default. */
  isAlwaysThere: boolean;
}

const ANY: Shape = { kind: "scalar", scalar: "JSON", takesNull: true };
const TAGGED_SCALARS = { $date: "DateTime", $int: "BigInt", $bytes: "Bytes" } as const;
const NUMBERS: readonly ScalarName[] = ["Int", "SafeInt", "Float"];
const INT_LIMIT = 2 ** 31;

/** The shape of a value that fits one of the schemas. `root` is what their references start from. */
export function shapeOf(schemas: readonly Json[], root: Json): Shape {
  const all = alternativesOf(schemas, root);
  if (!all) return ANY;
  const takesNull = all.some((node) => node.type === "null" || constantsOf(node)?.includes(null));
  const nodes = all.filter((node) => node.type !== "null" && !constantsOf(node)?.every((value) => value === null));
  if (nodes.length === 0) return ANY;

  const constants = nodes.flatMap((node) => constantsOf(node) ?? [undefined]).filter((value) => value !== null);
  if (constants.every((value) => typeof value === "string")) {
    return { kind: "enum", values: [...new Set(constants)], takesNull };
  }
  if (nodes.every((node) => node.type === "array" && !node.prefixItems)) {
    return { kind: "list", items: nodes.map(({ items = true }) => items), takesNull };
  }
  if (nodes.every((node) => node.type === "object" && Object.keys(propertiesOf(node)).length > 0)) {
    const takesOtherFields = nodes.some((node) => node.additionalProperties || node.patternProperties);
    return { kind: "object", alternatives: nodes, takesOtherFields, takesNull };
  }
  const scalars = new Set(nodes.flatMap(scalarsOf));
  const isNumber = [...scalars].every((scalar) => NUMBERS.includes(scalar));
  const [only = "JSON"] = scalars.size === 1 ? scalars : [];
  return { kind: "scalar", scalar: isNumber ? (NUMBERS.findLast((one) => scalars.has(one)) ?? only) : only, takesNull };
}

/** The properties of all the alternatives, so that a union of objects is one object. */
export function propertiesOfAll(alternatives: readonly JsonObject[]): Map<string, Property> {
  const names = new Set(alternatives.flatMap((node) => Object.keys(propertiesOf(node))));
  const required = alternatives.map((node) => new Set(requiredOf(node)));
  const propertyOf = (name: string): Property => {
    const schemas = alternatives.map((node) => getField(propertiesOf(node), name));
    const hasDefault = (schema: Json | undefined) => isObject(schema) && schema.default !== undefined;
    return {
      schemas: schemas.filter((schema) => schema !== undefined),
      isNeeded: required.every((each) => each.has(name)),
      isAlwaysThere: required.every((each, at) => each.has(name) || hasDefault(schemas[at])),
    };
  };
  return new Map([...names].map((name) => [name, propertyOf(name)]));
}

/** Undefined if one of them allows any value. */
function alternativesOf(schemas: readonly Json[], root: Json): JsonObject[] | undefined {
  const found: JsonObject[] = [];
  // A set visits what is added to it while it is walked, and each node once.
  const nodes = new Set(schemas);
  for (const node of nodes) {
    if (node === false || (isObject(node) && node.not && !node.type)) continue;
    if (!isObject(node)) return undefined;
    const branches = node.type === undefined ? listOf(node.anyOf ?? node.oneOf) : [];
    if (typeof node.$ref === "string") nodes.add(referenced(node.$ref, root));
    else if (branches.length > 0) for (const branch of branches) nodes.add(branch);
    else if (Array.isArray(node.type)) for (const type of node.type) nodes.add({ ...node, type });
    else if (node.type !== undefined || constantsOf(node)) found.push(node);
    else if (listOf(node.allOf).length === 1) nodes.add(listOf(node.allOf)[0] as Json);
    else return undefined;
  }
  return found;
}

function referenced(reference: string, root: Json): Json {
  const [start, ...steps] = reference.split("/");
  let node: Json | undefined = start === "#" ? root : undefined;
  for (const step of steps) {
    node = isObject(node) ? getField(node, step.replaceAll("~1", "/").replaceAll("~0", "~")) : undefined;
  }
  return node ?? true;
}

function constantsOf(node: JsonObject): Json[] | undefined {
  if (node.const !== undefined) return [node.const];
  return Array.isArray(node.enum) ? node.enum : undefined;
}

function scalarsOf(node: JsonObject): ScalarName[] {
  const constants = constantsOf(node)?.filter((value) => value !== null);
  if (constants) return constants.map(scalarOfConstant);
  const tag = wireTagOf(node);
  if (tag) return [TAGGED_SCALARS[tag]];
  if (node.type === "integer") return [fitsInt(node) ? "Int" : "SafeInt"];
  return [
    node.type === "string" ? "String" : node.type === "number" ? "Float" : node.type === "boolean" ? "Boolean" : "JSON",
  ];
}

function scalarOfConstant(value: Json): ScalarName {
  if (typeof value === "number") return (value | 0) === value ? "Int" : "Float";
  return typeof value === "string" ? "String" : typeof value === "boolean" ? "Boolean" : "JSON";
}

function fitsInt(node: JsonObject): boolean {
  const isWithin = (bound: Json | undefined) => typeof bound === "number" && bound >= -INT_LIMIT && bound < INT_LIMIT;
  return [node.minimum, node.exclusiveMinimum].some(isWithin) && [node.maximum, node.exclusiveMaximum].some(isWithin);
}
