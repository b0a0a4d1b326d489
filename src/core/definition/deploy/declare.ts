// Makes a definition's declarations. It only replaces code and schemas: the checker judges all the rest.
import { quote } from "../../errors.ts";
import { encodeValue, isObject } from "../../values.ts";
import type { Declarations } from "../declarations.ts";
import { named } from "../lookup.ts";
import type { AppDefinition } from "../types/definition.ts";
import { checkDeclarations } from "./check.ts";
import type { Side } from "./marks.ts";
import { placeOf, wrongAt } from "./place.ts";
import { mismatch, optional, parts, type Shape } from "./shapes.ts";
import { storedSchema, type Unenforced } from "./stored-schema.ts";

export interface Declared {
  declarations: Declarations;
  /** What the collections' schemas do on a device and not on the server. */
  unenforced: Unenforced[];
}

type Loose = Record<string, unknown>;
type Environment = Readonly<Record<string, string | undefined>>;

const code: Shape<unknown> = (value, place) => {
  if (typeof value !== "function") throw mismatch(value, place, "a function");
  return value;
};

const hooksShape = parts<Loose>({
  beforeWrite: optional(code),
  resolveConflict: optional(code),
  afterCommit: optional(code),
});

/** `env` has the variables that webhooks' addresses name. Throws as `checkDeclarations` does. */
export async function declareApp(app: AppDefinition, { env = {} }: { env?: Environment } = {}): Promise<Declared> {
  const { hooks, templates, functions, webhooks, migrations, ...rest } = objectAt(app, "");
  optional(hooksShape)(hooks, "hooks");
  const unenforced: Unenforced[] = [];
  const declarations = checkDeclarations({
    ...rest,
    templates: await mapEach(templates, "templates", (template, place) => declareTemplate(template, place, unenforced)),
    functions: await mapEach(functions, "functions", declareFunction),
    webhooks: await mapEach(webhooks, "webhooks", (webhook, place) => declareWebhook(webhook, place, env)),
    migrations: await mapEach(migrations, "migrations", (steps, place) =>
      Array.isArray(steps) ? steps.map((step, index) => declareStep(step, placeOf(place, index))) : steps,
    ),
  });
  return { declarations, unenforced: unenforced.sort((a, b) => a.place.localeCompare(b.place, "en")) };
}

function objectAt(value: unknown, place: string): Loose {
  if (!isObject(value)) throw mismatch(value, place, "an object");
  return value;
}

async function mapEach(values: unknown, place: string, map: (value: unknown, place: string) => unknown) {
  if (values === undefined) return undefined;
  const entries = Object.entries(objectAt(values, place));
  return Object.fromEntries(
    await Promise.all(entries.map(async ([name, value]) => [name, await map(value, placeOf(place, name))])),
  );
}

async function declareTemplate(template: unknown, place: string, unenforced: Unenforced[]): Promise<Loose> {
  const { collections, mutators, ...rest } = objectAt(template, place);
  return {
    ...rest,
    collections: await mapEach(collections, placeOf(place, "collections"), async (collection, here) => {
      const { schema, defaults, ...rules } = objectAt(collection, here);
      if (defaults !== undefined) throw wrongAt(placeOf(here, "defaults"), "is not known. Defaults go in the schema");
      if (schema === undefined) return rules;
      const stored = await storedSchema(schema, "output", placeOf(here, "schema"));
      unenforced.push(...stored.unenforced);
      return { ...rules, schema: stored.schema, defaults: stored.defaults };
    }),
    mutators: await mapEach(mutators, placeOf(place, "mutators"), declareMutator),
  };
}

function declareMutator(mutator: unknown, place: string): Loose | Promise<Loose> {
  if (typeof mutator === "function") return {};
  const { run, server, ...signature } = objectAt(mutator, place);
  code(run, placeOf(place, "run"));
  optional(code)(server, placeOf(place, "server"));
  return declareSignature(signature, place);
}

function declareFunction(appFunction: unknown, place: string): Promise<Loose> {
  const { run, ...signature } = objectAt(appFunction, place);
  optional(code)(run, placeOf(place, "run"));
  return declareSignature(signature, place);
}

/** The server has the code of mutators and functions, and so their own schemas: nothing in them goes unenforced. */
async function declareSignature(signature: Loose, place: string): Promise<Loose> {
  const declare = async (key: string, side: Side) =>
    signature[key] === undefined ? null : (await storedSchema(signature[key], side, placeOf(place, key))).schema;
  return { ...signature, args: await declare("args", "input"), returns: await declare("returns", "output") };
}

function declareWebhook(webhook: unknown, place: string, env: Environment): Loose {
  const { url, filter, ...rest } = objectAt(webhook, place);
  const variable = isObject(url) && typeof url.env === "string" ? url.env : undefined;
  const address = variable === undefined ? url : named(env, variable);
  if (variable !== undefined && !address) {
    throw wrongAt(placeOf(place, "url"), `needs the environment variable ${quote(variable)}, which is not set`);
  }
  return { ...rest, url: address, filter: encodeValue(filter) };
}

function declareStep(step: unknown, place: string): unknown {
  if (!isObject(step)) return step;
  if (!("convert" in step || "mutator" in step)) return encodeValue(step);
  const { up, ...rest } = step;
  code(up, placeOf(place, "up"));
  if (!("convert" in rest)) return rest;
  const { down, ...fields } = rest;
  return { ...fields, reversible: optional(code)(down, placeOf(place, "down")) !== undefined };
}
