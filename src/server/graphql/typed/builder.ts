import SchemaBuilder from "@pothos/core";
import { GraphQLError, GraphQLScalarType, Kind, valueFromASTUntyped } from "graphql";
import type { WireTag } from "../../../core/definition/json-schema.ts";
import { TidemarkError } from "../../../core/errors.ts";
import { DEFAULT_LIMITS } from "../../../core/limits.ts";
import { checkValue } from "../../../core/values.ts";
import type { Builder } from "../builder.ts";
import type { Context } from "../context.ts";
import type { SchemaTypes } from "../extension.ts";
import { COUNT_SCALAR, JSON_SCALAR, TIMESTAMP_SCALAR } from "../scalars.ts";

const SAFE_INT = new GraphQLScalarType({
  name: "SafeInt",
  description: "A whole number between -2^53 and 2^53, as a JSON number.",
  parseValue(value) {
    if (Number.isSafeInteger(value)) return value;
    throw new GraphQLError("SafeInt must be a whole number between -2^53 and 2^53.");
  },
});

const DATE_TIME = textScalar("DateTime", "$date", "a time such as 2026-01-02T03:04:05.678Z");
const BIG_INT = textScalar("BigInt", "$int", "a 64-bit whole number");
const BYTES = textScalar("Bytes", "$bytes", "padded base64");

/** It has the native builder's context and scalars. A schema with no subscription must not have the type. */
export function createAppBuilder({ hasSubscriptions }: { hasSubscriptions: boolean }): Builder {
  const builder = new SchemaBuilder<SchemaTypes<Context>>({ defaultFieldNullability: false });
  builder.queryType({});
  builder.mutationType({});
  if (hasSubscriptions) builder.subscriptionType({});
  for (const scalar of [JSON_SCALAR, TIMESTAMP_SCALAR, COUNT_SCALAR, SAFE_INT, DATE_TIME, BIG_INT, BYTES]) {
    builder.addScalarType(scalar.name as "JSON", scalar);
  }
  return builder;
}

/** The text of one of the typed values, held to the same form as in the native API. */
function textScalar(name: string, tag: WireTag, expected: string): GraphQLScalarType {
  function parseValue(value: unknown): unknown {
    const text = tag === "$int" && Number.isSafeInteger(value) ? String(value) : value;
    try {
      checkValue({ [tag]: text }, DEFAULT_LIMITS, name);
      return text;
    } catch {
      throw new TidemarkError("BAD_INPUT", `${name} must be a string with ${expected}.`);
    }
  }
  return new GraphQLScalarType({
    name,
    description: `A string with ${expected}.`,
    parseValue,
    // A literal keeps digits that a number would lose.
    parseLiteral: (node) =>
      parseValue(node.kind === Kind.INT && tag === "$int" ? node.value : valueFromASTUntyped(node)),
  });
}
