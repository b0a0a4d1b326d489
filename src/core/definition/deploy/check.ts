// The checker of declarations that nobody vouches for.
import { CronPattern } from "croner";
import { META_FIELDS } from "../../field.ts";
import { compileFilter } from "../../filter.ts";
import { DEFAULT_LIMITS } from "../../limits.ts";
import type { Filter, JsonObject, SyncOverride } from "../../model.ts";
import { MAX_SORT_FIELDS } from "../../sort.ts";
import { isObject } from "../../values.ts";
import {
  ACTIONS,
  type Audience,
  type CollectionDeclaration,
  type Declarations,
  type FieldDefault,
  type FirstGrant,
  type FunctionDeclaration,
  type RelationRule,
  type RowRule,
  type Signature,
  type StepDeclaration,
  type TemplateDeclaration,
  type TemplateSyncSettings,
  type WebhookDeclaration,
} from "../declarations.ts";
import { DEFAULT_APP } from "../lookup.ts";
import { checkConsistency } from "./consistency.ts";
import { wrongAt } from "./place.ts";
import {
  at,
  byName,
  flag,
  json,
  list,
  matching,
  mismatch,
  name,
  oneOf,
  optional,
  orElse,
  orNull,
  parts,
  type Shape,
  someOf,
  whole,
} from "./shapes.ts";

const MAX_VERSION = 1_000_000;
const MAX_SECONDS = 100 * 366 * 24 * 60 * 60;
const { maxRecordDepth } = DEFAULT_LIMITS;

// These become GraphQL names.
const label = matching(/^[A-Za-z][\w-]{0,63}$/, "a name of up to 64 letters, digits, _ and -, with a letter first");
const callName = matching(/^[A-Za-z]\w{0,63}$/, "a name of up to 64 letters, digits and _, with a letter first");

const dataField: Shape<string> = (value, place) => {
  if (META_FIELDS.includes(value as string)) throw wrongAt(place, `cannot be "${value}", which is reserved`);
  return name(value, place);
};

const alias: Shape<string> = (value, place) => {
  const pattern = name(value, place);
  if (pattern.slice(0, -1).includes("*")) throw wrongAt(place, "may have a * only at its end");
  if (/^c_[0-9a-z]{16}$/.test(pattern)) throw wrongAt(place, "has the form of a container's id");
  return pattern;
};

const fieldValue = json(maxRecordDepth - 1);

const jsonSchema = orNull<JsonObject>((value, place) => {
  if (!isObject(value)) throw mismatch(value, place, "a JSON Schema");
  // A schema takes about two levels to describe one level of a record.
  return json(2 * maxRecordDepth + 4)(value, place) as JsonObject;
});

const groups = someOf(name, 1000);

const audience: Shape<Audience> = (value, place) =>
  isObject(value)
    ? parts<{ groups: string[] }>({ groups })(value, place)
    : oneOf("APP", "USERS", "PUBLIC")(value, place);

const conflictStrategy = optional(oneOf("AUTO_MERGE", "REJECT", "CLIENT_WINS", "CUSTOM"));

const syncOverride = parts<SyncOverride>({
  collection: optional(name),
  id: optional(name),
  path: optional(name),
  enabled: flag,
});

const syncSettings = parts<TemplateSyncSettings>({
  enabled: optional(flag),
  badging: optional(flag),
  noticesWhileOff: optional(flag),
  conflictStrategy,
  tombstoneTtlSeconds: optional(whole(0, MAX_SECONDS)),
  historyTtlSeconds: optional(whole(0, MAX_SECONDS)),
  dedupe: optional(oneOf("CONTAINER", "APP", "SERVER")),
  overrides: optional(list(syncOverride, 1000)),
});

const grantee: Shape<FirstGrant["to"]> = (value, place) => {
  if (value === "USERS" || value === "PUBLIC") return value;
  const [kind = "", ...others] = isObject(value) ? Object.keys(value) : [];
  if (others.length > 0 || !["group", "subject", "app"].includes(kind)) {
    throw mismatch(value, place, '"USERS", "PUBLIC", { group }, { subject } or { app }');
  }
  return byName(name, name, 1)(value, place) as FirstGrant["to"];
};

const grant = parts<FirstGrant>({
  to: grantee,
  role: oneOf("VIEWER", "EDITOR", "OWNER"),
  collections: optional(someOf(label, 500)),
});

const relation = parts<RelationRule>({
  kind: oneOf("BELONGS_TO", "HAS_ONE", "HAS_MANY", "MANY_TO_MANY"),
  collection: label,
  field: name,
  through: optional(label),
  otherField: optional(name),
  onDelete: orElse("KEEP", oneOf("KEEP", "RESTRICT", "CASCADE", "UNSET")),
  allowedByParent: orElse(false, flag),
});

const rowRule = parts<RowRule>({
  allow: oneOf("OWNER", "GROUPS", "USERS", "PUBLIC"),
  via: optional(matching(/^[A-Za-z][\w.-]{0,259}$/, "the name of a relation, or several joined by dots")),
  field: optional(dataField),
  groups: optional(groups),
  claim: optional(name),
  actions: optional(someOf(oneOf(...ACTIONS), ACTIONS.length)),
  autoFill: optional(flag),
});

const index = parts<{ fields: string[]; unique: boolean }>({
  fields: someOf(name, MAX_SORT_FIELDS),
  unique: orElse(false, flag),
});

