import type { CommitStage, ConfigurationStage, Narrowing } from "../../engine/stages.ts";
import type { Settings } from "../../settings/index.ts";
import { type CollectionConfig, type ContainerConfig, changedCollections } from "../../store/container.ts";
import { checkDeclarations } from "./declarations.ts";
import { reconcileIndexes } from "./indexes/build.ts";
import { indexesOf } from "./indexes/catalog.ts";
import { type AwaitCatchUp, awaitNeededIndexes } from "./indexes/catch-up.ts";
import { maintainIndexes } from "./indexes/maintain.ts";
import { narrowToScope } from "./indexes/narrow.ts";
import { checkUnique } from "./indexes/unique.ts";
import { enforceOnDelete } from "./relations/on-delete.ts";
import type { Schemas } from "./schemas/schemas.ts";

/** Only what changed is checked, so that lowering a limit does not lock a container's other settings. */
export async function checkConfig(
  before: ContainerConfig | undefined,
  after: ContainerConfig,
  schemas: Schemas,
  settings: Settings,
): Promise<void> {
  const known = new Map(before && changedCollections(before, after).map((collection) => [collection.name, collection]));
  for (const collection of changedCollections(after, before)) {
    const old = known.get(collection.name);
    if (
      old?.schema === collection.schema &&
      old.indexes === collection.indexes &&
      old.relations === collection.relations
    ) {
      continue;
    }
    await checkCollection(collection, schemas, settings);
  }
}

export async function checkCollection(
  collection: CollectionConfig,
  schemas: Schemas,
  settings: Settings,
): Promise<void> {
  checkDeclarations(collection, settings);
  if (collection.schema !== null) await schemas.validator(collection);
}

/** Relations, schemas and indexes in the engine. */
export function queryStages(
  schemas: Schemas,
  settings: Settings,
  awaitCatchUp: AwaitCatchUp,
): { commit: CommitStage; configuration: ConfigurationStage; narrowing: Narrowing } {
  return {
    commit: {
      appliesTo: ({ config }) =>
        indexesOf(config).size > 0 ||
        config.collections.some(({ schema, relations }) => schema !== null || relations.length > 0),
      async check(draft) {
        if (draft.container.catchingUp) await awaitNeededIndexes(draft, awaitCatchUp);
        // First, since the other two judge the records that it changes.
        await enforceOnDelete(draft, settings);
        await schemas.check(draft);
        await checkUnique(draft);
      },
      persist: maintainIndexes,
    },
    async configuration(tx, before, after) {
      // A template was checked when it was deployed, and its indexes catch up in the background.
      if (after.template) return;
      await checkConfig(before?.config, after.config, schemas, settings);
      await reconcileIndexes(tx, before, after);
    },
    narrowing: narrowToScope,
  };
}
