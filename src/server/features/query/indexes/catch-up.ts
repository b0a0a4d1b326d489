// How a deploy's indexes are built: by the engine's walk, while queries do without them.
import { holderOf } from "../../../../core/relations.ts";
import type { Draft } from "../../../engine/model.ts";
import type { DerivedStage } from "../../../engine/stages.ts";
import { countLive } from "../../../store/query/collection-rows.ts";
import { deleteSomeEntries, insertEntries } from "../../../store/query/index-entries.ts";
import { allIndexes, INDEX_PART, type Index, isComplete, partOf } from "./catalog.ts";
import { entryKey } from "./maintain.ts";

export const derivedIndexes: DerivedStage = {
  partsOf: (config) =>
    allIndexes(config).map((index) => ({ name: partOf(index), definition: null, collections: [index.collection] })),

  async clear(tx, { id: container }, part) {
    if (!part.startsWith(INDEX_PART)) return false;
    return deleteSomeEntries({ tx, container, index: part.slice(INDEX_PART.length) }, 5000);
  },

  async fill(tx, container, records) {
    for (const index of allIndexes(container.config)) {
      if (isComplete(container, index)) continue;
      const entries = records
        .filter(({ collection }) => collection === index.collection)
        .map((record) => ({ key: index.keyOf(record), id: record.id }));
      await insertEntries({ tx, container: container.id, index: index.id }, entries);
    }
  },
};

/** Up to this many records, a commit scans a collection in place of its unfinished index. */
const SMALL_COLLECTION = 2000;

/** Resolves once a container has caught up, or has failed to. It may refuse with UNAVAILABLE instead. */
export type AwaitCatchUp = (containerId: string) => Promise<unknown>;

/**
 * A scan of a large collection would hold the lock for every such commit in turn. One that needs an unfinished index
 * waits for it outside the lock instead, and scans only if the index cannot be finished.
 */
export async function awaitNeededIndexes(draft: Draft, awaitCatchUp: AwaitCatchUp): Promise<void> {
  const { container } = draft;
  for (const index of allIndexes(container.config)) {
    if (isComplete(container, index) || !(claimsValueIn(draft, index) || followsDeletionBy(draft, index))) continue;
    const size = await countLive({ tx: await draft.tx(), container: container.id, collection: index.collection });
    if (size > SMALL_COLLECTION) draft.outside("catch up", () => awaitCatchUp(container.id));
  }
}

function claimsValueIn({ writes }: Draft, index: Index): boolean {
  if (!index.unique) return false;
  return [...writes.values()].some(
    ({ before, after }) =>
      after.collection === index.collection && !after._deleted && entryKey(index, after) !== entryKey(index, before),
  );
}

/** A cascade may lead to any relation, so any deletion counts. */
function followsDeletionBy({ writes, container }: Draft, { collection, fields }: Index): boolean {
  const isFollowed = container.config.collections.some(({ name, relations }) =>
    relations.some(
      (each) => each.onDelete !== "KEEP" && holderOf(name, each) === collection && each.field === fields[0],
    ),
  );
  return isFollowed && [...writes.values()].some(({ after }) => after._deleted);
}
