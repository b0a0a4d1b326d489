// Checks that the parts of well-formed declarations agree with each other.
import { quote } from "../../errors.ts";
import { ENTRIES_COLLECTION, NODES_COLLECTION } from "../../model.ts";
import { canonicalJson } from "../../values.ts";
import type { Declarations, StepDeclaration, TemplateDeclaration } from "../declarations.ts";
import { named } from "../lookup.ts";
import { checkCollection } from "./collection-consistency.ts";
import { placeOf, wrongAt } from "./place.ts";

const SOLE_COLLECTION = { RECORDS: undefined, KEY_VALUE: ENTRIES_COLLECTION, FILES: NODES_COLLECTION };

export function checkConsistency(app: Declarations): void {
  if (app.minVersion > app.version) throw wrongAt("minVersion", `is above the version, ${app.version}`);
  const aliasHolders = new Map<string, string>();
  for (const [name, template] of Object.entries(app.templates)) {
    const place = placeOf("templates", name);
    for (const [index, alias] of template.aliases.entries()) {
      const holder = aliasHolders.get(alias);
      if (holder) throw wrongAt(placeOf(place, "aliases", index), `is already an alias of ${quote(holder)}`);
      aliasHolders.set(alias, name);
    }
    checkTemplate(template, place);
  }
  checkWebhooks(app);
  checkMigrations(app);
}

function checkTemplate(template: TemplateDeclaration, place: string): void {
  const sole = SOLE_COLLECTION[template.kind];
  for (const [name, collection] of Object.entries(template.collections)) {
    const here = placeOf(place, "collections", name);
    if (sole && name !== sole)
      throw wrongAt(here, `cannot be in a ${template.kind} container, which has only "${sole}"`);
    checkCollection(collection, template.collections, here);
  }
  const holders = new Set<string>();
  for (const [index, { to, role, collections }] of template.grants.entries()) {
    const here = placeOf(place, "grants", index);
    const holder = canonicalJson([to, collections !== undefined]);
    if (holders.has(holder)) throw wrongAt(here, "is for the same holder as an earlier grant");
    holders.add(holder);
    if (collections && role === "OWNER") throw wrongAt(here, "cannot narrow an OWNER to collections");
    const unknown = collections?.find((name) => !hasCollection(template, name));
    if (unknown) throw wrongAt(placeOf(here, "collections"), `names ${quote(unknown)}, which the template lacks`);
  }
}

function hasCollection(template: TemplateDeclaration | undefined, name: string): boolean {
  return !!template && (Object.hasOwn(template.collections, name) || SOLE_COLLECTION[template.kind] === name);
}

function checkWebhooks({ webhooks, templates }: Declarations): void {
  for (const [name, webhook] of Object.entries(webhooks)) {
    const watched = webhook.templates ?? Object.keys(templates);
    const template = watched.find((one) => !named(templates, one));
    if (template)
      throw wrongAt(placeOf("webhooks", name, "templates"), `names ${quote(template)}, which the app lacks`);
    // An app with no template can still watch its containers, whose collections are not declared.
    if (watched.length === 0) continue;
    const unknown = webhook.collections?.find((one) => !watched.some((key) => hasCollection(templates[key], one)));
    if (unknown) {
      throw wrongAt(placeOf("webhooks", name, "collections"), `names ${quote(unknown)}, which its templates lack`);
    }
  }
}

function checkMigrations(app: Declarations): void {
  const versions = Object.keys(app.migrations).map(Number);
  for (const version of versions) {
    if (version < 2 || version > app.version) {
      throw wrongAt(placeOf("migrations", version), `must lead to a version above 1, and at most ${app.version}`);
    }
  }
  for (let version = Math.min(app.minVersion + 1, ...versions); version <= app.version; version++) {
    const place = placeOf("migrations", version);
    const steps = app.migrations[version];
    if (!steps) throw wrongAt(place, "is missing. If no stored field changes in that version, give it an empty list");
    for (const [index, step] of steps.entries()) {
      if ("rename" in step && step.rename === step.to)
        throw wrongAt(placeOf(place, index), "renames a field to itself");
      // An older step may name what a later version has taken away.
      if (version === app.version) checkTarget(step, app, placeOf(place, index));
    }
  }
}

function checkTarget(step: StepDeclaration, { templates }: Declarations, place: string): void {
  const candidates = step.template === undefined ? Object.values(templates) : [named(templates, step.template)];
  if (candidates.includes(undefined)) throw wrongAt(placeOf(place, "template"), "names a template that the app lacks");
  if ("mutator" in step) {
    if (candidates.some((template) => named(template?.mutators, step.mutator))) return;
    throw wrongAt(placeOf(place, "mutator"), `names ${quote(step.mutator)}, which the app lacks`);
  }
  if (candidates.some((template) => template?.kind !== "FILES" && hasCollection(template, step.collection))) return;
  throw wrongAt(placeOf(place, "collection"), `names ${quote(step.collection)}, which is no collection of records`);
}
