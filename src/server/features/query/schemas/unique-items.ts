import type { FuncKeywordDefinition, SchemaValidateFunction } from "ajv";
import type { Json } from "../../../../core/model.ts";
import { canonicalJson } from "../../../../core/values.ts";

const validate: SchemaValidateFunction = (isWanted: boolean, items: Json[]) => {
  const places = new Map<string, number>();
  for (const [i, item] of isWanted ? items.entries() : []) {
    const text = canonicalJson(item);
    const j = places.get(text);
    if (j !== undefined) {
      const message = `must NOT have duplicate items (items ## ${j} and ${i} are identical)`;
      validate.errors = [{ keyword: "uniqueItems", params: { i, j }, message }];
      return false;
    }
    places.set(text, i);
  }
  return true;
};

/** In one pass. Ajv's own compares every item with every other. */
export const UNIQUE_ITEMS: FuncKeywordDefinition = {
  keyword: "uniqueItems",
  type: "array",
  schemaType: "boolean",
  validate,
};
