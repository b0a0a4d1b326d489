import type { StandardSchemaV1 } from "@standard-schema/spec";
import { issuesOf, mismatch } from "../../core/conform.ts";
import type { Limits } from "../../core/limits.ts";
import type { Json } from "../../core/model.ts";
import { checkValue, encodeValue } from "../../core/values.ts";

/** A copy that can be stored and sent. `what` opens the message if there is none. */
export function wireArguments(args: unknown, limits: Limits, what: string): Json | undefined {
  if (args === undefined) return undefined;
  const encoded = encodeValue(args);
  checkValue(encoded, limits, `${what}: the value`);
  return encoded;
}

/** The schema's output. With no schema, any value passes. */
export async function checked(schema: StandardSchemaV1 | undefined, value: unknown, what: string): Promise<unknown> {
  if (!schema) return value;
  const result = await schema["~standard"].validate(value);
  if (result.issues) throw mismatch(`${what}: the value`, issuesOf(result));
  return result.value;
}
