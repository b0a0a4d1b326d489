import { assertValidSchema, type GraphQLSchema } from "graphql";
import type { AppDefinition } from "../core/definition/types/definition.ts";
import { TidemarkError } from "../core/errors.ts";
import type { ExtendSchema } from "./graphql/extension.ts";
import { createSchema } from "./graphql/schema.ts";
import { resolveSettings, type Settings } from "./settings/index.ts";

/** The settings, and the code that no flag can give. */
export interface TidemarkOptions extends Partial<Settings> {
  /** Definitions from `defineApp` or `defineServer`. Each is deployed at the start, and its code is loaded. */
  apps?: readonly AppDefinition[] | undefined;
  /** Yoga or Envelop plugins. They see every GraphQL operation, over HTTP and on sockets. */
  plugins?: readonly object[] | undefined;
  /** Adds types and fields to this server's schema. */
  extendSchema?: ExtendSchema | undefined;
}

export interface CheckedOptions {
  settings: Settings;
  apps: readonly AppDefinition[];
  plugins: readonly object[];
  schema: GraphQLSchema;
  isExtended: boolean;
}

/** Opens nothing, so that a mistake stops a first run before it has made an admin key that nobody would see. */
export function checkOptions({ apps = [], plugins = [], extendSchema, ...given }: TidemarkOptions): CheckedOptions {
  const settings = resolveSettings(given);
  if (!Array.isArray(apps)) throw new TidemarkError("BAD_INPUT", "apps must be a list of definitions.");
  checkPlugins(plugins);
  const schema = extendSchema === undefined ? createSchema() : extendedSchema(extendSchema);
  return { settings, apps, plugins, schema, isExtended: extendSchema !== undefined };
}

/** Envelop would pass over a function in silence, and with it whatever the plugin was meant to refuse. */
function checkPlugins(plugins: unknown): void {
  if (!Array.isArray(plugins)) throw new TidemarkError("BAD_INPUT", "plugins must be a list.");
  const at = plugins.findIndex((plugin) => typeof plugin === "function" || plugin instanceof Promise);
  if (at === -1) return;
  const advice = typeof plugins[at] === "function" ? "a function: call it" : "a promise: await it";
  throw new TidemarkError("BAD_INPUT", `plugins[${at}] is ${advice}, and give the plugin that it makes.`);
}

function extendedSchema(extend: ExtendSchema): GraphQLSchema {
  if (typeof extend !== "function") throw new TidemarkError("BAD_INPUT", "extendSchema must be a function.");
  try {
    const schema = createSchema((builder, types) => {
      const result: unknown = extend(builder, types);
      if (result instanceof Promise) throw new Error("it is async, but the schema is built as soon as it returns.");
    });
    assertValidSchema(schema);
    return schema;
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    throw new TidemarkError("BAD_INPUT", `extendSchema failed: ${reason}`, {}, { cause });
  }
}
