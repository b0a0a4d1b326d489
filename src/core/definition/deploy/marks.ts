// What the adapters of schema libraries share. They leave notes in a JSON Schema, which `stored-schema.ts` takes out.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { JsonObject } from "../../model.ts";
import { encodeValue } from "../../values.ts";
import { listOf, wireSchema } from "../json-schema.ts";

/** "output" is what a record stores. "input" is what a caller sends. */
export type Side = "input" | "output";

export const UNENFORCED = "x-tidemark-unenforced";
export const UNSTORABLE = "x-tidemark-unstorable";

/** Stands in for a URL. The server's format "uri" would refuse some that `new URL` takes. */
export const URL_PATTERN = "^\\s*[A-Za-z][A-Za-z0-9+.-]*:";

/** `what` is a noun phrase, such as "a refinement". */
export function markUnenforced(node: JsonObject, what: string): void {
  node[UNENFORCED] = [...listOf(node[UNENFORCED]), what];
}

/** Dates and bytes are the only classes with a wire form. */
export function schemaOfClass(type: { name: string }): JsonObject {
  if (type === Date) return wireSchema("$date");
  return type === Uint8Array ? wireSchema("$bytes") : { [UNSTORABLE]: `a ${type.name}` };
}

/** Asks the schema what it makes of a missing value, which is its default after any transform. */
export function setDefault(node: JsonObject, schema: StandardSchemaV1): void {
  const result = schema["~standard"].validate(undefined);
  delete node.default;
  if (result instanceof Promise) result.catch(() => {});
  else if (!result.issues && result.value !== undefined) node.default = encodeValue(result.value);
}

/** JSON Schema's patterns have no flags, so one that depends on a flag would refuse good values. */
export function dependsOnFlags({ flags }: RegExp): boolean {
  return /[imsv]/.test(flags);
}
