// What a template says about a container's collections, in the forms that the replica takes.
import { applyDefaults } from "../../core/definition/defaults.ts";
import { listRules, named } from "../../core/definition/lookup.ts";
import type { AppDefinition, TemplateDefinition } from "../../core/definition/types/definition.ts";
import { quote, TidemarkError } from "../../core/errors.ts";
import { ENTRIES_COLLECTION, type JsonObject, NODES_COLLECTION } from "../../core/model.ts";
import type { Container } from "../api/container.ts";
import { badInput } from "../errors.ts";
import type { Rules } from "../replica/app-hooks.ts";
import type { Description } from "../replica/entries.ts";
import type { Defaults } from "./defaults.ts";

/** The collection that a kind of container has whether or not its template declares it. */
const OWN_COLLECTION = { RECORDS: undefined, KEY_VALUE: ENTRIES_COLLECTION, FILES: NODES_COLLECTION };

export function checkTemplate(app: AppDefinition, template: string): void {
  if (named(app.templates, template)) return;
  throw badInput(
    `The app has no template ${quote(String(template))}. It has ${Object.keys(app.templates).join(", ")}.`,
  );
}

/** The server's description names fields as the deployed version does, so only what names none is taken from it. */
export function rulesOf(template: TemplateDefinition, defaults: Defaults, description: Description | null): Rules {
  const described = new Map(description?.collections.map((collection) => [collection.name, collection]));
  const declared = Object.entries(template.collections ?? {}).map(([name, collection]) => {
    const theirs = described.get(name);
    const { conflictStrategy, mergeRules, relations } = listRules(collection);
    const fixed = defaults.get(collection) ?? [];
    described.delete(name);
    return {
      name,
      conflictStrategy: theirs ? theirs.conflictStrategy : conflictStrategy,
      mergeRules,
      relations,
      autoFilled: theirs?.autoFilled,
      withDefaults: fixed.length > 0 ? (data: JsonObject) => applyDefaults(data, fixed) : undefined,
    };
  });
  const { conflictStrategy = "AUTO_MERGE" } = description?.syncSettings ?? template.syncSettings ?? {};
  return { syncSettings: { conflictStrategy }, collections: [...declared, ...described.values()] };
}

/** Gives each collection its schema, its indexes and `coalesce`. */
export function configureCollections(container: Container, template: TemplateDefinition): void {
  for (const [name, { schema, coalesce, indexes = [] }] of Object.entries(template.collections ?? {})) {
    // The device's indexes have one field each. A compound one's first narrows the same queries.
    const fields = indexes.flatMap((index) => index.fields.slice(0, 1));
    container.collection<unknown>(name, { schema, coalesce, indexes: fields as never[] });
  }
}

/** Refuses a user's write as the server would. */
export function checkUsersWrite(template: TemplateDefinition, collection: string, isByMutator: boolean): void {
  const declared = named(template.collections, collection);
  if (!declared && collection !== OWN_COLLECTION[template.kind ?? "RECORDS"]) {
    const known = Object.keys(template.collections ?? {}).join(", ");
    throw badInput(`The container's template has no collection ${quote(collection)}. It has ${known || "none"}.`);
  }
  if (declared?.mutatorsOnly && !isByMutator) {
    const message = `Collection ${quote(collection)} is written only by mutators. Call one of container.mutate.`;
    throw new TidemarkError("FORBIDDEN", message, { reason: "MUTATORS_ONLY" });
  }
}
