// What one deploy must remember of those before it. Pure.
import type { Declarations, TemplateDeclaration } from "../../../core/definition/declarations.ts";
import { named } from "../../../core/definition/lookup.ts";
import { followVia } from "../../../core/relations.ts";
import { collectionsOf, digestOf } from "../../engine/containers/templates/template.ts";
import type { Deployment, TemplateLineage } from "../../store/definitions/deployments.ts";

export function nextLineage(before: Deployment | undefined, after: Declarations): Deployment["lineage"] {
  const entries = Object.entries(after.templates).map(([name, template]): [string, TemplateLineage] => {
    const old = named(before?.declarations.templates, name);
    const lineage = named(before?.lineage, name);
    const aliases = template.aliases.map((alias) => [alias, named(lineage?.aliasesSince, alias) ?? after.version]);
    // A container that comes under the template has not had its former readers tracked.
    const adopts = template.aliases.some((alias) => !old?.aliases.includes(alias));
    const readersSince = collectionsOf(template).map(({ name: collection }) => {
      const isTracked = !adopts && old !== undefined && readersOf(old, collection) === readersOf(template, collection);
      return [collection, (isTracked && named(lineage?.readersSince, collection)) || (before?.generation ?? 0) + 1];
    });
    const served = Object.entries(lineage?.defaults ?? {}).filter(([version]) => Number(version) >= after.minVersion);
    return [
      name,
      {
        aliasesSince: Object.fromEntries(aliases),
        readersSince: Object.fromEntries(readersSince),
        defaults: { ...Object.fromEntries(served), [after.version]: defaultsDigest(template) },
      },
    ];
  });
  return Object.fromEntries(entries);
}

/** All that decides who may read the collection's records. */
function readersOf({ collections }: TemplateDeclaration, name: string): string {
  const { rowRules = [], attachments = false } = named(collections, name) ?? {};
  const reading = rowRules.filter(({ actions }) => actions?.includes("READ") ?? true);
  const stepsOf = (via: string) =>
    followVia(name, via, (from, relation) => named(named(collections, from)?.relations, relation));
  return digestOf([
    attachments,
    reading.map(({ allow, field, via }) => [allow, field ?? null, (via && stepsOf(via)) ?? null]),
  ]);
}

function defaultsDigest({ collections }: TemplateDeclaration): string {
  const withDefaults = Object.entries(collections).filter(([, { defaults }]) => defaults.length > 0);
  if (withDefaults.length === 0) return "";
  return digestOf(Object.fromEntries(withDefaults.map(([name, { defaults }]) => [name, defaults])));
}
