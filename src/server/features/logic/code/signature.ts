// The values that go into and come out of a mutator or a function. Schemas are an app's code, so call these in a run.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { issuesOf, mismatch } from "../../../../core/conform.ts";
import { TidemarkError } from "../../../../core/errors.ts";
import type { Limits } from "../../../../core/limits.ts";
import type { Json } from "../../../../core/model.ts";
import { checkValue, decodeValue, encodeValue } from "../../../../core/values.ts";
import { codeFailure } from "./failures.ts";

export interface Schemas {
  args?: StandardSchemaV1;
  returns?: StandardSchemaV1;
}

/** Calls `code` with checked, native arguments. Resolves to its checked result in wire form. */
export async function callChecked(
  { args: argsSchema, returns }: Schemas,
  label: string,
  limits: Limits,
  args: Json | undefined,
  code: (args: unknown) => unknown,
): Promise<Json | undefined> {
  const given = await check(argsSchema, decodeValue(args));
  if (given.issues) throw mismatch(`${label} was given a value that`, issuesOf(given));
  const result = await check(returns, await code(given.value));
  if (result.issues) {
    // A schema's own messages may quote the value.
    const path = issuesOf(result)[0]?.path.join(".");
    throw codeFailure(`${label} gave a result that does not fit its schema${path ? `, at ${path}` : ""}.`);
  }
  if (result.value === undefined) return undefined;
  try {
    const value = encodeValue(result.value, limits.maxRecordDepth + 2);
    checkValue(value, { maxRecordDepth: limits.maxRecordDepth + 2 }, `${label} gave a result that`);
    return value;
  } catch (error) {
    throw error instanceof TidemarkError ? codeFailure(error.message) : error;
  }
}

function check(schema: StandardSchemaV1 | undefined, value: unknown): ReturnType<StandardSchemaV1.Props["validate"]> {
  return schema ? schema["~standard"].validate(value) : { value };
}
