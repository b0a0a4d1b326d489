// Finds the fixed defaults of an app's schemas, with which stored rows are read. A deploy finds them through JSON
// Schema, which is too much code for a front end, so this reads the shapes of Zod and Valibot.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { FieldDefault } from "../../core/definition/declarations.ts";
import type { AppDefinition, CollectionDefinition } from "../../core/definition/types/definition.ts";
import { encodeValue, valuesEqual } from "../../core/values.ts";
import { sleep } from "../../protocol/timing.ts";

export type Defaults = ReadonlyMap<CollectionDefinition, readonly FieldDefault[]>;

/** Zod's members, then Valibot's. */
interface Schema extends StandardSchemaV1 {
  def?: { type: string; shape?: Record<string, Schema>; element?: Schema; innerType?: Schema };
  entries?: Record<string, Schema>;
  item?: Schema;
  wrapped?: Schema;
  default?: unknown;
}

interface Defaulted {
  path: FieldDefault["path"];
  schema: Schema;
}

/** Long enough for a default that reads the clock to give another value. */
const CLOCK_TICK_MS = 3;
/** Ends the walk of a recursive schema that is made anew at each level. */
const MOST_LEVELS = 16;

export async function readDefaults(app: AppDefinition): Promise<Defaults> {
  const collections = Object.values(app.templates).flatMap((template) => Object.values(template.collections ?? {}));
  const found = collections.map(async (collection) => {
    const fields = collection.schema ? defaultedFields(collection.schema, [], []) : [];
    return [collection, (await Promise.all(fields.map(fixedDefault))).flat()] as const;
  });
  return new Map(await Promise.all(found));
}

/** Parents come before their parts. `around` holds the schemas on the way here, since one may contain itself. */
function defaultedFields(schema: Schema, path: Defaulted["path"], around: Schema[]): Defaulted[] {
  if (around.includes(schema) || around.length > MOST_LEVELS) return [];
  const within = (inner: Schema, innerPath: Defaulted["path"]) =>
    defaultedFields(inner, innerPath, [...around, schema]);
  const { def } = schema;
  const hasDefault = def ? def.type === "default" || def.type === "prefault" : schema.default !== undefined;
  const isField = typeof path.at(-1) === "string" && path.join() !== "id";
  const wrapped = def ? def.innerType : schema.wrapped;
  const item = def ? def.element : schema.item;
  const fields = (def ? def.shape : schema.entries) ?? {};
  return [
    ...(hasDefault && isField ? [{ path, schema }] : []),
    ...(wrapped ? within(wrapped, path) : []),
    ...(item ? within(item, [...path, null]) : []),
    ...Object.entries(fields).flatMap(([field, inner]) => within(inner, [...path, field])),
  ];
}

/** No library says whether a default is computed, so it is asked twice. */
async function fixedDefault({ path, schema }: Defaulted): Promise<FieldDefault[]> {
  async function ask() {
    const result = await schema["~standard"].validate(undefined);
    return result.issues ? undefined : encodeValue(result.value);
  }
  const value = await ask();
  await sleep(CLOCK_TICK_MS);
  return value !== undefined && valuesEqual(value, await ask()) ? [{ path, value }] : [];
}
