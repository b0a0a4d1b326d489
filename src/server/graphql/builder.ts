import SchemaBuilder from "@pothos/core";
import type { Json } from "../../core/model.ts";
import type { Context } from "./context.ts";
import { COUNT_SCALAR, JSON_SCALAR, TIMESTAMP_SCALAR } from "./scalars.ts";

interface SchemaTypes {
  Context: Context;
  DefaultFieldNullability: false;
  Scalars: {
    ID: { Input: string; Output: string };
    JSON: { Input: Json; Output: unknown };
    Timestamp: { Input: number; Output: number };
    Count: { Input: number; Output: number };
  };
}

/** Fields are non-null, and arguments optional, unless they say otherwise. */
export type Builder = PothosSchemaTypes.SchemaBuilder<PothosSchemaTypes.ExtendDefaultTypes<SchemaTypes>>;

export function createBuilder(): Builder {
  const builder = new SchemaBuilder<SchemaTypes>({ defaultFieldNullability: false });
  builder.queryType({});
  builder.mutationType({});
  builder.subscriptionType({});
  builder.addScalarType("JSON", JSON_SCALAR);
  builder.addScalarType("Timestamp", TIMESTAMP_SCALAR);
  builder.addScalarType("Count", COUNT_SCALAR);
  return builder;
}
