// Every query and mutation of the schema, under many aliases, so that a new one is tried before it has an entry.
import { readFileSync } from "node:fs";
import {
  buildSchema,
  getNamedType,
  getNullableType,
  isEnumType,
  isInputObjectType,
  isLeafType,
  isListType,
  isRequiredArgument,
  isRequiredInputField,
} from "graphql";
import { aliases } from "../greedy-caller.mjs";

const schema = buildSchema(readFileSync(new URL("../../../schema.graphql", import.meta.url), "utf8"));
/** These would take the world away from the other callers. */
const DESTRUCTIVE = /^(delete|revoke|leave|setRole|setModels|signOut|transfer)/;

function literalFor({ name, type }, container) {
  const nullable = getNullableType(type);
  if (isListType(nullable)) return `[${literalFor({ name, type: nullable.ofType }, container)}]`;
  if (isEnumType(nullable)) return nullable.getValues()[0].name;
  if (isInputObjectType(nullable)) {
    return `{ ${argumentsOf(Object.values(nullable.getFields()).filter(isRequiredInputField), container)} }`;
  }
  const byName = { container: `"${container}"`, collection: '"c"' };
  const byType = { Int: "1", Count: "1", Float: "1", Timestamp: "1", Boolean: "true", JSON: "{}" };
  return byName[name] ?? byType[nullable.name] ?? '"0"';
}

const argumentsOf = (slots, container) => slots.map((slot) => `${slot.name}: ${literalFor(slot, container)}`).join(" ");

function selectionOf(type, depth) {
  if (isLeafType(type)) return "";
  const fields = Object.values(type.getFields?.() ?? {}).filter(
    (field) => !field.args.some(isRequiredArgument) && (depth > 0 || isLeafType(getNamedType(field.type))),
  );
  return `{ __typename ${fields.map((field) => field.name + selectionOf(getNamedType(field.type), depth - 1)).join(" ")} }`;
}

async function floodEach(caller, operation, fields, count, container) {
  for (const field of fields) {
    const given = argumentsOf(field.args.filter(isRequiredArgument), container);
    const call = `${field.name}${given && `(${given})`} ${selectionOf(getNamedType(field.type), 2)}`;
    if (!caller.hasLeft) await caller.ask(`${operation} { ${aliases(count, () => call)} }`);
  }
}

const queries = Object.values(schema.getQueryType().getFields()).filter(({ name }) => name !== "awaitChanges");
const mutations = Object.values(schema.getMutationType().getFields()).filter(({ name }) => !DESTRUCTIVE.test(name));

export default {
  "every query under aliases": (caller, { large }) =>
    Promise.all(queries.map((field) => floodEach(caller, "query", [field], 100, large))),
  "every mutation under aliases": (caller, { scratch }) =>
    Promise.all(mutations.map((field) => floodEach(caller, "mutation", [field], 20, scratch))),
};
