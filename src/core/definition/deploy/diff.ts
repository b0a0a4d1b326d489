// What a deploy would change, in plain words.
import { quote } from "../../errors.ts";
import type { Declarations, FirstGrant, StepDeclaration, TemplateDeclaration } from "../declarations.ts";
import { principalOf } from "../lookup.ts";
import { Migrator } from "../migrations/migrator.ts";
import { diffCollection, type Migrated } from "./collection-diff.ts";
import { audienceWords, type Difference, difference, missingFrom, paired, widens } from "./difference.ts";
import { narrows, same } from "./narrowing.ts";
import { placeOf, wrongAt } from "./place.ts";

export interface DiffOptions {
  /** Whether a container already has an alias that this pattern matches. Default: one may. */
  aliasInUse?(pattern: string): boolean;
}

/** Refuses a deploy that no confirmation could make safe. Both have been checked. */
export function checkSuccession(before: Declarations, after: Declarations): void {
  if (after.version < before.version) {
    throw wrongAt("version", `is ${after.version}, but ${before.version} is deployed. A version cannot go back`);
  }
  if (after.version > before.version && !after.migrations[before.version + 1]) {
    throw wrongAt(placeOf("migrations", before.version + 1), `is missing, and data is stored at ${before.version}`);
  }
  for (const [version, old, steps] of paired(before.migrations, after.migrations)) {
    if (old && steps && !same(old.map(stepEffect), steps.map(stepEffect))) {
      const advice = "Records have been through it: put the change in a new version";
      throw wrongAt(placeOf("migrations", Number(version)), `differs from the one that is deployed. ${advice}`);
    }
  }
  for (const [name, old, template] of paired(before.templates, after.templates)) {
    if (old && template && old.kind !== template.kind) {
      throw wrongAt(placeOf("templates", name, "kind"), `is deployed as ${old.kind}, and a container's kind is fixed`);
    }
  }
}

/** A step without what only its way down uses, which may be mended later. */
function stepEffect(step: StepDeclaration): unknown {
  return { ...step, reversible: null, ...("remove" in step && { default: null }) };
}

/** `before` is null for a first deploy. Throws as `checkSuccession` does. Empty if the two mean the same. */
export function diffDeclarations(
  before: Declarations | null,
  after: Declarations,
  options: DiffOptions = {},
): Difference[] {
  if (before) checkSuccession(before, after);
  const deployed = before ?? { ...after, templates: {}, functions: {}, webhooks: {} };
  return [
    ...(before ? diffVersions(before, after) : [difference("version", `Start at version ${after.version}`)]),
    ...diffTemplates(deployed, after, options),
    ...diffFunctions(deployed, after),
    ...diffWebhooks(deployed, after),
  ];
}

function* diffVersions(before: Declarations, after: Declarations): Generator<Difference> {
  if (before.version !== after.version) {
    yield difference("version", `Go from version ${before.version} to ${after.version}`);
  }
  if (before.minVersion !== after.minVersion) {
    yield difference("minVersion", `Tell devices below version ${after.minVersion} to upgrade`);
  }
  for (const [version, old, steps] of paired(before.migrations, after.migrations)) {
    const place = placeOf("migrations", Number(version));
    if (!steps) {
      const text = `Forget the migration to version ${version}. Older records and queued edits could not be carried`;
      yield difference(place, text, { mayRefuseData: true });
    } else if (!old) {
      if (steps.length === 0) yield difference(place, "Add a migration with no steps");
      for (const step of steps) yield difference(place, stepWords(step), { mayRefuseData: "remove" in step });
    } else if (!same(old, steps)) yield difference(place, "Change how older devices read newer records");
  }
}

function stepWords(step: StepDeclaration): string {
  if ("mutator" in step) return `Convert the arguments of queued calls to ${step.mutator}`;
  const where = `in ${step.collection}`;
  if ("rename" in step) return `Rename ${quote(step.rename)} to ${quote(step.to)} ${where}`;
  if ("add" in step) return `Fill in ${quote(step.add)} ${where}`;
  if ("remove" in step) return `Delete every stored value of ${quote(step.remove)} ${where}`;
  const oneWay = step.reversible ? "" : ". With no down, older devices cannot read those records";
  return `Convert ${step.convert.map(quote).join(", ")} to ${step.to.map(quote).join(", ")} ${where}${oneWay}`;
}

function* diffTemplates(before: Declarations, after: Declarations, options: DiffOptions): Generator<Difference> {
  for (const [name, old, template] of paired(before.templates, after.templates)) {
    const place = placeOf("templates", name);
    if (!template) {
      const text = `Remove the template ${quote(name)}. Its containers keep their data, and lose its rules`;
      yield difference(place, text, { opensAccess: true });
      continue;
    }
    if (!old)
      yield difference(place, `Add the template ${quote(name)}, for ${audienceWords(template.creators)} to create`);
    const known = old ?? { ...template, aliases: [], grants: [], collections: {}, mutators: {} };
    yield* diffSettings(known, template, place, options);
    yield* diffMutators(known, template, place);
    const migrated = migratedBetween(before, after, name);
    for (const [collection, was, is] of paired(known.collections, template.collections)) {
      const here = placeOf(place, "collections", collection);
      if (was && is) {
        const collections = { before: known.collections, after: template.collections };
        yield* diffCollection({ name: collection, before: was, after: is, collections, migrated, place: here });
      } else if (is) {
        const rules = is.rowRules.length > 0 ? "with row rules" : "with no row rules";
        yield difference(here, `Add the collection ${quote(collection)}, ${rules}`);
      } else {
        const risks = { mayRefuseData: true, opensAccess: !!was?.rowRules.length };
        yield difference(here, `Remove the collection ${quote(collection)} and its rules. Its records stay`, risks);
      }
    }
  }
}