const defaultPath: Shape<(string | null)[]> = (value, place) => {
  const path = list(orNull(name), maxRecordDepth)(value, place);
  dataField(path[0], `${place}[0]`);
  return path;
};

const mergeRule = oneOf("SERVER", "CLIENT", "MAX", "MIN", "SUM", "LIST", "SET");

const collection = parts<CollectionDeclaration>({
  schema: jsonSchema,
  defaults: orElse([], list(parts<FieldDefault>({ path: defaultPath, value: fieldValue }), 1000)),
  conflictStrategy,
  mergeRules: orElse({}, byName(dataField, mergeRule, 1000)),
  indexes: orElse([], list(index, 256)),
  relations: orElse({}, byName(label, relation, 256)),
  rowRules: orElse([], list(rowRule, 64)),
  search: orElse([], list(dataField, 64)),
  coalesce: orElse(false, flag),
  mutatorsOnly: orElse(false, flag),
  attachments: orElse(false, flag),
});

const template = parts<TemplateDeclaration>({
  aliases: orElse([], list(alias, 100)),
  kind: orElse("RECORDS", oneOf("RECORDS", "KEY_VALUE", "FILES")),
  syncSettings: orElse({}, syncSettings),
  grants: orElse([], list(grant, 100)),
  creators: orElse("USERS", audience),
  collections: orElse({}, byName(label, collection, 500)),
  mutators: orElse({}, byName(callName, parts<Signature>({ args: jsonSchema, returns: jsonSchema }), 1000)),
});

const schedule: Shape<string> = (value, place) => {
  const text = name(value, place);
  if (text.trim().split(/\s+/).length !== 5) throw mismatch(text, place, 'five cron fields, such as "0 3 * * *"');
  try {
    new CronPattern(text);
  } catch (error) {
    throw wrongAt(place, `is not a cron schedule (${(error as Error).message})`);
  }
  return text;
};

const appFunction: Shape<FunctionDeclaration> = (value, place) => {
  const isScheduled = isObject(value) && value.schedule !== undefined;
  const callers = orElse(isScheduled ? "APP" : "USERS", audience);
  return parts<FunctionDeclaration>({ args: jsonSchema, returns: jsonSchema, callers, schedule: optional(schedule) })(
    value,
    place,
  );
};

// An address may be a secret, so no message repeats it.
const address: Shape<string> = (value, place) => {
  const url = typeof value === "string" && value.length <= 2048 && URL.canParse(value) ? new URL(value) : undefined;
  if (url?.protocol !== "https:" && url?.protocol !== "http:") {
    throw wrongAt(place, "must be an http or https address of up to 2048 characters");
  }
  if (url.username || url.password) throw wrongAt(place, "may not hold a user name or a password");
  return url.href;
};

const filter: Shape<Filter> = (value, place) => {
  if (!isObject(value)) throw mismatch(value, place, "a filter");
  const copy = json(2 * DEFAULT_LIMITS.maxFilterDepth + maxRecordDepth)(value, place) as Filter;
  at(place, () => compileFilter(copy, DEFAULT_LIMITS));
  return copy;
};

const webhook = parts<WebhookDeclaration>({
  url: address,
  templates: optional(someOf(label, 100)),
  collections: optional(someOf(label, 500)),
  filter: optional(filter),
});

const stepField: Shape<string> = (value, place) => {
  const field = dataField(value, place);
  if (field.includes(".")) throw wrongAt(place, "must be a top-level field. Use a convert step for a field's parts");
  return field;
};

type StepWith<Key extends string> = Extract<StepDeclaration, Record<Key, unknown>>;
const target = { template: optional(label), collection: label };
const stepFields = someOf(stepField, 100);
const STEPS: Record<string, Shape<StepDeclaration>> = {
  rename: parts<StepWith<"rename">>({ ...target, rename: stepField, to: stepField }),
  add: parts<StepWith<"add">>({ ...target, add: stepField, default: fieldValue }),
  remove: parts<StepWith<"remove">>({ ...target, remove: stepField, default: optional(fieldValue) }),
  convert: parts<StepWith<"convert">>({ ...target, convert: stepFields, to: stepFields, reversible: flag }),
  mutator: parts<StepWith<"mutator">>({ template: target.template, mutator: callName }),
};

const step: Shape<StepDeclaration> = (value, place) => {
  const shape = Object.entries(STEPS).find(([key]) => isObject(value) && Object.hasOwn(value, key))?.[1];
  if (!shape) throw wrongAt(place, `must be an object with one of the keys ${Object.keys(STEPS).join(", ")}`);
  return shape(value, place);
};

const versionKey = matching(/^[1-9]\d{0,6}$/, "named by the version that it leads to, such as 2");

const declarations = parts<Declarations>({
  name: orElse(DEFAULT_APP, name),
  version: whole(1, MAX_VERSION),
  minVersion: orElse(1, whole(1, MAX_VERSION)),
  templates: byName(label, template, 100),
  functions: orElse({}, byName(callName, appFunction, 1000)),
  webhooks: orElse({}, byName(label, webhook, 100)),
  migrations: orElse({}, byName(versionKey, list(step, 1000), 1000)),
});

/**
 * A clean copy with its defaults filled in. A refusal's `details.place` is the place that its message names.
 * Compiling the schemas, and the limits that are settings, are left to the server.
 */
export function checkDeclarations(value: unknown): Declarations {
  const checked = declarations(value, "");
  checkConsistency(checked);
  return checked;
}
