import { GraphQLError, GraphQLScalarType, Kind, type ValueNode } from "graphql";
import { quote } from "../../core/errors.ts";
import type { Json, JsonObject } from "../../core/model.ts";
import { setField } from "../../core/values.ts";
import { refuseRounded } from "./exact-numbers.ts";

type Variables = Readonly<Record<string, unknown>> | null | undefined;

export const JSON_SCALAR = new GraphQLScalarType<Json, unknown>({
  name: "JSON",
  description:
    'Any JSON. Within record data three one-key objects are typed values:\n{"$int": "9007199254740993"}, {"$date": "2026-01-02T03:04:05.678Z"}, {"$bytes": "<base64>"}.',
  parseValue: parseJsonValue,
  extensions: { takesCheckedJson: true },
  parseLiteral: (node, variables) => jsonOf(node, variables) ?? null,
});

export const TIMESTAMP_SCALAR = wholeNumber(
  "Timestamp",
  "Milliseconds since 1970 by the server's clock, as a JSON number. Never used to order changes.",
);

export const COUNT_SCALAR = wholeNumber("Count", "A whole number from 0 to 2^53 - 1, as a JSON number.");

/** For an executor other than the gateway's, whose JSON parser has kept no digits to check. */
function parseJsonValue(value: unknown): Json {
  try {
    return refuseRounded(value) as Json;
  } catch (error) {
    // A stock Yoga masks any other kind of error.
    throw new GraphQLError((error as Error).message, { extensions: { code: "BAD_INPUT" } });
  }
}

function wholeNumber(name: string, description: string): GraphQLScalarType<number, number> {
  const check = (value: unknown): number => {
    if (typeof value === "number" && Number.isSafeInteger(value) && value >= 0) return value;
    throw new GraphQLError(`${name} must be a whole number from 0 to 2^53 - 1.`);
  };
  return new GraphQLScalarType({
    name,
    description,
    serialize: check,
    parseValue: check,
    parseLiteral: (node) => check(node.kind === Kind.INT ? Number(node.value) : undefined),
  });
}

/** Undefined for a variable that was not given, which leaves its field out, as in any input object. */
function jsonOf(node: ValueNode, variables: Variables): Json | undefined {
  switch (node.kind) {
    case Kind.NULL:
      return null;
    case Kind.INT:
    case Kind.FLOAT:
      return exactNumber(node.value, node.kind === Kind.INT);
    case Kind.LIST:
      return node.values.map((item) => jsonOf(item, variables) ?? null);
    case Kind.OBJECT: {
      const object: JsonObject = {};
      for (const field of node.fields) {
        const value = jsonOf(field.value, variables);
        if (value !== undefined) setField(object, field.name.value, value);
      }
      return object;
    }
    case Kind.VARIABLE:
      return variables && Object.hasOwn(variables, node.name.value) ? (variables[node.name.value] as Json) : undefined;
    default:
      return node.value;
  }
}

function exactNumber(digits: string, isInteger: boolean): number {
  const value = Number(digits);
  if (isInteger ? String(value) === digits || value === 0 : Number.isFinite(value)) return value;
  throw new GraphQLError(
    `The number ${quote(digits)} would not come back with the same digits. Send a large integer as {"$int": "…"} in a variable.`,
  );
}