function migratedBetween(before: Declarations, after: Declarations, template: string): Migrated {
  const migrator = new Migrator(after, template);
  const supplied = new Set<string>();
  for (let version = before.version + 1; version <= after.version; version++) {
    for (const step of after.migrations[version] ?? []) {
      if ("mutator" in step || (step.template ?? template) !== template) continue;
      const key = (field: string) => `${step.collection}/${field}`;
      if ("add" in step) supplied.add(key(step.add));
      else if ("remove" in step) supplied.delete(key(step.remove));
      else if ("convert" in step) for (const field of step.to) supplied.add(key(field));
      else if (supplied.delete(key(step.rename))) supplied.add(key(step.to));
    }
  }
  const versions = { from: before.version, to: after.version };
  return {
    field: (collection, name) => migrator.field(collection, name, versions),
    supplies: (collection, name) => supplied.has(`${collection}/${name}`),
  };
}

function* diffSettings(
  before: TemplateDeclaration,
  after: TemplateDeclaration,
  place: string,
  { aliasInUse = () => true }: DiffOptions,
): Generator<Difference> {
  for (const alias of missingFrom(before.aliases, after.aliases)) {
    const adopts = aliasInUse(alias);
    const text = `Govern ${quote(alias)}${adopts ? ", in place of the rules that existing containers have" : ""}`;
    yield difference(placeOf(place, "aliases"), text, { opensAccess: adopts, mayRefuseData: adopts });
  }
  for (const alias of missingFrom(after.aliases, before.aliases)) {
    yield difference(placeOf(place, "aliases"), `Stop governing ${quote(alias)}`, { opensAccess: true });
  }
  for (const grant of missingFrom(before.grants, after.grants)) {
    yield difference(placeOf(place, "grants"), `Start new containers with ${grantWords(grant)}`, { opensAccess: true });
  }
  for (const grant of missingFrom(after.grants, before.grants)) {
    yield difference(placeOf(place, "grants"), `Start new containers without ${grantWords(grant)}`);
  }
  if (!same(before.creators, after.creators)) {
    const opensAccess = widens(before.creators, after.creators);
    yield difference(placeOf(place, "creators"), `Let ${audienceWords(after.creators)} create one`, { opensAccess });
  }
  for (const [setting, old, value] of paired<unknown>({ ...before.syncSettings }, { ...after.syncSettings })) {
    if (same(old, value)) continue;
    const text =
      value === undefined ? `Leave ${setting} to each container` : `Set ${setting} to ${JSON.stringify(value)}`;
    // Versions that have expired are deleted for good.
    const dropsHistory = setting === "historyTtlSeconds" && Number(value ?? 0) < Number(old ?? 0);
    yield difference(placeOf(place, "syncSettings", setting), text, { mayRefuseData: dropsHistory });
  }
}

function grantWords(grant: FirstGrant): string {
  const { kind, id } = principalOf(grant);
  const scope = grant.collections ? ` in ${grant.collections.join(", ")}` : "";
  return `${id === null ? kind : `the ${kind.toLowerCase()} ${quote(id)}`} as ${grant.role}${scope}`;
}

function* diffMutators(before: TemplateDeclaration, after: TemplateDeclaration, place: string): Generator<Difference> {
  for (const [name, old, mutator] of paired(before.mutators, after.mutators)) {
    const here = placeOf(place, "mutators", name);
    if (!old) yield difference(here, `Add the mutator ${name}`);
    else if (!mutator)
      yield difference(here, `Remove the mutator ${name}, and refuse its queued calls`, { mayRefuseData: true });
    else if (!same(old, mutator)) {
      yield difference(here, `Change what ${name} takes or returns`, {
        mayRefuseData: narrows(old.args, mutator.args),
      });
    }
  }
}

function* diffFunctions(before: Declarations, after: Declarations): Generator<Difference> {
  for (const [name, old, declared] of paired(before.functions, after.functions)) {
    if (same(old, declared)) continue;
    const place = placeOf("functions", name);
    if (!declared) {
      yield difference(place, `Remove the function ${name}`);
      continue;
    }
    const when = declared.schedule ? `, and run at ${quote(declared.schedule)}` : "";
    const text = `${old ? "Change" : "Add"} the function ${name}, for ${audienceWords(declared.callers)} to call${when}`;
    yield difference(place, text, { opensAccess: widens(old?.callers ?? "APP", declared.callers) });
  }
}

function* diffWebhooks(before: Declarations, after: Declarations): Generator<Difference> {
  for (const [name, old, webhook] of paired(before.webhooks, after.webhooks)) {
    if (same(old, webhook)) continue;
    const place = placeOf("webhooks", name);
    if (!webhook) {
      yield difference(place, `Remove the webhook ${quote(name)}`);
      continue;
    }
    // The rest of an address may be a secret.
    const what = `${webhook.collections?.join(", ") ?? "every collection"} to ${new URL(webhook.url).origin}`;
    const text = `${old ? "Change" : "Add"} the webhook ${quote(name)}, which sends writes in ${what}`;
    yield difference(place, text, { opensAccess: true });
  }
}
