// What only a server can check of declarations: its own limits, and that it can run them.
import type { Declarations } from "../../../core/definition/declarations.ts";
import { placeOf, wrongAt } from "../../../core/definition/deploy/place.ts";
import type { MigratedApp } from "../../../core/definition/migrations/migrator.ts";
import { TidemarkError } from "../../../core/errors.ts";
import { cleanPath } from "../../../core/files/paths.ts";
import { checkRowRules } from "../../access/row-rules.ts";
import { DEFAULT_SYNC_SETTINGS, mergeSyncSettings } from "../../engine/containers/configuration.ts";
import { collectionsOf, syncSettingsOf } from "../../engine/containers/templates/template.ts";
import type { Settings } from "../../settings/index.ts";
import type { CollectionConfig } from "../../store/container.ts";

/** Checks a collection's indexes and relations, and compiles its schema. */
export type CheckCollection = (collection: CollectionConfig) => Promise<void>;

async function at(place: string, check: () => unknown): Promise<void> {
  try {
    await check();
  } catch (error) {
    if (!(error instanceof TidemarkError)) throw error;
    throw new TidemarkError(error.code, `${place}: ${error.message}`, { ...error.details, place });
  }
}

export async function checkOnServer(
  declarations: Declarations,
  checkCollection: CheckCollection,
  settings: Settings,
): Promise<void> {
  for (const [name, template] of Object.entries(declarations.templates)) {
    const place = placeOf("templates", name);
    await at(placeOf(place, "syncSettings"), () => {
      const { overrides } = mergeSyncSettings(DEFAULT_SYNC_SETTINGS, syncSettingsOf(template), template.kind, settings);
      for (const { path } of overrides) if (path != null) cleanPath(path);
    });
    if (template.grants.length > settings.maxGrants) {
      throw wrongAt(placeOf(place, "grants"), `has more than the server's maxGrants, ${settings.maxGrants}`);
    }
    const collections = collectionsOf(template);
    for (const collection of collections) {
      await at(placeOf(place, "collections", collection.name), async () => {
        checkRowRules(collection, collections);
        await checkCollection(collection);
      });
    }
  }
}

/** A deploy sends no code, so a new step that is code must be on the server already. */
export function requireCode(before: Declarations | undefined, loaded: MigratedApp): void {
  for (const [version, steps] of Object.entries(loaded.migrations ?? {})) {
    const index = steps.findIndex((step) => ("convert" in step || "mutator" in step) && !("up" in step));
    if (index === -1 || Number(version) <= (before?.version ?? loaded.version)) continue;
    const advice = "Start the server with `--app FILE`, which deploys it too";
    throw wrongAt(placeOf("migrations", Number(version), index), `is code that the server has not loaded. ${advice}`);
  }
}

/** `sweptVersion` is the version that every stored record has reached. */
export function requireNeededMigrations(before: Declarations, after: Declarations, sweptVersion: number): void {
  for (const version of Object.keys(before.migrations).map(Number)) {
    if (version <= sweptVersion || after.migrations[version]) continue;
    const cause = "is missing, and stored records are still being carried through it. Keep it for now";
    throw wrongAt(placeOf("migrations", version), cause);
  }
}
