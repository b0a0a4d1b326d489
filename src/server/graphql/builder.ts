import SchemaBuilder from "@pothos/core";
import type { Context } from "./context.ts";
import type { SchemaTypes } from "./extension.ts";
import { COUNT_SCALAR, JSON_SCALAR, TIMESTAMP_SCALAR } from "./scalars.ts";

/** Fields are non-null, and arguments optional, unless they say otherwise. */
export type Builder = PothosSchemaTypes.SchemaBuilder<PothosSchemaTypes.ExtendDefaultTypes<SchemaTypes<Context>>>;

export function createBuilder(): Builder {
  const builder = new SchemaBuilder<SchemaTypes<Context>>({ defaultFieldNullability: false });
  builder.queryType({});
  builder.mutationType({});
  builder.subscriptionType({});
  builder.addScalarType("JSON", JSON_SCALAR);
  builder.addScalarType("Timestamp", TIMESTAMP_SCALAR);
  builder.addScalarType("Count", COUNT_SCALAR);
  return builder;
}
